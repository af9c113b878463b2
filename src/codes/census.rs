//! Counts the sets of survivors that decode.

use alloc::borrow::ToOwned;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use reknit_kernels::gf;

use super::Spec;
use crate::matrix::Matrix;

/// The multiplications that a search through loss patterns may take: a fraction of a second.
const SEARCH_BUDGET: f64 = (1 << 26) as f64;

/// How the sets of survivors of one size divide.
///
/// The counts reach 10^75, hence floating point. Neither is got by subtracting rounded numbers,
/// so a tiny share of failures keeps its precision.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SetCount {
    /// Sets from which the input can be decoded.
    pub decodable: f64,
    /// All the others.
    pub undecodable: f64,
}

impl SetCount {
    pub(super) fn side(&mut self, decodable: bool) -> &mut f64 {
        if decodable { &mut self.decodable } else { &mut self.undecodable }
    }
}

/// Row `n` of Pascal's triangle.
pub(super) fn binomials(n: usize) -> Vec<f64> {
    let mut row = vec![0.0; n + 1];
    row[0] = 1.0;
    for filled in 1..=n {
        for chosen in (1..=filled).rev() {
            row[chosen] += row[chosen - 1];
        }
    }
    row
}

pub(super) fn of_mds(spec: Spec) -> Vec<SetCount> {
    let mut counts = vec![SetCount::default(); spec.shards() + 1];
    for (alive, sets) in binomials(spec.shards()).into_iter().enumerate() {
        *counts[alive].side(alive >= spec.data_shards()) = sets;
    }
    counts
}

/// The columns of a parity-check matrix, one a shard, for codes too irregular for a formula.
/// Losses are survived exactly when their columns are independent.
pub(super) struct Checks {
    height: usize,
    columns: Vec<u8>,
}

impl Checks {
    /// For the systematic code with these parity rows.
    pub fn new(parity_rows: &Matrix) -> Self {
        let (k, m) = (parity_rows.columns(), parity_rows.rows());
        let entry = |shard: usize, row: usize| match shard.checked_sub(k) {
            Some(parity) => u8::from(parity == row),
            None => parity_rows[(row, shard)],
        };
        let columns = (0..k + m).flat_map(|shard| (0..m).map(move |row| entry(shard, row)));
        Self { height: m, columns: columns.collect() }
    }

    /// `None` if there are too many loss patterns to try.
    pub fn decodable_counts(&self) -> Option<Vec<SetCount>> {
        let survived = self.survived(self.height)?;
        let by_losses = binomials(self.len()).into_iter().enumerate();
        let counts = by_losses.rev().map(|(losses, sets)| {
            let decodable = survived.get(losses).copied().unwrap_or(0.0);
            SetCount { decodable, undecodable: sets - decodable }
        });
        Some(counts.collect())
    }

    /// The further losses that a decodable set survives, which is known to be within `bounds`.
    /// If there are too many patterns to try, the most that could be proved.
    pub fn spare_losses(&self, lost: &[usize], bounds: RangeInclusive<usize>) -> usize {
        let (proved, most) = bounds.into_inner();
        if proved >= most {
            return proved;
        }
        let rest = self.after_losing(lost);
        let sets = binomials(rest.len());
        let survives_all = |&losses: &usize| {
            (rest.survived(losses)).is_some_and(|survived| survived[losses] == sets[losses])
        };
        let beyond = (proved + 1..=most).take_while(survives_all);
        beyond.last().unwrap_or(proved)
    }

    fn len(&self) -> usize {
        self.columns.len() / self.height
    }

    /// The columns of the other shards, modulo those of `lost`, which are independent.
    fn after_losing(&self, lost: &[usize]) -> Self {
        let height = self.height;
        let mut columns = self.columns.clone();
        for &shard in lost {
            let pivot = columns[shard * height..][..height].to_vec();
            eliminate(&pivot, &mut columns);
        }
        let others = columns.chunks(height).enumerate();
        let others = others.filter(|(shard, _)| !lost.contains(shard));
        Self { height, columns: others.flat_map(|(_, column)| column).copied().collect() }
    }

    /// How many patterns of 0, 1, .. `most` losses are survived.
    fn survived(&self, most: usize) -> Option<Vec<f64>> {
        let patterns: f64 = binomials(self.len()).iter().take(most + 1).sum();
        (patterns * self.height as f64 <= SEARCH_BUDGET).then(|| {
            let mut counts = vec![0.0; most + 1];
            counts[0] = 1.0;
            self.count_independent(&self.columns, &mut counts[1..]);
            counts
        })
    }

    /// Adds the independent sets of `columns` with i + 1 members to `counts[i]`.
    fn count_independent(&self, columns: &[u8], counts: &mut [f64]) {
        let Some((singles, larger)) = counts.split_first_mut() else {
            return;
        };
        let mut later = Vec::new();
        for (index, column) in columns.chunks(self.height).enumerate() {
            if column.iter().all(|&entry| entry == 0) {
                continue;
            }
            *singles += 1.0;
            if !larger.is_empty() {
                columns[(index + 1) * self.height..].clone_into(&mut later);
                eliminate(column, &mut later);
                self.count_independent(&later, larger);
            }
        }
    }
}

/// Reduces each of `columns` modulo `pivot`, so that its multiples become zero.
fn eliminate(pivot: &[u8], columns: &mut [u8]) {
    let Some(lead) = pivot.iter().position(|&entry| entry != 0) else {
        return;
    };
    for column in columns.chunks_mut(pivot.len()) {
        let factor = gf::div(column[lead], pivot[lead]);
        for (entry, &by) in column.iter_mut().zip(pivot).skip(lead) {
            *entry ^= gf::mul(factor, by);
        }
    }
}
