//! docs/format.md as code. It shares nothing with reknit, not even the checksum crates.

use std::ops::Range;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed, xxh3_128};

use crate::fixture::crc;

fn number(bytes: &[u8], offset: usize, len: usize) -> usize {
    bytes[offset..][..len].iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// The page's table of codes.
struct Shape {
    n: usize,
    m: usize,
    sub_blocks: usize,
    /// The input's sub-blocks in order, each as a shard and a sub-block of it.
    data: Vec<[usize; 2]>,
}

impl Shape {
    fn parse(spec: &str) -> Self {
        let words: Vec<&str> = spec.split([':', '+', ',', '=']).collect();
        let value = |index: usize| words[index].parse::<usize>().unwrap();
        let (family, k, m) = (words[0], value(1), value(2));
        let sub_blocks = match family {
            "msr" => value(4) - k + 1,
            "mbr" | "less" => value(4),
            "clay" => m.pow((k + m).div_ceil(m) as u32),
            _ => 1,
        };
        let holdings = (0..k).flat_map(|i| {
            let shard = if family == "hsrc" { (1 << i) - 1 } else { i };
            let first = if family == "mbr" { i } else { 0 };
            (first..sub_blocks).map(move |sub_block| [shard, sub_block])
        });
        Self { n: k + m, m, sub_blocks, data: holdings.collect() }
    }
}

struct Frame {
    start: usize,
    len: usize,
    payload: Range<usize>,
}

/// A shard or piece, taken apart but not yet checked.
pub struct Shard<'a> {
    bytes: &'a [u8],
    shape: Shape,
    /// For each checksum of a frame, its cells.
    groups: Vec<Vec<usize>>,
    cells: usize,
    frames: Vec<Frame>,
    trailer: usize,
}

impl<'a> Shard<'a> {
    pub fn parse(bytes: &'a [u8]) -> Self {
        assert_eq!(bytes[..10], *b"\x89REKNIT\n\x01\x00");
        let shape = Shape::parse(str::from_utf8(&bytes[40..88]).unwrap().trim_end_matches('\0'));
        let sub_blocks = number(bytes, 14, 2);
        let cells = if number(bytes, 12, 2) == 0xFFFF { sub_blocks } else { 1 };
        let radix = if cells <= shape.n { cells } else { shape.m };
        let digits = (1..).find(|&digits| radix.pow(digits) >= cells).unwrap();
        let groups: Vec<Vec<usize>> = (0..digits)
            .flat_map(|digit| (0..radix).map(move |value| (digit, value)))
            .map(|(digit, value)| {
                (0..cells).filter(|cell| cell / radix.pow(digit) % radix == value).collect()
            })
            .collect();

        let mut frames = Vec::new();
        let mut start = 96;
        loop {
            let len = number(bytes, start, 4);
            let payload = start + 16 + 8 * groups.len();
            let end = payload + sub_blocks * len.div_ceil(shape.data.len());
            frames.push(Frame { start, len, payload: payload..end });
            start = end;
            if len < number(bytes, 32, 8) * shape.data.len() {
                return Self { bytes, shape, groups, cells, frames, trailer: start };
            }
        }
    }

    /// The same file with every checksum computed anew: for an intact file, the same bytes.
    pub fn with_fresh_checksums(&self) -> Vec<u8> {
        let mut header = self.bytes[..88].to_vec();
        header.extend(crc(&header).to_le_bytes());
        let key = crc(&header[16..88]).to_le_bytes();
        let mut file = header.clone();
        for (stripe, frame) in self.frames.iter().enumerate() {
            let mark = &self.bytes[frame.start..][..12];
            let context = [&key, &header[10..14], &(stripe as u64).to_le_bytes(), mark].concat();
            file.extend(mark);
            file.extend(&xxh3_64(&context).to_le_bytes()[..4]);
            let payload = &self.bytes[frame.payload.clone()];
            let cell_len = payload.len() / self.cells;
            for (group, cells) in self.groups.iter().enumerate() {
                let mut message = [&context[..], &(group as u16).to_le_bytes()].concat();
                for cell in cells {
                    message.extend(crc(&payload[cell * cell_len..][..cell_len]).to_le_bytes());
                }
                file.extend(xxh3_64(&message).to_le_bytes());
            }
            file.extend(payload);
        }
        let trailer = &self.bytes[self.trailer..][..24 + 8 * self.shape.n];
        file.extend(trailer);
        file.extend(crc(&[&key, trailer].concat()).to_le_bytes());
        file.extend(header);
        file
    }

    /// Whether the trailer has the digest of this shard's checksums.
    pub fn matches_digest(&self) -> bool {
        let checksums =
            self.frames.iter().map(|frame| &self.bytes[frame.start + 16..frame.payload.start]);
        let digest = &self.bytes[self.trailer + 24 + 8 * number(self.bytes, 10, 2)..][..8];
        checksums.fold(0, |seed, bytes| xxh3_64_with_seed(bytes, seed)).to_le_bytes() == digest
    }

    pub fn payload(&self, stripe: usize) -> &[u8] {
        &self.bytes[self.frames[stripe].payload.clone()]
    }

    /// Gathers the input from all the shards of a set, in order, checking its hashes and padding.
    pub fn join(shards: &[Self]) -> Vec<u8> {
        let first = &shards[0];
        let mut input = Vec::new();
        for (stripe, frame) in first.frames.iter().enumerate() {
            let sub_block_len = frame.payload.len() / first.shape.sub_blocks;
            let end = input.len() + frame.len;
            for &[shard, sub_block] in &first.shape.data {
                input.extend(
                    &shards[shard].payload(stripe)[sub_block * sub_block_len..][..sub_block_len],
                );
            }
            assert!(input.drain(end..).all(|padding: u8| padding == 0));
            assert_eq!(first.bytes[frame.start + 4..][..8], xxh3_128(&input).to_le_bytes()[..8]);
        }
        assert_eq!(number(first.bytes, first.trailer, 8), input.len());
        assert_eq!(first.bytes[first.trailer + 8..][..16], xxh3_128(&input).to_le_bytes());
        input
    }
}

#[test]
fn the_checksum_has_its_published_check_value() {
    assert_eq!(crc(b"123456789"), 0xAE8B_1486_0A79_9888);
}
