//! From a file's bytes to text whose lines end in `\n`.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Cannot, Error, Result};
use crate::text::shown;
use crate::{files, output};

const MAX_BYTES: u64 = 256 << 20;
/// How zip files (xlsx, ods), old Excel files and gzip files begin.
const PACKED: [&[u8]; 3] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"];

pub fn name_of(path: &Path) -> String {
    if files::is_standard(path) { "standard input".to_owned() } else { shown(path) }
}

pub fn read(path: &Path, declared: Option<&'static Encoding>) -> Result<String> {
    let refuse = |cause: &str| Error::usage(format!("{}: {cause}", name_of(path)));
    let too_large = || refuse(&format!("the file is above the limit of {} MiB", MAX_BYTES >> 20));
    let source: Box<dyn Read> = if files::is_standard(path) {
        Box::new(io::stdin())
    } else {
        let file = File::open(path).cannot("open", path)?;
        if file.metadata().is_ok_and(|metadata| metadata.len() > MAX_BYTES) {
            return Err(too_large());
        }
        Box::new(file)
    };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes).cannot("read", path)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    } else if PACKED.iter().any(|magic| bytes.starts_with(magic)) {
        return Err(refuse("this is a workbook or an archive, not text").hint("save it as CSV"));
    }

    let text = utf32(&bytes).unwrap_or_else(|| decode(&bytes, declared, path));
    // Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\x1a']).replace(['\u{feff}', '\u{200b}'], "");
    if let Some((before, _)) = text.split_once('\0') {
        let line = 1 + before.matches('\n').count();
        let cause = format!("line {line} has a zero byte, so this is not a text file");
        return Err(refuse(&cause).hint("save it as CSV"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf32(bytes: &[u8]) -> Option<String> {
    let (units, _) = bytes.as_chunks::<4>();
    let value = match units.first()? {
        [0xff, 0xfe, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff] => u32::from_be_bytes,
        _ => return None,
    };
    units.iter().map(|&unit| char::from_u32(value(unit))).collect()
}

/// A byte-order mark overrides the encoding, as it does in a browser.
fn decode(bytes: &[u8], declared: Option<&'static Encoding>, path: &Path) -> String {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    if let Some(encoding) = marked.or(declared).or_else(|| unmarked_utf16(bytes)) {
        let (text, _, is_damaged) = encoding.decode(bytes);
        if is_damaged {
            output::warn(format_args!("{}: some bytes are not {}", name_of(path), encoding.name()));
        }
        return text.into_owned();
    }
    str::from_utf8(bytes).map(str::to_owned).unwrap_or_else(|error| {
        // Digits are the same in every code page, so a wrong guess can only misspell names.
        let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
        output::warn(format_args!(
            "{}, line {line}: this is not UTF-8, so it is read as windows-1252; if names look \
             wrong, give --encoding",
            name_of(path)
        ));
        // Only the bytes that need it, since joined files may be part UTF-8.
        let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())])
            .collect()
    })
}

/// A table is mostly ASCII, which in UTF-16 makes every other byte zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = bytes.as_chunks::<2>();
    let mostly = |test: fn(&&[u8; 2]) -> bool| pairs.iter().filter(test).count() * 2 > pairs.len();
    if mostly(|pair| matches!(pair, [1..=255, 0])) {
        Some(UTF_16LE)
    } else {
        mostly(|pair| matches!(pair, [0, 1..=255])).then_some(UTF_16BE)
    }
}
