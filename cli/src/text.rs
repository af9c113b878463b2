//! Making names and numbers fit to print.

use std::ffi::OsStr;

use crate::quantity::format_bytes;
use crate::table::printable;

/// A path as printable text, with `\xNN` for each byte that is not UTF-8.
pub fn shown(path: impl AsRef<OsStr>) -> String {
    let chunks = path.as_ref().as_encoded_bytes().utf8_chunks();
    chunks
        .map(|chunk| format!("{}{}", printable(chunk.valid()), chunk.invalid().escape_ascii()))
        .collect()
}

/// A size, or a stand-in if it is not known.
pub fn size(bytes: impl Into<Option<u64>>) -> String {
    bytes.into().map_or_else(|| "unknown size".to_owned(), |bytes| format_bytes(bytes as f64))
}

/// `1 shard`, `14 shards`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `shard 3`, or `shards 0, 1, 5-9`, from indices in order.
pub fn shard_list(shards: &[usize]) -> String {
    let runs = shards.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, _, .., last] => format!("{first}-{last}"),
        short => joined(short),
    });
    format!("shard{} {}", if shards.len() == 1 { "" } else { "s" }, joined(runs))
}

/// Items with commas between them.
pub fn joined(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// `4 losses`, or with `"more "`, `4 more losses`.
pub fn losses(count: usize, more: &str) -> String {
    match count {
        0 => format!("no {more}losses"),
        1 => format!("1 {more}loss"),
        _ => format!("{count} {more}losses"),
    }
}
