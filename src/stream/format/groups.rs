//! What each of a frame's checksums covers.

use std::ops::Range;

use crate::Spec;

/// Which cells of a payload each checksum covers. A cell is a sub-block of a shard, or all of a
/// piece's payload.
///
/// With cells numbered in base `radix`, there is a group for each value of each digit. A helper
/// reads one sub-block of a few, or those of many that share a digit, so it reads whole groups.
#[derive(Clone, Copy)]
pub(super) struct Groups {
    pub cells: usize,
    pub radix: usize,
    pub digits: u32,
}

impl Groups {
    pub fn new(spec: Spec, cells: usize) -> Self {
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
