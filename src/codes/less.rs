//! LESS (FAST 2026): an MDS code whose helpers each send one range of their block.
//!
//! The shards stand in α + 1 *groups*, and there is a *check set* for each group. Every sub-block
//! is in two sets: its own group's and one other, a different one for each sub-block of a shard.
//! Each set is a Reed-Solomon codeword with m parities, so it alone repairs a shard of its group.
//!
//! ```text
//! less:4+2         group 0     group 1     group 2
//! shard            0     1     2     3     4     5
//! sub-block 0     0,2   0,2   1,0   1,0   2,0   2,0     its two sets
//! sub-block 1     0,1   0,1   1,2   1,2   2,1   2,1
//! ```
//!
//! A sub-block has the same weights in both of its sets, so any α sets imply the last.

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::gf;

use super::construction::{Block, Construction, Regenerating, too_few_helpers};
use super::schedule::shards_of;
use super::spec::less_shapes;
use super::{Spec, Survivor};
use crate::Error;
use crate::matrix::Matrix;
use crate::plan::{Circuit, Value};

pub(super) struct Less {
    spec: Spec,
    /// Of each shard.
    groups: Vec<usize>,
    /// Shard by shard.
    cells: Vec<Cell>,
}

/// A sub-block's place in the checks.
#[derive(Clone, Copy)]
struct Cell {
    sets: [usize; 2],
    /// Its weight in check u of either set is this to the power u.
    point: u8,
}

/// What is known of a stripe.
struct Grid {
    /// In the order of the cells.
    cells: Vec<Known>,
    /// For each set, the m checks of each batch of its cells that has been summed.
    sums: Vec<Vec<Block>>,
}

#[derive(Clone, Copy)]
enum Known {
    Not,
    Is(Value),
    /// Its part in the checks of both its sets is among their sums.
    Summed,
}

impl Less {
    pub fn new(spec: Spec) -> Self {
        let (n, alpha) = (spec.shards(), spec.sub_blocks());
        let element = less_shapes::element(spec);
        let (mut groups, mut cells) = (Vec::new(), Vec::new());
        for group in 0..=alpha {
            // Dealing out 0..n makes the groups as equal as can be, the larger ones first.
            for rank in (group..n).step_by(alpha + 1) {
                groups.push(group);
                cells.extend((0..alpha).map(|j| Cell {
                    sets: [group, if j == group { alpha } else { j }],
                    point: gf::pow(element, rank * alpha + j),
                }));
            }
        }
        Self { spec, groups, cells }
    }

    /// The cells of `shard` that are in `set`.
    fn share(&self, shard: usize, set: usize) -> impl Iterator<Item = usize> {
        let alpha = self.spec.sub_blocks();
        (shard * alpha..(shard + 1) * alpha)
            .filter(move |&cell| self.cells[cell].sets.contains(&set))
    }

    fn empty_grid(&self) -> Grid {
        let sets = self.spec.sub_blocks() + 1;
        Grid { cells: vec![Known::Not; self.cells.len()], sums: vec![Vec::new(); sets] }
    }

    fn block(&self, grid: &Grid, shard: usize) -> Block {
        grid.known(self.share(shard, self.groups[shard])).1
    }

    /// The cells that are in any of `sets`.
    fn members(&self, sets: &[usize]) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&cell| self.cells[cell].sets.iter().any(|s| sets.contains(s)))
    }

    /// The m checks of each of `sets`, as far as they concern `cells`.
    fn checks(&self, sets: &[usize], cells: &[usize]) -> Matrix {
        let m = self.spec.parity_shards();
        Matrix::from_fn(m * sets.len(), cells.len(), |row, column| {
            let cell = self.cells[cells[column]];
            if cell.sets.contains(&sets[row / m]) { gf::pow(cell.point, row % m) } else { 0 }
        })
    }

    /// Sums the checks of the cells that two of `sets` have in common, once for both.
    fn share_sums(&self, circuit: &mut Circuit, grid: &mut Grid, sets: &[usize]) {
        for (index, &set) in sets.iter().enumerate() {
            for other in &sets[..index] {
                let is_common = |&cell: &usize| self.cells[cell].sets.contains(other);
                let (cells, values) = grid.known(self.members(&[set]).filter(is_common));
                // The m sums stand in for the cells, and pay for their pass if they are two fewer.
                if cells.len() >= self.spec.parity_shards() + 2 {
                    let sums = circuit.apply(&self.checks(&[set], &cells), &values);
                    grid.sums[*other].push(sums.clone());
                    grid.sums[set].push(sums);
                    cells.into_iter().for_each(|cell| grid.cells[cell] = Known::Summed);
                }
            }
        }
    }

    /// Fills in the unknown cells of `sets`, which are as many as their checks.
    fn solve(&self, circuit: &mut Circuit, grid: &mut Grid, sets: &[usize], way: Way) {
        let m = self.spec.parity_shards();
        let mut sums = Vec::new();
        for &set in sets {
            let mut batches = grid.sums[set].concat();
            if let Way::SumsFirst = way {
                let (cells, values) = grid.known(self.members(&[set]));
                batches.extend(circuit.apply(&self.checks(&[set], &cells), &values));
            }
            let adding = Matrix::from_fn(m, batches.len(), |row, sum| u8::from(sum % m == row));
            sums.extend(circuit.apply(&adding, &batches));
        }
        let (cells, values) = match way {
            Way::OneMatrix => grid.known(self.members(sets)),
            Way::SumsFirst => Default::default(),
        };

        let is_unknown = |&cell: &usize| matches!(grid.cells[cell], Known::Not);
        let unknown: Vec<usize> = self.members(sets).filter(is_unknown).collect();
        let inverse = self.checks(sets, &unknown).inverse().expect("every shape is MDS");
        let by_cell = inverse.product(&self.checks(sets, &cells));
        let weights = Matrix::from_fn(unknown.len(), cells.len() + sums.len(), |row, input| {
            input
                .checked_sub(cells.len())
                .map_or_else(|| by_cell[(row, input)], |sum| inverse[(row, sum)])
        });
        for (cell, value) in
            unknown.into_iter().zip(circuit.apply(&weights, &[values, sums].concat()))
        {
            grid.cells[cell] = Known::Is(value);
        }
    }
}

impl Grid {
    /// Those of `cells` that are known and not yet summed, and their values.
    fn known(&self, cells: impl Iterator<Item = usize>) -> (Vec<usize>, Block) {
        let with_value = |cell: usize| match self.cells[cell] {
            Known::Is(value) => Some((cell, value)),
            Known::Not | Known::Summed => None,
        };
        cells.filter_map(with_value).unzip()
    }
}

/// How to get unknown cells from the known ones.
#[derive(Clone, Copy)]
enum Way {
    OneMatrix,
    /// Sums each check over its known cells, and then solves a small system.
    SumsFirst,
}

impl Construction for Less {
    fn spec(&self) -> Spec {
        self.spec
    }

    /// The set of a group without losses lacks just m cells, so those sets are solved first, one
    /// by one. The others are solved together, but for the largest, which they imply.
    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let (k, alpha) = (self.spec.data_shards(), self.spec.sub_blocks());
        let held = &held[..k];
        let mut grid = self.empty_grid();
        for &shard in held {
            for (cell, &value) in grid.cells[shard * alpha..].iter_mut().zip(&stripe[shard]) {
                *cell = Known::Is(value);
            }
        }
        let is_whole = |&group: &usize| {
            (0..stripe.len()).all(|shard| self.groups[shard] != group || held.contains(&shard))
        };
        let (whole, harmed): (Vec<usize>, Vec<usize>) = (0..=alpha).partition(is_whole);
        let sets = [&whole, &harmed[1..]].concat();

        // A set has about 2/(α + 1) of the cells, and going through it makes all m erased shards.
        if wanted.len() * (alpha + 1) < 2 * self.spec.parity_shards() {
            self.solve(circuit, &mut grid, &sets, Way::OneMatrix);
        } else {
            self.share_sums(circuit, &mut grid, &sets);
            for set in whole {
                self.solve(circuit, &mut grid, &[set], Way::OneMatrix);
            }
            let way = if harmed.len() > 2 { Way::SumsFirst } else { Way::OneMatrix };
            self.solve(circuit, &mut grid, &harmed[1..], way);
        }
        for &shard in wanted {
            stripe[shard] = self.block(&grid, shard);
        }
    }

    fn regenerating(&self) -> Option<&dyn Regenerating> {
        Some(self)
    }
}

impl Regenerating for Less {
    fn are_mates(&self, shard: usize, other: usize) -> bool {
        self.groups[shard] == self.groups[other]
    }

    /// Any cells of the set will do, if they are all but m. A mate brings α, and any other one.
    fn helpers(&self, lost: usize, offers: &[Survivor]) -> Result<Vec<usize>, Error> {
        let alpha = self.spec.sub_blocks();
        let mut group: Vec<usize> = (0..self.groups.len()).collect();
        group.retain(|&shard| self.are_mates(lost, shard));
        let cells_needed = self.spec.data_shards() + (alpha - 1) * group.len();
        let (mates, others): (Vec<Survivor>, Vec<Survivor>) =
            offers.iter().partition(|offer| group.contains(&offer.shard));
        let cost = |senders: &[Survivor]| senders.iter().map(|s| u64::from(s.cost)).sum::<u64>();
        // Every choice sends as much, so among equals take the most mates: the fewest reads.
        let cheapest = (0..=mates.len())
            .rev()
            .filter_map(|count| {
                Some((&mates[..count], others.get(..cells_needed - alpha * count)?))
            })
            .min_by_key(|(mates, others)| alpha as u64 * cost(mates) + cost(others));
        match cheapest {
            Some((mates, others)) => Ok(shards_of(&[mates, others].concat())),
            None if Some(offers.len()) < self.spec.helpers() => {
                Err(too_few_helpers(self.spec, offers))
            }
            None => {
                group
                    .retain(|&shard| shard != lost && mates.iter().all(|mate| mate.shard != shard));
                Err(Error::MissingHelpers { lost, missing: group })
            }
        }
    }

    fn assist(&self, _circuit: &mut Circuit, helper: usize, lost: usize, block: &[Value]) -> Block {
        self.share(helper, self.groups[lost]).map(|cell| block[cell % block.len()]).collect()
    }

    fn regenerate(
        &self,
        circuit: &mut Circuit,
        lost: usize,
        helpers: &[usize],
        pieces: &[Block],
    ) -> Block {
        let set = self.groups[lost];
        let mut grid = self.empty_grid();
        for (&helper, piece) in helpers.iter().zip(pieces) {
            for (cell, &value) in self.share(helper, set).zip(piece) {
                grid.cells[cell] = Known::Is(value);
            }
        }
        self.solve(circuit, &mut grid, &[set], Way::OneMatrix);
        self.block(&grid, lost)
    }
}
