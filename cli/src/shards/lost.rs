//! Reporting the bytes of an input that cannot be had.

use std::ops::Range;

use reknit::stream::Lost;
use serde_json::{Value, json};

use crate::text::counted;

/// A line for each of the first `most` ranges, and one for the rest.
pub fn lines(lost: &Lost, most: usize) -> Vec<String> {
    let line = |range: &Range<u64>| match len(range) {
        Some(len) => format!("lost: bytes {} to {} ({len} in all)", range.start, range.end - 1),
        None => format!("lost: any bytes from {} on; the input's length is unknown", range.start),
    };
    let mut lines: Vec<String> = lost.ranges.iter().take(most).map(line).collect();
    if lost.ranges.len() > most {
        let rest = counted(lost.ranges.len() - most, "more range");
        lines.push(format!("lost: {rest}, which --json lists"));
    }
    lines
}

pub fn json(lost: &Lost) -> Value {
    lost.ranges.iter().map(|range| json!({ "offset": range.start, "length": len(range) })).collect()
}

fn len(range: &Range<u64>) -> Option<u64> {
    (range.end != u64::MAX).then(|| range.end - range.start)
}
