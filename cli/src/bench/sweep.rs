//! A spec whose option may be a range, as in `msr:6+12,d=10..17`.

use std::str::FromStr;

use reknit::Spec;

/// The codes that one `--code` names.
#[derive(Clone, Debug)]
pub struct Sweep {
    /// At least one.
    pub specs: Vec<Spec>,
    /// Each value between the ends that gives no code, with the reason.
    pub gaps: Vec<String>,
}

impl From<Spec> for Sweep {
    fn from(spec: Spec) -> Self {
        Self { specs: vec![spec], gaps: Vec::new() }
    }
}

impl FromStr for Sweep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = |text: &str| text.parse::<Spec>().map_err(|error| error.to_string());
        let Some((start, last)) = text.split_once("..") else {
            return parse(text).map(Self::from);
        };
        let malformed =
            || "only an option can be a range, of whole numbers, as in msr:6+12,d=10..17";
        let (stem, first) = start.rsplit_once('=').ok_or_else(malformed)?;
        let number = |text: &str| text.trim().parse::<u16>().map_err(|_| malformed());
        let (first, last) = (number(first)?, number(last.strip_prefix('=').unwrap_or(last))?);
        if first > last {
            return Err(format!("a range must rise: write {last}..{first}"));
        }

        // With both ends valid, the range is short.
        let with = |value: u16| parse(&format!("{stem}={value}"));
        with(first).and(with(last))?;
        let mut sweep = Self { specs: Vec::new(), gaps: Vec::new() };
        for value in first..=last {
            match with(value) {
                Ok(spec) => sweep.specs.push(spec),
                Err(reason) => sweep.gaps.push(format!("{stem}={value}: {reason}")),
            }
        }
        Ok(sweep)
    }
}
