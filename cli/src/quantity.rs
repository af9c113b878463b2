//! Quantities as people type and read them: `99.9%`, `120MB`, `20kB/s`, `100d`.
//!
//! The parsers fit clap's `value_parser`. Sizes are in bytes, rates in bytes a second and
//! durations in seconds.

use reknit_planner::Probability;

pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 24.0 * HOUR;
const YEAR: f64 = 365.25 * DAY;

/// `0.999`, `99.9%` or `3 nines`, with a decimal point or comma.
pub fn probability(text: &str) -> Result<Probability, String> {
    text.replacen(',', ".", 1).parse().map_err(|error: reknit_planner::Error| error.to_string())
}

/// `4096`, `120MB` or `64KiB`. A bare prefix, as in `64K`, is binary, as it is for `dd`.
pub fn bytes(text: &str) -> Result<u64, String> {
    let (number, unit) = split(text, "120MB or 64KiB")?;
    let unit = unit.to_ascii_lowercase();
    let factor = match strip_any(&unit, &["bytes", "byte", "b"]) {
        Some(prefix) => prefix_factor(prefix),
        None if unit.len() == 1 => prefix_factor(&format!("{unit}i")),
        None => prefix_factor(&unit),
    };
    let factor = factor.ok_or_else(|| unknown_unit(&unit, "B, kB, MB, GB, TB, KiB, MiB or GiB"))?;
    whole(number * factor, "bytes")
}

/// `20kB/s`, `200kbit/s` or `1Gbps`, above zero.
pub fn rate(text: &str) -> Result<f64, String> {
    const UNITS: &str = "kB/s, MB/s, MiB/s, kbit/s, Mbit/s or Gbit/s";
    let (number, unit) = split(text, "20kB/s or 1Gbit/s")?;
    if ["kb/s", "mb/s", "gb/s"].contains(&unit) {
        return Err(format!("'{unit}' could mean bits or bytes; use {UNITS}"));
    }
    let amount = strip_any(unit, &["/s", "/S", "/sec", "ps"]).unwrap_or(unit);
    let in_bits = strip_any(amount, &["bits", "bit", "Bit", "b"]).map(|prefix| (prefix, 0.125));
    let in_bytes = strip_any(amount, &["B"]).map(|prefix| (prefix, 1.0));
    let factor = in_bits
        .or(in_bytes)
        .and_then(|(prefix, size)| Some(prefix_factor(&prefix.to_ascii_lowercase())? * size));
    above_zero(number * factor.ok_or_else(|| unknown_unit(unit, UNITS))?)
}

/// `26s`, `1.5h` or `100d`, above zero. The unit is required: 200 could be seconds or days.
pub fn duration(text: &str) -> Result<f64, String> {
    delay(text).and_then(above_zero)
}

/// A [`duration`] that may be zero.
pub fn delay(text: &str) -> Result<f64, String> {
    match split(text, "26s or 100d")? {
        (0.0, "") => Ok(0.0),
        (number, unit) => {
            let factor =
                seconds_in(unit).ok_or_else(|| unknown_unit(unit, "ms, s, min, h, d, w or y"));
            Ok(number * factor?)
        }
    }
}

/// The length of a unit of time.
pub fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit.to_ascii_lowercase().as_str() {
        "ns" | "nanoseconds" => 1e-9,
        "us" | "µs" | "microseconds" => 1e-6,
        "ms" | "millis" | "millisecond" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => HOUR,
        "d" | "day" | "days" => DAY,
        "w" | "week" | "weeks" => 7.0 * DAY,
        "y" | "yr" | "year" | "years" => YEAR,
        _ => return None,
    })
}

/// `10000`, `10,000`, `10k` or `1e4`.
pub fn count(text: &str) -> Result<usize, String> {
    let (number, unit) = split(text, "500 or 10k")?;
    let factor = prefix_factor(&unit.to_ascii_lowercase());
    let count = whole(number * factor.ok_or_else(|| unknown_unit(unit, "k, M or none"))?, "items")?;
    usize::try_from(count).map_err(|_| "the number is too large".to_owned())
}

/// `5`, `2.5` or `5x`, above zero.
pub fn factor(text: &str) -> Result<f64, String> {
    match split(text, "5 or 2.5")? {
        (number, "" | "x" | "×") => above_zero(number),
        (_, unit) => Err(unknown_unit(unit, "none")),
    }
}

/// Separates a number that is not negative from the unit after it.
fn split<'a>(text: &'a str, example: &str) -> Result<(f64, &'a str), String> {
    let text = text.trim();
    let unit_start = text.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1);
    let (number, unit) = text.split_at(unit_start);
    let integer = number.split('.').next().unwrap_or(number);
    let in_thousands = !integer.starts_with('0')
        && integer.split(',').skip(1).all(|group| group.len() == 3)
        && !number[integer.len()..].contains(',');
    let plain = number.replace(',', if in_thousands { "" } else { "." }).replace('_', "");
    match plain.parse::<f64>() {
        Ok(number) if number < 0.0 => Err("it must not be negative".to_owned()),
        Ok(number) => Ok((number, unit.trim_start())),
        Err(_) => Err(format!("expected something like {example}")),
    }
}

fn strip_any<'a>(text: &'a str, suffixes: &[&str]) -> Option<&'a str> {
    suffixes.iter().find_map(|suffix| text.strip_suffix(suffix))
}

fn prefix_factor(prefix: &str) -> Option<f64> {
    let (letter, base) = match prefix.strip_suffix('i') {
        Some("") => return None,
        Some(letter) => (letter, 1024f64),
        None => (prefix, 1000f64),
    };
    let power = ["", "k", "m", "g", "t", "p", "e"].iter().position(|known| *known == letter)?;
    Some(base.powi(power as i32))
}

fn unknown_unit(unit: &str, known: &str) -> String {
    match unit {
        "" => format!("it needs a unit: {known}"),
        _ => format!("unknown unit '{}'; use {known}", unit.escape_debug()),
    }
}

fn whole(number: f64, of: &str) -> Result<u64, String> {
    if number >= u64::MAX as f64 {
        Err("the number is too large".to_owned())
    } else if (number - number.round()).abs() > number * 1e-12 && number < 1000.0 {
        Err(format!("it must be a whole number of {of}"))
    } else {
        Ok(number.round() as u64)
    }
}

fn above_zero(number: f64) -> Result<f64, String> {
    match number {
        f64::INFINITY => Err("the number is too large".to_owned()),
        0.0 => Err("it must be above zero".to_owned()),
        _ => Ok(number),
    }
}

/// A number to three significant digits, or all of its whole digits: `0.0123`, `1.50`, `5745`.
pub fn format_number(number: f64) -> String {
    let rounded: f64 = format!("{number:.2e}").parse().unwrap_or(number);
    match rounded.abs() {
        0.0 => "0".to_owned(),
        size if !(1e-4..1e15).contains(&size) => format!("{number:.2e}"),
        size => format!("{number:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// `512 B`, `1.50 kB`, `120 MB`.
pub fn format_bytes(bytes: f64) -> String {
    let mut scaled = bytes;
    let mut units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"].as_slice();
    while scaled >= 999.5 && units.len() > 1 {
        scaled /= 1000.0;
        units = &units[1..];
    }
    if units[0] == "B" && scaled.fract() == 0.0 {
        return format!("{scaled} B");
    }
    format!("{} {}", format_number(scaled), units[0])
}

/// `20.0 kB/s`.
pub fn format_rate(bytes_per_second: f64) -> String {
    format!("{}/s", format_bytes(bytes_per_second))
}

/// The unit in which a duration reads best, and its length.
pub fn duration_unit(seconds: f64) -> (&'static str, f64) {
    let larger = [("y", YEAR), ("d", DAY), ("h", HOUR), ("min", 60.0)];
    let smaller = [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)];
    let fitting = larger.into_iter().find(|(_, length)| seconds >= 2.0 * length);
    fitting.or(smaller.into_iter().find(|(_, length)| seconds >= *length)).unwrap_or(("s", 1.0))
}

/// `1.50 ms`, `26.0 s`, `3.47 min`, `100 d`.
pub fn format_duration(seconds: f64) -> String {
    let (unit, length) = duration_unit(seconds);
    format!("{} {unit}", format_number(seconds / length))
}

/// A share as a percentage with one decimal: `76.5%`.
pub fn format_share(share: f64) -> String {
    format!("{:.1}%", (share * 1000.0).round() / 10.0 + 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_sizes_and_counts() {
        for (text, expected) in [
            ("4096", 4096),
            ("120MB", 120_000_000),
            ("120 mb", 120_000_000),
            ("1.5KiB", 1536),
            ("1,5 kB", 1500),
            ("1,500 bytes", 1500),
            ("64K", 65536),
            ("1e3B", 1000),
            ("2EB", 2_000_000_000_000_000_000),
        ] {
            assert_eq!(bytes(text), Ok(expected), "{text}");
        }
        for text in ["10000", "10,000", "10_000", "10k", "1e4"] {
            assert_eq!(count(text), Ok(10_000), "{text}");
        }
    }

    #[test]
    fn tells_bits_from_bytes() {
        for text in ["25kB/s", "25 KB/s", "25kBps", "200kbit/s", "200kbps", "0.2Mb/s", "200kbit"] {
            assert_eq!(rate(text), Ok(25_000.0), "{text}");
        }
        assert_eq!(rate("1MiB/s"), Ok(1_048_576.0));
        assert!(rate("10mb/s").unwrap_err().contains("bits or bytes"));
    }

    #[test]
    fn reads_durations_and_probabilities() {
        for text in ["5400s", "90min", "1.5h", "1,5 Hours", "0.0625d"] {
            assert_eq!(duration(text), Ok(5400.0), "{text}");
        }
        assert_eq!(probability("99,9%"), probability("0.999"));
        assert_eq!(factor("2.5x"), Ok(2.5));
    }

    #[test]
    fn names_what_is_wrong() {
        assert!(duration("200").unwrap_err().contains("needs a unit"));
        assert!(duration("0s").unwrap_err().contains("above zero"));
        assert!(duration("1e999s").unwrap_err().contains("too large"));
        assert!(rate("20").unwrap_err().contains("needs a unit"));
        assert!(bytes("-1MB").unwrap_err().contains("negative"));
        assert!(bytes("1.5").unwrap_err().contains("whole"));
        assert!(bytes("99EB").unwrap_err().contains("too large"));
        assert!(bytes("3 furlongs").unwrap_err().contains("furlongs"));
        assert!(bytes("nan").unwrap_err().contains("120MB"));
    }

    #[test]
    fn prints_three_digits_in_a_fitting_unit() {
        assert_eq!(format_number(9.996), "10.0");
        assert_eq!(format_number(-0.012345), "-0.0123");
        assert_eq!(format_bytes(512.0), "512 B");
        assert_eq!(format_bytes(999_900.0), "1.00 MB");
        assert_eq!(format_rate(20e3), "20.0 kB/s");
        assert_eq!(format_duration(208.0), "3.47 min");
        assert_eq!(format_duration(0.0015), "1.50 ms");
        assert_eq!(format_share(-0.0001), "0.0%");
    }
}
