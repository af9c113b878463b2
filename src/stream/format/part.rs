//! The parts of a payload that can be checked on their own.

use std::ops::Range;

use super::Header;

/// Whole groups of cells.
#[derive(Clone, Debug)]
pub(in crate::stream) struct Part {
    cells: usize,
    /// Of cells: ascending, and not adjacent.
    pub(super) runs: Vec<Range<usize>>,
    pub(super) groups: Vec<usize>,
}

impl Part {
    pub fn whole(header: &Header) -> Self {
        let groups = header.groups();
        let cells = groups.cells;
        let runs = std::iter::once(0..cells).collect();
        Self { cells, runs, groups: (0..groups.count()).collect() }
    }

    /// The fewest groups of one digit that hold these cells, and of those the least scattered.
    pub fn covering(header: &Header, cells: &[Range<usize>]) -> Self {
        let all = header.groups();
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
