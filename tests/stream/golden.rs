//! The format is frozen: the files in tests/golden/ must stay readable, and be written, for ever.

use std::fs;
use std::path::Path;

use crate::fixture::*;
use crate::second_reader::Shard;

/// Each folder holds the shards of `input.txt` in sub-blocks of 8 bytes under the set id 01 01 ..,
/// and the first shard's piece for the last.
const SETS: [(&str, &str); 8] = [
    ("rs", "rs:4+2"),
    ("rs-backblaze", "rs:3+2,gen=backblaze"),
    ("msr", "msr:3+3,d=5"),
    ("mbr", "mbr:3+3,d=4"),
    ("hsrc", "hsrc:3+4"),
    ("clay", "clay:3+2"),
    ("lrc", "lrc:4+4,groups=2"),
    ("less", "less:4+3,sub-blocks=3"),
];

fn read(path: impl AsRef<Path>) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(path)).unwrap()
}

fn read_shards(folder: &str, spec: &str) -> Vec<Vec<u8>> {
    let count = spec.parse::<reknit::Spec>().unwrap().shards();
    (0..count).map(|shard| read(format!("{folder}/input.txt.{shard:03}.rk"))).collect()
}

fn read_piece(folder: &str) -> Vec<u8> {
    read(format!("{folder}/first-for-last.piece"))
}

#[test]
fn golden_files_are_still_written_and_read() {
    for (folder, spec) in SETS {
        let set = Fixture::of(spec, read("input.txt"), 1);
        let shards = read_shards(folder, spec);
        assert!(set.shards == shards, "{spec}");
        set.assert_recovers(&shards[2..]);
        let last = shards.len() - 1;
        let pieces = set.pieces(last);
        assert!(pieces[0] == read_piece(folder), "{spec}");

        assert!(regenerate(&pieces).unwrap() == shards[last], "{spec}");
    }
}

#[test]
fn the_format_page_is_enough_to_read_golden_files() {
    for (folder, spec) in SETS {
        let files = read_shards(folder, spec);
        let shards: Vec<Shard> = files.iter().map(|file| Shard::parse(file)).collect();
        for (shard, file) in shards.iter().zip(&files) {
            assert!(shard.with_fresh_checksums() == *file && shard.matches_digest(), "{spec}");
        }
        assert_eq!(Shard::join(&shards), read("input.txt"), "{spec}");
        let piece = read_piece(folder);
        assert!(Shard::parse(&piece).with_fresh_checksums() == piece, "{spec}");
    }
}

#[test]
fn the_format_page_also_describes_long_blocks_and_exact_multiples() {
    let stripe_len = Fixture::with_default_blocks("rs:10+4", 0).stripe_len();
    for (spec, len) in [
        ("rs:10+4", stripe_len),
        ("rs:10+4", 0),
        ("clay:10+4", 300_000),
        ("clay:5+3", 9000),
        ("less:10+4", 700_000),
        ("less:1+4", 100),
    ] {
        let set = Fixture::with_default_blocks(spec, len);
        let shards: Vec<Shard> = set.shards.iter().map(|file| Shard::parse(file)).collect();
        assert!(shards[3].with_fresh_checksums() == set.shards[3] && shards[3].matches_digest());
        assert!(Shard::join(&shards) == set.input, "{spec}");
    }
}
