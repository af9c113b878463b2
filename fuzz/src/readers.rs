//! Every reader of shards and pieces, on raw bytes.
//!
//! The first byte holds options, and the rest is files with [`SEPARATOR`] between them. Nothing is
//! known about their input, so the checks are that nothing panics and that operations agree.

use std::io::Cursor;

use reknit::stream::{self, Helper, Newcomer, Set};
use twox_hash::XxHash3_128;

use crate::file::{File, Handle};
use crate::format::{HEADER_LEN, MAGIC, seal_header};

const SEPARATOR: &[u8; 4] = b"~~~~";
const MOST_FILES: usize = 16;

const AS_PIPES: u8 = 1;
/// Without this, hardly any changed header would get past its checksum.
const SEAL_HEADERS: u8 = 2;
/// The other bits choose a shard to assist, and a range to read.
const CHOICE_SHIFT: u8 = 2;

pub fn check(bytes: &[u8]) {
    let Some((&options, rest)) = bytes.split_first() else { return };
    let choice = options >> CHOICE_SHIFT;
    let files: Vec<File> = split(rest).into_iter().map(|bytes| file(bytes, options)).collect();
    let open = || files.iter().map(File::open);

    for file in &files {
        check_helper(file, choice.into());
    }
    check_newcomer(&files);
    for index in 0..stream::find_sets(open()).sets.len() {
        check_set(|| stream::find_sets(open()).sets.swap_remove(index), choice.into(), rest.len());
    }
    if let Err(error) = Set::open_sequential(open()) {
        check_message(error);
    }
}

fn split(mut bytes: &[u8]) -> Vec<&[u8]> {
    let mut files = Vec::new();
    while files.len() + 1 < MOST_FILES
        && let Some(at) = bytes.windows(SEPARATOR.len()).position(|window| window == SEPARATOR)
    {
        files.push(&bytes[..at]);
        bytes = &bytes[at + SEPARATOR.len()..];
    }
    files.push(bytes);
    files
}

fn file(bytes: &[u8], options: u8) -> File {
    let mut file = File { is_pipe: options & AS_PIPES != 0, ..File::new(bytes) };
    if options & SEAL_HEADERS != 0
        && let Some(last) = bytes.len().checked_sub(HEADER_LEN)
    {
        for start in [0, last].into_iter().filter(|&start| bytes[start..].starts_with(MAGIC)) {
            seal_header(&mut file.bytes[start..][..HEADER_LEN]);
        }
    }
    file
}

fn check_message(error: stream::Error) {
    let message = error.to_string();
    assert!(!message.contains(char::is_control), "unsafe for a terminal: {message:?}");
}

fn check_helper(file: &File, lost: usize) {
    let mut piece = Vec::new();
    let made = Helper::open(file.open()).and_then(|helper| helper.assist(lost, &mut piece));
    match made {
        Ok(_) => {
            let (shard, piece) =
                (stream::identify(file.open()), stream::identify(Cursor::new(piece)));
            let (shard, piece) = (shard.unwrap(), piece.unwrap());
            assert_eq!((piece.set_id, piece.shard), (shard.set_id, shard.shard));
            assert_eq!(piece.piece_for, Some(lost));
        }
        Err(error) => check_message(error),
    }
}

fn check_newcomer(files: &[File]) {
    let mut shard = Vec::new();
    match Newcomer::open(files.iter().map(File::open)).and_then(|new| new.regenerate(&mut shard)) {
        Ok(_) => assert_is_intact(&shard),
        Err(error) => check_message(error),
    }
}

/// Pipes can be read only once, so each operation opens the set again.
fn check_set<'a>(open: impl Fn() -> Set<Handle<'a>>, choice: u64, total_len: usize) {
    let (mut set, mut output) = (open(), Vec::new());
    let decoded = set.decode(&mut output).map_err(check_message).is_ok();
    assert!(output.len() <= total_len, "more came out than went in");
    if decoded {
        assert!(set.input_len().is_none_or(|len| len == output.len() as u64));
        assert!(set.input_hash().is_none_or(|hash| hash == XxHash3_128::oneshot(&output)));
    }
    if let Ok(health) = open().verify() {
        assert!(decoded || health.spare_losses.is_none(), "{health:?}");
    }

    let mut salvaged = Vec::new();
    if let Ok(report) = open().salvage(.., &mut salvaged) {
        assert!(!decoded || report.lost.is_empty() && salvaged == output, "{report:?}");
    }

    let mut part = Vec::new();
    if open().read_range(choice.., &mut part).is_ok() && decoded {
        assert!(part == output[choice as usize..], "a range differs from the whole");
    }

    let mut shard = Vec::new();
    match open().repair(&[choice as usize % set.spec().shards()], &mut [&mut shard]) {
        Ok(_) => assert_is_intact(&shard),
        Err(error) => check_message(error),
    }
}

fn assert_is_intact(shard: &[u8]) {
    let health = Set::open([Cursor::new(shard)]).unwrap().verify().unwrap();
    assert_eq!(health.damaged, [], "a shard was rebuilt with faults");
}
