//! From text to a spec.

use alloc::format;
use alloc::string::String;
use core::str::FromStr;

use super::{Family, Spec};
use crate::{Error, Generator};

/// How much of a caller's text an error repeats.
const QUOTED_CHARS: usize = 40;

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (family, rest) = match text.split_once(':') {
            Some((name, rest)) => (name.trim().parse()?, rest),
            None => (Family::ReedSolomon, text),
        };
        let mut fields = rest.split(',');
        let Some((data, parity)) = fields.next().and_then(|shape| shape.split_once('+')) else {
            return Err(malformed(text, "lacks DATA+PARITY, as in rs:10+4"));
        };
        let (data, parity) = (count(data)?, count(parity)?);
        match (family, option(family, fields)?) {
            (Family::ReedSolomon, Some(name)) => Self::reed_solomon(data, parity, generator(name)?),
            (Family::Msr, Some(helpers)) => Self::msr(data, parity, count(helpers)?),
            (Family::Mbr, Some(helpers)) => Self::mbr(data, parity, count(helpers)?),
            (Family::Lrc, Some(groups)) => Self::lrc(data, parity, count(groups)?),
            (Family::Less, Some(sub_blocks)) => Self::less(data, parity, count(sub_blocks)?),
            (Family::Hsrc | Family::Clay, _) | (_, None) => Self::new(family, data, parity),
        }
    }
}

impl FromStr for Family {
    type Err = Error;

    /// Letter case does not matter.
    fn from_str(name: &str) -> Result<Self, Error> {
        Self::all().find(|family| family.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            malformed(name, &format!("is not one of the families {names}"))
        })
    }
}

/// The value of the one option that `family` has, if it is given.
fn option<'a>(
    family: Family,
    fields: impl Iterator<Item = &'a str>,
) -> Result<Option<&'a str>, Error> {
    let accepted = match family {
        Family::ReedSolomon => Some("gen"),
        Family::Msr | Family::Mbr => Some("d"),
        Family::Lrc => Some("groups"),
        Family::Less => Some("sub-blocks"),
        Family::Hsrc | Family::Clay => None,
    };
    let mut found = None;
    for field in fields {
        let Some(accepted) = accepted else {
            return Err(malformed(field, &format!("is extra: {family} has no options")));
        };
        match field.split_once('=') {
            Some((name, value)) if name.trim().eq_ignore_ascii_case(accepted) => {
                if found.replace(value.trim()).is_some() {
                    return Err(malformed(field, "repeats an option"));
                }
            }
            _ => {
                let complaint = format!("is not {accepted}=VALUE, the only option of {family}");
                return Err(malformed(field, &complaint));
            }
        }
    }
    Ok(found)
}

fn generator(name: &str) -> Result<Generator, Error> {
    name.parse().map_err(|_| Error::UnknownGenerator { name: clipped(name) })
}

fn count(text: &str) -> Result<usize, Error> {
    let digits = text.trim();
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(malformed(text, "is not a whole number"));
    }
    Ok(digits.parse().unwrap_or(usize::MAX))
}

fn clipped(text: &str) -> String {
    text.chars().take(QUOTED_CHARS).collect()
}

/// Quotes `text` with control characters escaped: it may come from a damaged shard header.
fn malformed(text: &str, complaint: &str) -> Error {
    let quoted = clipped(text);
    let ellipsis = if quoted.len() < text.len() { "..." } else { "" };
    Error::MalformedSpec { reason: format!("{quoted:?}{ellipsis} {complaint}") }
}
