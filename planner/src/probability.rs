//! Probabilities that stay exact near 1.

use std::fmt;
use std::str::FromStr;

use crate::Error;
use crate::error::require;

/// Sums of logarithms are good to about this much, so closer values count as a tie. Ties are
/// common: six replicas at 0.9 give exactly 0.999999.
const RELATIVE_TIE: f64 = 1e-9;

/// A probability together with its complement.
///
/// An `f64` holds 0.999999999999 to only four digits of the part that matters, the chance of
/// failure. This type carries that part separately.
///
/// ```
/// use reknit_planner::Probability;
///
/// let target: Probability = "99.9999999999%".parse()?;
/// assert_eq!(target.complement(), 1e-12);
/// # Ok::<(), reknit_planner::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probability {
    value: f64,
    complement: f64,
}

impl Probability {
    /// Certainty.
    pub const ONE: Self = Self { value: 1.0, complement: 0.0 };
    /// Impossibility.
    pub const ZERO: Self = Self::ONE.opposite();

    /// Takes `value` as the decimal that it prints as, so that the complement of 0.9 is 0.1.
    pub fn new(value: f64) -> Result<Self, Error> {
        format!("{value:e}").parse()
    }

    /// The share of `weight` in `weight + other`.
    pub(crate) fn from_weights(weight: f64, other: f64) -> Self {
        let total = weight + other;
        Self { value: weight / total, complement: other / total }
    }

    /// For a computed value that is not close to 1.
    pub(crate) fn from_small(value: f64) -> Self {
        Self { value, complement: 1.0 - value }
    }

    /// The probability itself.
    pub const fn value(self) -> f64 {
        self.value
    }

    /// One minus the probability, without cancellation.
    pub const fn complement(self) -> f64 {
        self.complement
    }

    /// The probability that the event does not happen.
    pub const fn opposite(self) -> Self {
        Self { value: self.complement, complement: self.value }
    }

    /// Whether this is at least `target`, compared on whichever side is more precise.
    pub fn meets(self, target: Self) -> bool {
        if target.value < 0.5 {
            self.value >= target.value * (1.0 - RELATIVE_TIE)
        } else {
            self.complement <= target.complement * (1.0 + RELATIVE_TIE)
        }
    }

    /// The number of nines: 3 for 0.999. Infinite for certainty.
    pub fn nines(self) -> f64 {
        0.0 - self.complement.log10()
    }

    pub(crate) fn ln(self) -> f64 {
        if self.value < 0.5 { self.value.ln() } else { (-self.complement).ln_1p() }
    }

    /// Rises with the probability, and tells values apart at both ends.
    pub(crate) fn log_odds(self) -> f64 {
        self.value.ln() - self.complement.ln()
    }

    pub(crate) fn check_as_target(self) -> Result<(), Error> {
        require!(self.value > 0.0, "the target must be above 0");
        Ok(())
    }
}

/// Reads `0.999`, `99.9%`, `1e-3`, `11 nines` or `five nines`.
impl FromStr for Probability {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        if let Some(complement) = nines(text) {
            return Ok(Self::from_small(complement).opposite());
        }
        let (number, shift) = text.strip_suffix('%').map_or((text, 0), |n| (n.trim_end(), 2));
        let Some((digits, places)) = decimal(number, shift) else {
            let shown = text.escape_debug();
            return Err(Error::Invalid(format!(
                "'{shown}' is not a probability; write one from 0 to 1, like 0.999 or 99.9%, or a \
                 number of nines, like '11 nines'"
            )));
        };
        let scaled = |digits: u128| format!("{digits}e{}", -places).parse().unwrap_or(f64::NAN);
        let value: f64 = scaled(digits);
        let one = u32::try_from(places).ok().and_then(|places| 10u128.checked_pow(places));
        if value > 1.0 || one.is_some_and(|one| digits > one) {
            require!(
                shift > 0 || value > 100.0,
                "{text} is above 1; for a percentage write {text}%"
            );
            return Err(Error::Invalid(format!("{text} is above 100%")));
        }
        let complement = one.map_or(1.0 - value, |one| scaled(one - digits));
        Ok(Self { value, complement })
    }
}

/// The complement of a number of nines.
fn nines(text: &str) -> Option<f64> {
    const WORDS: &str = "one two three four five six seven eight nine ten eleven twelve";
    let text = text.to_ascii_lowercase();
    let count = text.strip_suffix("nines").or(text.strip_suffix("nine"))?;
    let count = count.trim_end_matches([' ', '-']);
    let in_words = (1..).zip(WORDS.split(' ')).find(|(_, word)| *word == count);
    let count = in_words.map(|(number, _): (u8, _)| number.into()).or(count.parse::<f64>().ok())?;
    // Parsing gives the nearest number to a power of ten, which `powf` need not.
    let complement = format!("1e-{count}").parse().unwrap_or(10f64.powf(-count));
    (count > 0.0 && count <= 300.0).then_some(complement)
}

/// Splits an unsigned number, divided by 10^`shift`, into its digits and its decimal places.
fn decimal(number: &str, shift: i32) -> Option<(u128, i32)> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}").parse().ok().filter(|_| !fraction.contains('+'))?;
    let exponent = i32::from(exponent.parse::<i16>().ok()?);
    Some((digits, i32::try_from(fraction.len()).ok()? + shift - exponent))
}

/// Prints a percentage with three digits beyond the leading nines, and never rounds up to 100%.
impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let smaller = self.value.min(self.complement);
        if smaller == 0.0 {
            return write!(f, "{}%", self.value * 100.0);
        }
        let places = (-smaller.log10()).ceil().max(2.0) as usize;
        match (self.value < 0.5, places) {
            (true, 9..) => return write!(f, "{:.2e}", self.value),
            (false, 19..) => return write!(f, "1 - {:.2e}", self.complement),
            _ => {}
        }
        let unit = 10u128.pow(places as u32);
        let small_part = (smaller * 100.0 * unit as f64).round() as u128;
        let part = if self.value < 0.5 { small_part } else { 100 * unit - small_part };
        let text = format!("{}.{:0places$}", part / unit, part % unit);
        write!(f, "{}%", text.trim_end_matches('0').trim_end_matches('.'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Probability {
        text.parse().unwrap()
    }

    #[test]
    fn every_spelling_gives_the_same_exact_complement() {
        for text in
            ["0.999", "99.9%", " 99.9 % ", ".999", "9.99e-1", "+0.99900", "3 nines", "Three-Nines"]
        {
            assert_eq!(parse(text), Probability { value: 0.999, complement: 0.001 }, "{text}");
        }
        assert_eq!(parse("0.99999999999999999999").complement(), 1e-20);
        assert_eq!(Probability::new(0.999999999999).unwrap().complement(), 1e-12);
        assert_eq!(parse("30nines").complement(), 1e-30);
        assert!((parse("3.5 nines").nines() - 3.5).abs() < 1e-12);
        assert_eq!(parse("100%"), Probability::ONE);
        assert_eq!(parse("0"), Probability::ZERO);
        assert_eq!(parse("1e-60").value(), 1e-60);
    }

    #[test]
    fn refuses_what_is_no_probability() {
        let bad =
            ["", ".", "%", "-0.1", "nan", "inf", "1e9", "101%", "1.00000000000000000001", ".+5"];
        for text in bad.into_iter().chain(["nines", "-1 nines", "nan nines", "999 nines"]) {
            assert!(text.parse::<Probability>().is_err(), "{text}");
        }
        assert!(Probability::new(f64::NAN).is_err());
        assert!("95".parse::<Probability>().unwrap_err().to_string().contains("95%"));
    }

    #[test]
    fn prints_the_digits_that_matter() {
        for (text, shown) in [
            ("0.71847", "71.85%"),
            ("0.999999", "99.9999%"),
            ("0.99999915678", "99.9999157%"),
            ("0.999999999999", "99.9999999999%"),
            ("0.99999999999999999999999", "1 - 1.00e-23"),
            ("0.000123456", "0.0123%"),
            ("1e-30", "1.00e-30"),
            ("1", "100%"),
            ("0", "0%"),
        ] {
            assert_eq!(parse(text).to_string(), shown);
        }
    }
}
