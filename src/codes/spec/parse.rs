//! From text to a spec.

use alloc::format;
use alloc::string::String;
use core::str::FromStr;

use super::{Family, Spec, Variant};
use crate::codes::less;
use crate::{Error, Generator};

/// Counts are clamped to this, which is past every limit, so that no sum or product overflows.
const COUNT_CEILING: usize = 9999;

/// How much of a caller's text an error repeats.
const QUOTED_CHARS: usize = 40;

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (family, rest) = match text.split_once(':') {
            Some((name, rest)) => (family(name.trim())?, rest),
            None => (Family::ReedSolomon, text),
        };
        let mut fields = rest.split(',');
        let Some((data, parity)) = fields.next().and_then(|shape| shape.split_once('+')) else {
            return Err(malformed(text, "lacks DATA+PARITY, as in rs:10+4"));
        };
        let (data, parity) = (count(data)?, count(parity)?);
        let option = option(family, fields)?;

        let helpers = || option.map_or(Ok((data + parity).saturating_sub(1)), count);
        let variant = match family {
            Family::ReedSolomon => {
                Variant::ReedSolomon { generator: option.map_or(Ok(Generator::Cauchy), generator)? }
            }
            Family::Msr => Variant::Msr { helpers: helpers()? },
            Family::Mbr => Variant::Mbr { helpers: helpers()? },
            Family::Hsrc => Variant::Hsrc,
            Family::Clay => Variant::Clay,
            Family::Lrc => Variant::Lrc { groups: option.map_or(Ok(2), count)? },
            Family::Less => {
                // A shape that allows none is refused, and the nearest then has the most it can.
                let most = less::most_sub_blocks(data, parity).unwrap_or(COUNT_CEILING);
                Variant::Less { sub_blocks: option.map_or(Ok(most), count)? }
            }
        };
        Self { variant, data, parity }.within_limits()
    }
}

fn family(name: &str) -> Result<Family, Error> {
    let mut families = Family::ALL.into_iter();
    families.find(|family| family.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names = Family::ALL.map(Family::name).join(", ");
        malformed(name, &format!("is not one of the families {names}"))
    })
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
    Ok(digits.parse().unwrap_or(usize::MAX).min(COUNT_CEILING))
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
