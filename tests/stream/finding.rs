//! Finding sets among many other files.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use reknit::stream;

use crate::fixture::random_bytes;

struct Counted<'a> {
    bytes: Cursor<&'a [u8]>,
    reads: &'a Cell<usize>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reads.set(self.reads.get() + 1);
        self.bytes.read(buffer)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

fn shards_of(spec: &str, len: usize, seed: u64) -> Vec<Vec<u8>> {
    let mut shards = vec![Vec::new(); 3];
    stream::encode(&spec.parse().unwrap(), &random_bytes(len, seed)[..], &mut shards).unwrap();
    shards
}

#[test]
fn a_stray_file_costs_the_same_however_many_sets_there_are() {
    let reads_of_strays = |sets: u64| {
        let shards: Vec<_> = (0..sets).flat_map(|seed| shards_of("rs:2+1", 50, seed)).collect();
        let strays = [vec![0; 300_000], random_bytes(300_000, 0), b"text\n".repeat(60_000)];
        let (other_reads, reads) = (Cell::new(0), Cell::new(0));
        let files = (shards.iter().map(|bytes| (bytes, &other_reads)))
            .chain(strays.iter().map(|bytes| (bytes, &reads)))
            .map(|(bytes, reads)| Counted { bytes: Cursor::new(bytes), reads });
        let found = stream::find_sets(files);
        assert_eq!((found.sets.len() as u64, found.rejected.len()), (sets, 3));
        reads.get()
    };
    assert_eq!(reads_of_strays(200), reads_of_strays(1));
}

#[test]
fn shards_without_headers_find_their_own_sets_among_many() {
    let mut files = Vec::new();
    for spec in ["rs:2+1", "rs:1+2"] {
        // Each input twice, since two sets may well end alike.
        for len in [0, 0, 50, 50, 131_072, 131_072, 300_000, 300_000] {
            for siblings_are_cut in [false, true] {
                let mut shards = shards_of(spec, len, 1);
                let end = shards[1].len() - 96;
                shards[1][..96].fill(0);
                shards[1].truncate(end);
                if siblings_are_cut {
                    shards[0].truncate(96);
                    shards[2].truncate(96);
                }
                files.extend(shards);
            }
        }
    }
    let found = stream::find_sets(files.iter().map(Cursor::new));
    assert_eq!(found.sets.len(), 32);
    for (index, set) in found.sets.iter().enumerate() {
        let members = set.members().map(|member| (member.source, member.shard));
        assert!(members.eq((0..3).map(|shard| (3 * index + shard, shard))), "set {index}");
    }
}
