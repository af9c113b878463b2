//! Results on standard output and remarks on standard error. Unlike `println!`, nothing here
//! panics when the reader has gone.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use crate::error::{Cannot, Error, Result};
use crate::table::printable;

/// Prints a result, ending it with a newline if it has none.
///
/// A closed pipe is no failure: `reknit verify | head -1` keeps its exit status.
pub fn print(text: impl Display) -> Result {
    let mut text = text.to_string();
    if !text.ends_with('\n') {
        text.push('\n');
    }
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.cannot("write to", Path::new("standard output")),
    }
}

/// Prints a result as one JSON document.
pub fn json(value: &impl Serialize) -> Result {
    let text = serde_json::to_string_pretty(value).map_err(io::Error::from);
    print(text.cannot("write JSON to", Path::new("standard output"))?)
}

/// Prints a result on one line, for when standard output carries data.
pub fn json_on_standard_error(value: &serde_json::Value) {
    let _ = io::stderr().write_all(format!("{value}\n").as_bytes());
}

/// Tells the user something that is not the result.
pub fn note(text: impl Display) {
    let lines: String = text.to_string().lines().map(|line| printable(line) + "\n").collect();
    // With standard error gone, there is nobody left to tell.
    let _ = io::stderr().write_all(lines.as_bytes());
}

pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

pub fn error(error: &Error) {
    note(format_args!("error: {error}"));
    if let Some(next_step) = error.next_step() {
        hint(next_step);
    }
}

pub fn hint(text: impl Display) {
    note(format_args!("hint: {text}"));
}
