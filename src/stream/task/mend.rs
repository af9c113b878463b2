//! Mending damaged blocks from each other, when a stripe has too few that are intact.
//!
//! A block's checksum says that it is damaged, but not where. Columns never affect each other,
//! though, and a few bad bytes spoil only their own. So:
//!
//! ```text
//! for each guess at which damaged blocks to ignore, fewest first:
//!     decode the unsettled columns from the other blocks, and encode them again
//!     if the code is strong enough that only a right guess can agree with those blocks:
//!         settle each column that agrees
//!     else:
//!         note the guess for each run of columns that agrees throughout
//! try the noted guesses, run by run, until enough blocks pass their checksums
//! ```

use std::ops::Range;

use super::spans::Spans;
use crate::stream::cache::Cache;
use crate::subsets::find_subset;
use crate::{Code, Plan};

/// The search stops at this many guesses,
const MOST_GUESSES: usize = 256;
/// or when it has done the work of decoding the stripe this many times.
const MOST_DECODES: usize = 64;
/// Fewer columns than this are counted as so many, for the cost of starting on them,
const LEAST_COLUMNS: usize = 32;
/// and narrower stripes as this wide.
const LEAST_WIDTH: usize = 256;
/// Bad columns that lie closer than this are taken to have one cause.
const SAME_CAUSE: usize = 32;
/// The bytes of each block that are decoded at a time.
const STRIP_LEN: usize = 32 << 10;

/// Mends the blocks of `suspects` as far as it can, and returns those for which `holds` then does.
/// The other `blocks` are intact, or absent.
pub(super) fn mend(
    code: &Code,
    blocks: &mut [Option<&mut [u8]>],
    suspects: &[usize],
    mut holds: impl FnMut(usize, &[u8]) -> bool,
) -> Vec<usize> {
    let present = Vec::from_iter((0..blocks.len()).filter(|&shard| blocks[shard].is_some()));
    let (Some(spare), Some(block)) = (code.spare_losses(&present), blocks.iter().flatten().next())
    else {
        return Vec::new();
    };
    let width = block.len() / code.sub_blocks();
    let mut mender = Mender {
        code,
        blocks,
        present,
        width,
        strip: vec![Vec::new(); code.shards()],
        plans: Cache::default(),
        guesses_left: MOST_GUESSES,
        columns_left: MOST_DECODES * width.max(LEAST_WIDTH),
    };
    let sure = (spare / 2).min(suspects.len());
    let unsettled = mender.settle(suspects, sure);
    let mut runs = mender.shortlist(&unsettled, suspects, sure + 1);
    runs.retain(|run| !run.guesses.is_empty());
    mender.try_each(&runs, suspects, &mut holds)
}

struct Mender<'a, 'b> {
    code: &'a Code,
    blocks: &'a mut [Option<&'b mut [u8]>],
    present: Vec<usize>,
    /// The columns in the stripe.
    width: usize,
    /// Some columns of every block.
    strip: Vec<Vec<u8>>,
    /// By the blocks ignored.
    plans: Cache<Vec<usize>, Option<Plan>>,
    guesses_left: usize,
    columns_left: usize,
}

/// Bad columns, and the guesses with the fewest blocks that explain them.
struct Run {
    columns: Range<usize>,
    guesses: Vec<Vec<usize>>,
}

impl Mender<'_, '_> {
    /// Mends each column that has at most `sure` bad bytes, and returns the runs of the others.
    fn settle(&mut self, suspects: &[usize], sure: usize) -> Vec<Range<usize>> {
        let mut settled = Spans::default();
        for size in 0..=sure {
            self.each_guess(suspects, size, |this, ignored| {
                for run in gaps(&settled, this.width) {
                    this.decode(run, ignored, |this, columns, agrees| {
                        let mut start = 0;
                        for alike in agrees.chunk_by(|a, b| a == b) {
                            let stretch = start..start + alike.len();
                            start = stretch.end;
                            if alike[0] {
                                this.copy_back(&columns, stretch.clone(), ignored);
                                settled.add(
                                    columns.start + stretch.start..columns.start + stretch.end,
                                );
                            }
                        }
                    });
                }
                settled.covers(0..this.width)
            });
        }
        gaps(&settled, self.width)
    }

    fn shortlist(&mut self, runs: &[Range<usize>], suspects: &[usize], least: usize) -> Vec<Run> {
        let run = |columns: &Range<usize>| Run { columns: columns.clone(), guesses: Vec::new() };
        let mut runs = Vec::from_iter(runs.iter().map(run));
        for size in least..=suspects.len().min(self.present.len() - self.code.data_shards()) {
            if runs.iter().all(|run| !run.guesses.is_empty()) {
                break;
            }
            self.each_guess(suspects, size, |this, ignored| {
                for run in &mut runs {
                    let mut agreeing = 0;
                    if run.guesses.first().is_none_or(|guess| guess.len() == size) {
                        this.decode(run.columns.clone(), ignored, |_, _, agrees| {
                            agreeing += agrees.iter().filter(|&&agrees| agrees).count();
                        });
                    }
                    if agreeing == run.columns.len() {
                        run.guesses.push(ignored.to_vec());
                    }
                }
                false
            });
        }
        runs
    }

    /// Applies each choice of one guess for every run, until enough blocks hold.
    fn try_each(
        &mut self,
        runs: &[Run],
        suspects: &[usize],
        holds: &mut dyn FnMut(usize, &[u8]) -> bool,
    ) -> Vec<usize> {
        let mut holding = |this: &Self| {
            let block_holds =
                |&shard: &usize| this.blocks[shard].as_ref().is_some_and(|b| holds(shard, b));
            Vec::from_iter(suspects.iter().copied().filter(block_holds))
        };
        let certain = holding(self);
        let is_enough = |this: &Self, held: &[usize]| {
            let is_good = |shard: &usize| !suspects.contains(shard) || held.contains(shard);
            this.code.is_decodable(&Vec::from_iter(this.present.iter().copied().filter(is_good)))
        };
        if runs.is_empty() || is_enough(self, &certain) {
            return certain;
        }
        let copy = |&shard: &usize| self.blocks[shard].as_deref().unwrap_or_default().to_vec();
        let before = Vec::from_iter(suspects.iter().map(copy));
        // The shortlist may have used up the budget, and leaves this much for its results.
        self.columns_left = self.columns_left.max(2 * self.width.max(LEAST_WIDTH));
        self.guesses_left = self.guesses_left.max(runs.len().min(MOST_GUESSES));
        let mut choices = vec![0; runs.len()];
        while self.spend(self.width * suspects.len() / self.present.len()) {
            for (run, &choice) in runs.iter().zip(&choices) {
                let ignored = &run.guesses[choice];
                self.decode(run.columns.clone(), ignored, |this, columns, agrees| {
                    this.copy_back(&columns, 0..agrees.len(), ignored);
                });
            }
            let held = holding(self);
            if is_enough(self, &held) {
                return held;
            }
            for (&shard, bytes) in suspects.iter().zip(&before) {
                self.blocks[shard].iter_mut().for_each(|block| block.copy_from_slice(bytes));
            }
            let has_more = |&run: &usize| choices[run] + 1 < runs[run].guesses.len();
            let Some(run) = (0..runs.len()).find(has_more) else { break };
            choices[run] += 1;
            choices[..run].fill(0);
        }
        certain
    }

    /// Calls `test` with each set of `size` suspects, until it says that it is done.
    fn each_guess(
        &mut self,
        suspects: &[usize],
        size: usize,
        mut test: impl FnMut(&mut Self, &[usize]) -> bool,
    ) {
        find_subset(suspects.len(), size, |chosen| {
            let ignored = Vec::from_iter(chosen.iter().map(|&suspect| suspects[suspect]));
            self.guesses_left == 0 || !self.spend(0) || test(self, &ignored)
        });
    }

    fn spend(&mut self, columns: usize) -> bool {
        self.columns_left = self.columns_left.saturating_sub(columns.max(LEAST_COLUMNS));
        self.columns_left > 0
    }

    /// Decodes `run` without the `ignored` blocks, a strip at a time. `look` is given each strip's
    /// columns, and for each whether the result agrees with all the other blocks.
    fn decode(
        &mut self,
        run: Range<usize>,
        ignored: &[usize],
        mut look: impl FnMut(&mut Self, Range<usize>, &[bool]),
    ) {
        let kept = Vec::from_iter(self.present.iter().copied().filter(|s| !ignored.contains(s)));
        let most = (STRIP_LEN / self.code.sub_blocks()).max(2 * LEAST_COLUMNS);
        for start in run.clone().step_by(most) {
            let columns = start..run.end.min(start + most);
            let Some(agrees) = self.decode_strip(&columns, &kept) else { return };
            look(self, columns, &agrees);
        }
    }

    fn decode_strip(&mut self, columns: &Range<usize>, kept: &[usize]) -> Option<Vec<bool>> {
        let key = kept.to_vec();
        if self.plans.get(&key).is_none() {
            self.guesses_left = self.guesses_left.checked_sub(1)?;
        }
        self.spend(columns.len()).then_some(())?;
        let plan = self.plans.get_or_make(&key, || self.code.decode_plan(kept).ok()).as_ref()?;
        let stored = |shard: usize| {
            let sub_blocks = self.blocks[shard].as_deref().unwrap_or_default().chunks(self.width);
            sub_blocks.map(|sub_block| &sub_block[columns.clone()])
        };
        for (shard, strip) in self.strip.iter_mut().enumerate() {
            strip.clear();
            stored(shard).for_each(|bytes| strip.extend_from_slice(bytes));
            strip.resize(columns.len() * self.code.sub_blocks(), 0);
        }
        plan.run_in_place(&mut self.strip).ok()?;
        self.code.encode(&mut self.strip).ok()?;
        let mut differences = vec![0; columns.len()];
        for &shard in kept {
            for (stored, made) in stored(shard).zip(self.strip[shard].chunks(columns.len())) {
                for (difference, (stored, made)) in
                    differences.iter_mut().zip(stored.iter().zip(made))
                {
                    *difference |= stored ^ made;
                }
            }
        }
        Some(differences.into_iter().map(|difference| difference == 0).collect())
    }

    /// Puts a `stretch` of the strip that holds `columns` into the blocks of `shards`.
    fn copy_back(&mut self, columns: &Range<usize>, stretch: Range<usize>, shards: &[usize]) {
        for &shard in shards {
            let block = self.blocks[shard].as_deref_mut().unwrap_or_default();
            let made = self.strip[shard].chunks(columns.len());
            for (sub_block, made) in block.chunks_mut(self.width).zip(made) {
                sub_block[columns.clone()][stretch.clone()].copy_from_slice(&made[stretch.clone()]);
            }
        }
    }
}

/// The columns that are not `settled`, in runs that take in the short stretches between them.
fn gaps(settled: &Spans, width: usize) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    while let Some(gap) = settled.first_gap(runs.last().map_or(0, |run| run.end)..width) {
        match runs.last_mut() {
            Some(run) if gap.start - run.end < SAME_CAUSE.min(width / 8) => run.end = gap.end,
            _ => runs.push(gap),
        }
    }
    runs
}
