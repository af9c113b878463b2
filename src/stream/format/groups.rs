//! The parts of a payload that can be checked on their own.

use std::ops::Range;

use super::Header;

/// Which cells of a payload each checksum covers. A cell is a sub-block of a shard, or all of a
/// piece's payload.
///
/// With cells numbered in base `radix`, there is a group for each value of each digit. A helper
/// reads one sub-block of a few, or those of many that share a digit, so it reads whole groups.
#[derive(Clone, Copy)]
pub(super) struct Groups {
    pub cells: usize,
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
    pub fn runs(self, group: usize) -> impl Iterator<Item = Range<usize>> {
        let run = self.radix.pow((group / self.radix) as u32);
        (group % self.radix * run..self.cells)
            .step_by(run * self.radix)
            .map(move |start| start..self.cells.min(start + run))
    }
}

/// A part of a payload that can be checked without the rest.
#[derive(Clone, Debug)]
pub(in crate::stream) struct Part {
    cells: usize,
    /// Of cells: ascending, and not adjacent.
    pub(super) runs: Vec<Range<usize>>,
    pub(super) groups: Vec<usize>,
}

impl Part {
    pub fn whole(header: &Header) -> Self {
        let groups = Groups::of(header);
        let cells = groups.cells;
        let runs = std::iter::once(0..cells).collect();
        Self { cells, runs, groups: (0..groups.count()).collect() }
    }

    /// The fewest groups of one digit that hold these cells, and of those the least scattered.
    pub fn covering(header: &Header, cells: &[Range<usize>]) -> Self {
        let all = Groups::of(header);
        let groups_of = |digit: u32| {
            let mut is_hit = vec![false; all.radix];
            let run = all.radix.pow(digit);
            cells.iter().cloned().flatten().for_each(|cell| is_hit[cell / run % all.radix] = true);
            let first = digit as usize * all.radix;
            Vec::from_iter((0..all.radix).filter(|&value| is_hit[value]).map(|value| first + value))
        };
        let groups = (0..all.digits).rev().map(groups_of).min_by_key(Vec::len).unwrap_or_default();
        if groups.len() == all.radix {
            return Self::whole(header);
        }
        let mut runs = Vec::from_iter(groups.iter().flat_map(|&group| all.runs(group)));
        runs.sort_unstable_by_key(|run| run.start);
        runs.dedup_by(|run, earlier| {
            let adjoins = run.start == earlier.end;
            earlier.end = if adjoins { run.end } else { earlier.end };
            adjoins
        });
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
