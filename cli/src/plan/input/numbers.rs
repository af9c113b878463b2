//! Times in a trace. Whether 1.234 is about one or over a thousand depends on the whole file.

use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::quantity;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn of(symbol: char) -> Self {
        if symbol == '.' { Self::Point } else { Self::Comma }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

/// The number without the spaces or apostrophes that group its digits, and the unit after it.
fn split(cell: &str) -> (String, &str) {
    let (number, unit) = cell.split_at(cell.trim_end_matches(char::is_alphabetic).len());
    let groups: Vec<&str> =
        number.trim_end().split(|c: char| c.is_whitespace() || "'’_".contains(c)).collect();
    let is_grouped = groups[1..]
        .iter()
        .all(|group| group.split(['.', ',']).next().is_some_and(|g| g.len() == 3));
    (if is_grouped { groups.concat() } else { number.to_owned() }, unit)
}

/// The decimal mark that a number proves, if it proves one.
fn proven_by(number: &str) -> Option<DecimalMark> {
    let last = number.rfind(['.', ','])?;
    let mark = DecimalMark::of(number.as_bytes()[last].into());
    let (before, after) = (number[..last].trim_start_matches(['-', '+']), &number[last + 1..]);
    let could_group = (1..=3).contains(&before.len())
        && !before.starts_with('0')
        && after.len() == 3
        && after.bytes().all(|byte| byte.is_ascii_digit());
    if before.contains(mark.symbol()) { Some(mark.other()) } else { (!could_group).then_some(mark) }
}

fn is_numeric(number: &str) -> bool {
    number.replace(['.', ','], "").parse::<f64>().is_ok()
}

/// A time in ISO 8601.
struct Moment {
    /// Since 1970, with a time that has no zone taken as UTC.
    seconds: f64,
    has_zone: bool,
}

impl Moment {
    fn parse(cell: &str) -> Option<Self> {
        // Eight digits alone are a number.
        if cell.get(4..5) != Some("-") && cell.get(8..9) != Some("T") {
            return None;
        }
        // Databases and git put a space before the zone.
        let text = cell.replace(" UTC", "Z").replace(" +", "+").replace(" -", "-");
        let pieces = Pieces::parse(&text).ok()?;
        let offset = pieces.to_numeric_offset();
        let clock = pieces.date().to_datetime(pieces.time().unwrap_or_default());
        let since_1970 = offset.unwrap_or(Offset::UTC).to_timestamp(clock).ok()?.as_duration();
        Some(Self { seconds: since_1970.as_secs_f64(), has_zone: offset.is_some() })
    }
}

pub struct Numbers {
    mark: Option<DecimalMark>,
    /// Semicolons come with decimal commas, so there a point may group thousands.
    is_point_in_doubt: bool,
    has_zones: Option<bool>,
}

impl Numbers {
    pub fn new(mark: Option<DecimalMark>, delimiter: u8) -> Self {
        Self { mark, is_point_in_doubt: matches!(delimiter, b';' | b'\t'), has_zones: None }
    }

    pub fn learn_from(&mut self, cell: &str) -> Result<(), String> {
        if let Some(Moment { has_zone, .. }) = Moment::parse(cell)
            && *self.has_zones.get_or_insert(has_zone) != has_zone
        {
            let differs = if has_zone { "has a time zone" } else { "has no time zone" };
            return Err(format!("'{cell}' {differs}, unlike the times before it"));
        }
        let (number, _) = split(cell);
        match proven_by(&number).filter(|_| is_numeric(&number)) {
            Some(mark) if *self.mark.get_or_insert(mark) != mark => Err(format!(
                "'{cell}' does not fit the decimal mark '{}' of the other times",
                mark.other().symbol()
            )),
            _ => Ok(()),
        }
    }

    /// `usual_unit` is the length of the unit for a cell that names none.
    pub fn seconds(&self, cell: &str, usual_unit: f64) -> Result<f64, String> {
        if let Some(moment) = Moment::parse(cell) {
            return Ok(moment.seconds);
        }
        let (number, unit) = split(cell);
        let not_a_time = || match cell {
            "" => "the start is missing".to_owned(),
            _ => {
                format!("'{cell}' is not a number of seconds, or a time like 2026-01-31T18:00:00Z")
            }
        };
        let is_in_doubt = number.contains(',') || number.contains('.') && self.is_point_in_doubt;
        if self.mark.is_none() && is_in_doubt && is_numeric(&number) {
            return Err(format!(
                "'{cell}' could have decimals or thousands; say which with --decimal-mark point \
                 or --decimal-mark comma"
            ));
        }
        let mark = self.mark.unwrap_or(DecimalMark::Point);
        let (whole, fraction) = number.split_once(mark.symbol()).unwrap_or((&number, ""));
        let groups: Vec<&str> = whole.split(mark.other().symbol()).collect();
        // This also keeps a date such as 01.02.2024 from passing as a number.
        if groups[1..].iter().any(|group| group.len() != 3) {
            return Err(not_a_time());
        }
        let point = if fraction.is_empty() { "" } else { "." };
        let value = format!("{}{point}{fraction}", groups.concat()).parse::<f64>().ok();
        let unit = if unit.is_empty() { Some(usual_unit) } else { quantity::seconds_in(unit) };
        let seconds = value.zip(unit).map(|(value, unit)| value * unit);
        seconds.filter(|seconds| seconds.is_finite()).ok_or_else(not_a_time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first of a file's cells.
    fn first(cells: &[&str], delimiter: u8) -> Result<f64, String> {
        let mut numbers = Numbers::new(None, delimiter);
        cells.iter().try_for_each(|cell| numbers.learn_from(cell))?;
        numbers.seconds(cells[0], 1.0)
    }

    #[test]
    fn other_cells_settle_the_decimal_mark() {
        assert_eq!(first(&["1.234", "7,5"], b';'), Ok(1234.0));
        assert_eq!(first(&["1.234", "7.5"], b';'), Ok(1.234));
        assert_eq!(first(&["1,234", "1,000,000"], b','), Ok(1234.0));
        assert_eq!(first(&["1.234"], b','), Ok(1.234));
        for cell in
            ["1.234,5", "1,234.5", "1 234,5", "1'234.5", "1.2345E+03", "1234.5 s", "1234500ms"]
        {
            assert_eq!(first(&[cell], b';'), Ok(1234.5), "{cell}");
        }
    }

    #[test]
    fn iso_times_are_unix_times() {
        for cell in [
            "2026-01-01T00:00:00Z",
            "2026-01-01T05:30:00.000+05:30",
            "2025-12-31 19:00:00 -0500",
            "2026-01-01 00:00:00 UTC",
            "2026-01-01 01:00:00+01",
            "20260101T000000Z",
            "2026-01-01 00:00",
            "2026-01-01",
        ] {
            assert_eq!(first(&[cell], b','), Ok(1_767_225_600.0), "{cell}");
        }
        assert_eq!(first(&["20260101"], b','), Ok(20_260_101.0));
        let mixed = first(&["2026-01-01T00:00Z", "2026-01-01T06:00"], b',');
        assert!(mixed.unwrap_err().contains("no time zone"));
    }

    #[test]
    fn refuses_what_is_open_or_no_time() {
        assert!(first(&["1.234"], b';').unwrap_err().contains("--decimal-mark"));
        assert!(first(&["1,234"], b',').unwrap_err().contains("--decimal-mark"));
        assert!(first(&["1.5", "2,5"], b';').unwrap_err().contains("does not fit"));
        for cell in
            ["01.02.2024", "2024-02-30", "12:30", "inf", "NaN", "1e999", "1 2", "3 apples", "."]
        {
            assert!(first(&[cell], b';').unwrap_err().contains("not a number"), "{cell}");
        }
    }
}
