//! A frame: one stripe's mark, checksums and payload in one shard or piece.

use std::ops::Range;

use super::{CRC_LEN, Header, crc, field, mix};

pub(in crate::stream) const MARK_LEN: usize = 16;
const HASH_AT: usize = 4;
const MARK_CHECK_AT: usize = 12;

/// What every frame of a stripe says about that stripe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::stream) struct Mark {
    /// The input bytes in the stripe. Less than a full stripe means that it is the last.
    pub len: usize,
    /// The low half of the hash of the input up to the stripe's end.
    pub hash: u64,
}

/// Where a frame belongs. Its checksums hold nowhere else.
#[derive(Clone, Copy)]
pub(in crate::stream) struct Place<'a> {
    pub header: &'a Header,
    pub stripe: u64,
}

impl Place<'_> {
    /// The bytes that start each of the frame's checksummed messages.
    fn context(self, mark: Mark) -> [u8; 32] {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&self.header.layout.key.to_le_bytes());
        bytes[8..10].copy_from_slice(&(self.header.shard as u16).to_le_bytes());
        bytes[10..12].copy_from_slice(&self.header.piece_for_field().to_le_bytes());
        bytes[12..20].copy_from_slice(&self.stripe.to_le_bytes());
        bytes[20..24].copy_from_slice(&(mark.len as u32).to_le_bytes());
        bytes[24..].copy_from_slice(&mark.hash.to_le_bytes());
        bytes
    }

    fn mark_bytes(self, mark: Mark) -> [u8; MARK_LEN] {
        let context = self.context(mark);
        let mut bytes = [0; MARK_LEN];
        bytes[..MARK_CHECK_AT].copy_from_slice(&context[context.len() - MARK_CHECK_AT..]);
        bytes[MARK_CHECK_AT..].copy_from_slice(&(mix(0, &context) as u32).to_le_bytes());
        bytes
    }

    /// The mark that starts `frame`, if it is intact and belongs here.
    pub fn parse_mark(self, frame: &[u8]) -> Option<Mark> {
        let bytes = frame.get(..MARK_LEN)?;
        let mark = Mark {
            len: u32::from_le_bytes(field(bytes, 0)) as usize,
            hash: u64::from_le_bytes(field(bytes, HASH_AT)),
        };
        let fits = mark.len <= self.header.layout.stripe_len();
        (fits && self.mark_bytes(mark) == bytes).then_some(mark)
    }
}

/// Which cells of a payload each checksum covers. A cell is a sub-block of a shard, or all of a
/// piece's payload.
///
/// With cells numbered in base `radix`, there is a group for each value of each digit. A helper
/// reads one sub-block of a few, or those of many that share a digit, so it reads whole groups.
#[derive(Clone, Copy)]
pub(super) struct Groups {
    cells: usize,
    radix: usize,
    digits: u32,
}

impl Groups {
    pub fn of(header: &Header) -> Self {
        let spec = header.layout.spec;
        let cells = if header.piece_for.is_some() { 1 } else { header.sub_blocks };
        if cells <= spec.shards() {
            return Self { cells, radix: cells, digits: 1 };
        }
        let radix = spec.parity_shards().max(2);
        Self { cells, radix, digits: (cells - 1).ilog(radix) + 1 }
    }

    pub fn count(self) -> usize {
        self.radix * self.digits as usize
    }

    /// The cells of a group, as ascending runs.
    fn runs(self, group: usize) -> impl Iterator<Item = Range<usize>> {
        let run = self.radix.pow((group / self.radix) as u32);
        (group % self.radix * run..self.cells)
            .step_by(run * self.radix)
            .map(move |start| start..self.cells.min(start + run))
    }
}

/// A part of a payload that can be checked without the rest.
#[derive(Clone)]
pub(in crate::stream) struct Part {
    cells: usize,
    runs: Vec<Range<usize>>,
    groups: Vec<usize>,
}

impl Part {
    pub fn whole(header: &Header) -> Self {
        let groups = Groups::of(header);
        let cells = groups.cells;
        let runs = std::iter::once(0..cells).collect();
        Self { cells, runs, groups: (0..groups.count()).collect() }
    }

    /// Exactly these sub-blocks if some checksums cover them and nothing else; otherwise the whole.
    pub fn covering(header: &Header, sub_blocks: impl Iterator<Item = usize>) -> Self {
        let all = Groups::of(header);
        let mut wanted = vec![false; all.cells];
        sub_blocks.for_each(|cell| wanted[cell] = true);
        let mut runs: Vec<Range<usize>> = Vec::new();
        for cell in (0..all.cells).filter(|&cell| wanted[cell]) {
            match runs.last_mut() {
                Some(run) if run.end == cell => run.end += 1,
                _ => runs.push(cell..cell + 1),
            }
        }
        let groups: Vec<usize> = (0..all.count())
            .filter(|&group| all.runs(group).flatten().all(|cell| wanted[cell]))
            .collect();
        for run in groups.iter().flat_map(|&group| all.runs(group)) {
            wanted[run].fill(false);
        }
        if wanted.contains(&true) {
            return Self::whole(header);
        }
        Self { cells: all.cells, runs, groups }
    }

    pub fn is_whole(&self) -> bool {
        self.runs.first() == Some(&(0..self.cells))
    }

    /// Where the part lies in a payload of this length.
    pub fn ranges(&self, payload_len: usize) -> impl Iterator<Item = Range<usize>> {
        let cell_len = payload_len / self.cells;
        self.runs.iter().map(move |run| run.start * cell_len..run.end * cell_len)
    }
}

/// Computes the checksums of frames, in buffers that it keeps from one to the next.
#[derive(Default)]
pub(in crate::stream) struct Checker {
    cell_sums: Vec<[u8; CRC_LEN]>,
    message: Vec<u8>,
}

impl Checker {
    /// Fills `prefix` with the mark and checksums that go before `payload`.
    pub fn seal(&mut self, place: Place, mark: Mark, prefix: &mut [u8], payload: &[u8]) {
        let groups = Groups::of(place.header);
        self.sum_cells(groups, payload, 0..groups.cells);
        prefix[..MARK_LEN].copy_from_slice(&place.mark_bytes(mark));
        let context = place.context(mark);
        for (group, checksum) in prefix[MARK_LEN..].chunks_exact_mut(CRC_LEN).enumerate() {
            checksum.copy_from_slice(&self.checksum(&context, groups, group));
        }
    }

    /// Whether the given part of the payload is intact, in a frame with this mark.
    pub fn check(&mut self, place: Place, mark: Mark, frame: &[u8], part: &Part) -> bool {
        let groups = Groups::of(place.header);
        let (prefix, payload) = frame.split_at(place.header.prefix_len());
        self.sum_cells(groups, payload, part.runs.iter().cloned().flatten());
        let context = place.context(mark);
        let holds = |&group: &usize| {
            self.checksum(&context, groups, group) == field(prefix, MARK_LEN + group * CRC_LEN)
        };
        part.groups.iter().all(holds)
    }

    fn sum_cells(&mut self, groups: Groups, payload: &[u8], cells: impl Iterator<Item = usize>) {
        let cell_len = payload.len() / groups.cells;
        self.cell_sums.resize(groups.cells, [0; CRC_LEN]);
        for cell in cells {
            self.cell_sums[cell] = crc(&payload[cell * cell_len..][..cell_len]).to_le_bytes();
        }
    }

    fn checksum(&mut self, context: &[u8], groups: Groups, group: usize) -> [u8; CRC_LEN] {
        self.message.clear();
        self.message.extend_from_slice(context);
        self.message.extend_from_slice(&(group as u16).to_le_bytes());
        for run in groups.runs(group) {
            self.message.extend_from_slice(self.cell_sums[run].as_flattened());
        }
        mix(0, &self.message).to_le_bytes()
    }
}
