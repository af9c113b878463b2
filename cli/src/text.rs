//! Making names and numbers fit to print.

use std::ffi::OsStr;

use crate::table::printable;

/// A path as printable text, with `\xNN` for each byte that is not UTF-8.
pub fn shown(path: impl AsRef<OsStr>) -> String {
    let chunks = path.as_ref().as_encoded_bytes().utf8_chunks();
    chunks
        .map(|chunk| format!("{}{}", printable(chunk.valid()), chunk.invalid().escape_ascii()))
        .collect()
}
