//! Locally repairable codes (Huang and others, 2012).
//!
//! The k data shards come first, then one XOR parity for each group, then the global parities.

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::{ROWS_IN_ONE_PASS, gf};

use super::census::{Checks, SetCount, binomials};
use super::construction::{Block, Construction, complement};
use super::schedule::{Price, shards_of};
use super::solver::Solver;
use super::{RepairStep, Spec, Survivor};
use crate::Error;
use crate::matrix::Matrix;
use crate::plan::Circuit;

/// GF(16) x GF(16) has this many lines through the origin, each with 15 other points.
const LINES: usize = 17;
const POINTS_ON_LINE: usize = 15;

pub(super) struct Lrc {
    spec: Spec,
    /// The shards of each group, its local parity last.
    groups: Vec<Vec<usize>>,
    globals: usize,
    /// Whether it survives every pattern that any code with these groups could.
    maximal: bool,
    solver: Solver,
    checks: Checks,
}

impl Lrc {
    pub fn new(spec: Spec, group_count: usize) -> Self {
        let (k, m) = (spec.data_shards(), spec.parity_shards());
        let globals = m - group_count;
        let on_lines =
            globals <= 2 && group_count <= LINES && k.div_ceil(group_count) <= POINTS_ON_LINE;

        let start = |group: usize| group * (k / group_count) + group.min(k % group_count);
        let mut parity_rows = Matrix::zero(m, k);
        let mut groups = Vec::new();
        for group in 0..group_count {
            let data = start(group)..start(group + 1);
            for (place, shard) in data.clone().enumerate() {
                parity_rows[(group, shard)] = 1;
                for global in 0..globals {
                    parity_rows[(group_count + global, shard)] = if on_lines {
                        gf::pow(point_on_line(group, place), global + 1)
                    } else {
                        // A Cauchy matrix scaled so that the groups split up its first row.
                        gf::div((k ^ shard) as u8, ((k + 1 + global) ^ shard) as u8)
                    };
                }
            }
            groups.push(data.chain([k + group]).collect());
        }
        Self {
            spec,
            groups,
            globals,
            maximal: on_lines || globals <= 1,
            solver: Solver::systematic(spec, &parity_rows),
            checks: Checks::new(&parity_rows),
        }
    }

    /// The rest of the group of `lost`, if it has one and all of that is `held`.
    fn local_sources(&self, lost: usize, held: &[usize]) -> Option<Vec<usize>> {
        let mut others = self.groups.iter().find(|group| group.contains(&lost))?.clone();
        others.retain(|&shard| shard != lost);
        others.iter().all(|shard| held.contains(shard)).then_some(others)
    }

    /// A group makes up for one loss of its own. A maximal code survives exactly the patterns in
    /// which the other losses, the excess, are no more than the global parities.
    fn count_by_excess(&self) -> Vec<SetCount> {
        let (n, fatal) = (self.spec.shards(), self.globals + 1);
        // ways[losses][excess, capped at fatal], over the shards considered so far
        let mut ways = vec![vec![0.0; fatal + 1]; n + 1];
        for (losses, sets) in binomials(self.globals).into_iter().enumerate() {
            ways[losses][losses] = sets;
        }
        for group in &self.groups {
            let mut next = vec![vec![0.0; fatal + 1]; n + 1];
            for (here, sets) in binomials(group.len()).into_iter().enumerate() {
                for (before, after) in ways.iter().zip(&mut next[here..]) {
                    for (excess, count) in before.iter().enumerate() {
                        after[fatal.min(excess + here.saturating_sub(1))] += count * sets;
                    }
                }
            }
            ways = next;
        }
        let by_survivors = ways.iter().rev().map(|by_excess| SetCount {
            decodable: by_excess[..fatal].iter().sum(),
            undecodable: by_excess[fatal],
        });
        by_survivors.collect()
    }
}

/// A byte as a point of GF(16) x GF(16). Points of two lines never have equal sums, which is what
/// lets two global parities settle two losses in each of two groups.
fn point_on_line(line: usize, place: usize) -> u8 {
    let along = place as u8 + 1;
    match line {
        0 => along,
        _ => along << 4 | nibble_product(along, line as u8 - 1),
    }
}

/// Multiplication in GF(16), modulo x^4 + x + 1.
fn nibble_product(a: u8, b: u8) -> u8 {
    (0..4).rev().fold(0, |sum, bit| {
        let doubled = (sum << 1) ^ ((sum >> 3) * 0x13);
        doubled ^ ((b >> bit & 1) * a)
    })
}

impl Construction for Lrc {
    fn spec(&self) -> Spec {
        self.spec
    }

    fn schedule(&self, alive: &[Survivor], wanted: &[usize]) -> Option<Vec<RepairStep>> {
        let held = shards_of(alive);
        let local_step = |&lost: &usize| {
            Some(RepairStep::from_blocks(self.local_sources(lost, &held)?, vec![lost]))
        };
        let local: Option<Vec<RepairStep>> = wanted.iter().map(local_step).collect();
        let global = self.solver.step(&held, wanted).map(|step| vec![step]);
        let routes = [local, global].into_iter().flatten();
        routes.min_by_key(|steps| Price::of_steps(steps, alive))
    }

    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let (local, global): (Vec<usize>, Vec<usize>) =
            wanted.iter().partition(|&&lost| self.local_sources(lost, held).is_some());
        // A group's XOR is cheaper in a spare row of a pass than in a pass of its own.
        if !global.is_empty() && wanted.len() <= ROWS_IN_ONE_PASS {
            return self.solver.rebuild(circuit, held, &[local, global].concat(), stripe);
        }
        self.solver.rebuild(circuit, held, &global, stripe);
        for lost in local {
            self.solver.rebuild(circuit, held, &[lost], stripe);
        }
    }

    fn is_decodable(&self, alive: &[usize]) -> bool {
        self.solver.is_decodable(alive)
    }

    fn shortfall(&self, alive: &[usize]) -> Error {
        self.solver.shortfall(alive)
    }

    fn spare_losses(&self, alive: &[usize]) -> usize {
        let lost = complement(self.spec, alive);
        let is_hit = |group: &&Vec<usize>| group.iter().any(|shard| lost.contains(shard));
        let groups_hit = self.groups.iter().filter(is_hit).count();
        // Each further loss can add to the excess, except the first to fall in any group.
        let most = self.globals + groups_hit.max(1) - lost.len();
        let proved =
            if self.maximal { most } else { (self.globals + 1).saturating_sub(lost.len()) };
        self.checks.spare_losses(&lost, proved..=most)
    }

    fn decodable_counts(&self) -> Option<Vec<SetCount>> {
        if self.maximal { Some(self.count_by_excess()) } else { self.checks.decodable_counts() }
    }
}
