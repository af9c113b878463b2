//! One repair, timed at each helper and at the newcomer.

use std::ops::{Add, Range};
use std::time::Duration;

use reknit::{Code, Repair, Transfer};

use super::buffers::{Buffers, SPOILED};
use super::outage::Pattern;
use super::stopwatch::{Quartile, Stopwatch};
use crate::error::Result;

/// What the repair of one stripe takes.
#[derive(Clone, Copy)]
pub struct RepairCost {
    pub helpers: f64,
    /// Separate ranges, of all helpers together.
    pub reads: f64,
    pub most_reads_by_one_helper: f64,
    pub bytes_read: f64,
    pub bytes_sent: f64,
    /// Of all helpers together.
    pub helper_cpu_seconds: f64,
    pub slowest_helper_cpu_seconds: f64,
    /// Until the last helper has both read and computed.
    pub slowest_helper_seconds: f64,
    pub newcomer_cpu_seconds: f64,
}

impl RepairCost {
    pub fn mean(costs: &[Self]) -> Self {
        let mean = |of: fn(&Self) -> f64| costs.iter().map(of).sum::<f64>() / costs.len() as f64;
        Self {
            helpers: mean(|cost| cost.helpers),
            reads: mean(|cost| cost.reads),
            most_reads_by_one_helper: mean(|cost| cost.most_reads_by_one_helper),
            bytes_read: mean(|cost| cost.bytes_read),
            bytes_sent: mean(|cost| cost.bytes_sent),
            helper_cpu_seconds: mean(|cost| cost.helper_cpu_seconds),
            slowest_helper_cpu_seconds: mean(|cost| cost.slowest_helper_cpu_seconds),
            slowest_helper_seconds: mean(|cost| cost.slowest_helper_seconds),
            newcomer_cpu_seconds: mean(|cost| cost.newcomer_cpu_seconds),
        }
    }

    /// Of the helpers and the newcomer together.
    pub fn cpu_seconds(&self) -> f64 {
        self.helper_cpu_seconds + self.newcomer_cpu_seconds
    }
}

pub struct TimedRepair {
    lost: Vec<usize>,
    repair: Repair,
    /// One for each of the repair's transfers.
    pieces: Vec<Piece>,
    newcomer: Stopwatch,
}

struct Piece {
    transfer: Transfer,
    block_len: usize,
    /// None if the helper sends what it reads, and so computes nothing.
    computed: Option<Computed>,
}

struct Computed {
    expected: Vec<u8>,
    stopwatch: Stopwatch,
}

/// One helper's work for all its pieces.
struct Work {
    reads: Vec<Range<usize>>,
    cpu_seconds: f64,
}

impl TimedRepair {
    /// `portable` is `code` on the kernel that gives the expected bytes.
    pub fn new(code: &Code, portable: &Code, pattern: &Pattern, blocks: &Buffers) -> Result<Self> {
        let repair = code.repair(&pattern.lost, &pattern.alive)?;
        let pieces = (repair.transfers().iter())
            .map(|transfer| Piece::new(transfer, portable, blocks.get(transfer.helper())))
            .collect::<Result<_>>()?;
        Ok(Self { lost: pattern.lost.clone(), repair, pieces, newcomer: Stopwatch::default() })
    }

    pub fn lost(&self) -> &[usize] {
        &self.lost
    }

    pub fn piece_lens(&self) -> impl Iterator<Item = usize> {
        self.pieces.iter().map(|piece| piece.transfer.piece_len(piece.block_len))
    }

    /// Fills `buffers` with the pieces, and says whether they are right.
    pub fn make_pieces(&mut self, blocks: &Buffers, buffers: &mut [&mut [u8]]) -> Result<bool> {
        let mut are_right = true;
        for (piece, buffer) in self.pieces.iter_mut().zip(buffers) {
            are_right &= piece.make(blocks.get(piece.transfer.helper()), buffer)?;
        }
        Ok(are_right)
    }

    /// Spoils the lost ones among `blocks`, and makes them again.
    pub fn rebuild(&mut self, pieces: &[&mut [u8]], blocks: &mut Buffers) -> Result {
        let numbered = blocks.all_mut().into_iter().enumerate();
        let mut lost: Vec<&mut [u8]> = numbered
            .filter_map(|(shard, block)| self.lost.contains(&shard).then_some(block))
            .collect();
        lost.iter_mut().for_each(|block| block.fill(SPOILED));
        let plan = self.repair.plan();
        Ok(self.newcomer.time(|| plan.run(pieces, &mut lost))?)
    }

    pub fn cost(&self, quartile: Quartile, seek: Duration) -> RepairCost {
        let mut pieces: Vec<&Piece> = self.pieces.iter().collect();
        pieces.sort_by_key(|piece| piece.transfer.helper());
        let by_helper = pieces.chunk_by(|a, b| a.transfer.helper() == b.transfer.helper());
        let helpers: Vec<Work> = by_helper.map(|pieces| Work::of(pieces, quartile)).collect();

        let total = |of: &dyn Fn(&Work) -> f64| helpers.iter().map(of).fold(0.0, f64::add);
        let most = |of: &dyn Fn(&Work) -> f64| helpers.iter().map(of).fold(0.0, f64::max);
        let reads = |work: &Work| work.reads.len() as f64;
        RepairCost {
            helpers: helpers.len() as f64,
            reads: total(&reads),
            most_reads_by_one_helper: most(&reads),
            bytes_read: total(&|work| work.reads.iter().map(Range::len).sum::<usize>() as f64),
            bytes_sent: self.piece_lens().sum::<usize>() as f64,
            helper_cpu_seconds: total(&|work| work.cpu_seconds),
            slowest_helper_cpu_seconds: most(&|work| work.cpu_seconds),
            slowest_helper_seconds: most(&|work| {
                reads(work) * seek.as_secs_f64() + work.cpu_seconds
            }),
            newcomer_cpu_seconds: self.newcomer.seconds(quartile),
        }
    }
}

impl Piece {
    /// Makes the expected piece from nothing but the bytes that are counted as read.
    fn new(transfer: &Transfer, portable: &Code, block: &[u8]) -> Result<Self> {
        let mut piece = Self { transfer: transfer.clone(), block_len: block.len(), computed: None };
        if let Some(lost) = transfer.piece_for().filter(|_| !transfer.is_verbatim()) {
            let mut visible = vec![SPOILED; block.len()];
            for range in piece.reads() {
                visible[range.clone()].copy_from_slice(&block[range]);
            }
            let mut expected = vec![0; transfer.piece_len(block.len())];
            portable
                .assist(transfer.helper(), lost)?
                .plan()
                .run(&[visible], &mut [&mut expected])?;
            piece.computed = Some(Computed { expected, stopwatch: Stopwatch::default() });
        }
        Ok(piece)
    }

    fn reads(&self) -> impl Iterator<Item = Range<usize>> {
        self.transfer.reads(self.block_len)
    }

    /// Fills `buffer`, and says whether it is right.
    fn make(&mut self, block: &[u8], buffer: &mut [u8]) -> Result<bool> {
        let Some(Computed { expected, stopwatch }) = &mut self.computed else {
            let mut filled = 0;
            for range in self.reads() {
                buffer[filled..][..range.len()].copy_from_slice(&block[range.clone()]);
                filled += range.len();
            }
            return Ok(true);
        };
        buffer.fill(SPOILED);
        let plan = self.transfer.plan();
        stopwatch.time(|| plan.run(&[block], &mut [&mut *buffer]))?;
        Ok(buffer == expected)
    }
}

impl Work {
    /// A helper that makes several pieces reads what they share only once.
    fn of(pieces: &[&Piece], quartile: Quartile) -> Self {
        let computed = pieces.iter().filter_map(|piece| piece.computed.as_ref());
        Self {
            reads: merged(pieces.iter().flat_map(|piece| piece.reads()).collect()),
            cpu_seconds: computed
                .map(|piece| piece.stopwatch.seconds(quartile))
                .fold(0.0, f64::add),
        }
    }
}

/// The same bytes in the fewest ranges.
fn merged(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_that_touch_or_overlap_are_one_read() {
        assert_eq!(merged(vec![9..10, 0..4, 1..2, 4..6, 5..8]), [0..8, 9..10]);
    }
}
