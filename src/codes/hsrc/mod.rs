//! Homomorphic self-repairing codes (Oggier and Datta, 2011).
//!
//! Shard w - 1 holds p(w), where p(X) is a sum of k terms p_i X^(2^i). Since p(a ^ b) is
//! p(a) ^ p(b), shards combine as their points do over GF(2), and any k independent points
//! determine p.

mod subspace;

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::gf;

use self::subspace::Subspace;
use super::census::SetCount;
use super::construction::{Block, Construction, DataRun};
use super::schedule::{Price, shards_of};
use super::solver::Solver;
use super::{RepairStep, Spec, Survivor};
use crate::Error;
use crate::matrix::Matrix;
use crate::plan::{Circuit, Value};

pub(super) struct Hsrc {
    spec: Spec,
    solver: Solver,
}

fn point(shard: usize) -> u8 {
    shard as u8 + 1
}

fn shard_at(point: u8) -> usize {
    usize::from(point) - 1
}

fn span(shards: &[usize]) -> Subspace {
    Subspace::spanned_by(shards.iter().copied().map(point))
}

/// The shards at the points 1, 2, 4, .., which hold the input.
fn data_shards(spec: Spec) -> Vec<usize> {
    (0..spec.data_shards()).map(|i| shard_at(1 << i)).collect()
}

/// For each point in the span of `basis`, a bit for each member whose sum it is.
fn coordinates(basis: &[usize]) -> [u8; 256] {
    let mut points = vec![0];
    for &member in basis {
        points.extend(points.clone().iter().map(|sum| sum ^ point(member)));
    }
    let mut coordinates = [0; 256];
    for (members, &sum) in points.iter().enumerate() {
        coordinates[usize::from(sum)] = members as u8;
    }
    coordinates
}

/// The first `count` independent points among `survivors`.
fn first_basis<'a>(
    survivors: impl Iterator<Item = &'a Survivor>,
    count: usize,
) -> Option<Vec<Survivor>> {
    let mut found = Subspace::default();
    let independent = survivors.filter(|survivor| found.insert(point(survivor.shard)));
    let basis: Vec<Survivor> = independent.take(count).copied().collect();
    (basis.len() == count).then_some(basis)
}

impl Hsrc {
    pub fn new(spec: Spec) -> Self {
        let moore = Matrix::from_fn(spec.shards(), spec.data_shards(), |shard, term| {
            gf::pow(point(shard), 1 << term)
        });
        let from_data = (moore.select_rows(&data_shards(spec)).inverse())
            .expect("a Moore matrix of independent points is invertible");
        let solver = Solver::new(spec, moore.product(&from_data));
        Self { spec, solver }
    }

    fn last_point(&self) -> u8 {
        self.spec.shards() as u8
    }

    /// The cheapest survivors from which all of `wanted` follow: a basis of some subspace around
    /// the wanted points, or else any k independent points.
    fn cheapest_sources(&self, alive: &[Survivor], wanted: &[usize]) -> Option<Vec<Survivor>> {
        let k = self.spec.data_shards();
        let position = |last: Option<&Survivor>| alive.iter().position(|s| Some(s) == last);
        // Among equal prices XOR beats multiplication, and then the caller's order decides.
        let mut best = first_basis(alive.iter(), k).map(|basis| {
            let merit = (Price::of(&basis), Some(usize::MAX));
            (merit, basis)
        });
        span(wanted).explore(self.last_point(), &mut |space| {
            let dimension = space.dimension();
            if dimension > k {
                return false;
            }
            let inside = alive.iter().filter(|s| space.contains(point(s.shard)));
            if let Some(basis) = first_basis(inside, dimension) {
                let merit = (Price::of(&basis), position(basis.last()));
                if best.as_ref().is_none_or(|(to_beat, _)| merit < *to_beat) {
                    best = Some((merit, basis));
                }
            }
            alive.get(..=dimension).is_some_and(|cheapest| {
                let floor = Price::of(cheapest);
                best.as_ref().is_none_or(|((price, _), _)| floor <= *price)
            })
        });
        best.map(|(_, basis)| basis)
    }

    /// Orders the work so that, wherever it can be, a shard is the XOR of two already held.
    fn order(&self, mut held: Vec<usize>, wanted: &[usize]) -> Option<Vec<RepairStep>> {
        let mut steps = Vec::new();
        let mut waiting = wanted.to_vec();
        let mut is_held = [false; 256];
        for &shard in &held {
            is_held[usize::from(point(shard))] = true;
        }
        while !waiting.is_empty() {
            let from_pair = |&lost: &usize| {
                let mate = |shard: usize| point(shard) ^ point(lost);
                let first = *held.iter().find(|&&s| is_held[usize::from(mate(s))])?;
                let pair = vec![first, shard_at(mate(first))];
                Some(RepairStep::from_blocks(pair, vec![lost]))
            };
            let step = waiting.iter().find_map(from_pair).or_else(|| {
                let longer = (waiting.iter()).filter_map(|&lost| self.solver.step(&held, &[lost]));
                longer.min_by_key(|step| step.sources().len())
            })?;
            let rebuilt = step.rebuilds()[0];
            waiting.retain(|&lost| lost != rebuilt);
            held.push(rebuilt);
            is_held[usize::from(point(rebuilt))] = true;
            steps.push(step);
        }
        Some(steps)
    }
}

impl Construction for Hsrc {
    fn spec(&self) -> Spec {
        self.spec
    }

    fn data_run(&self, index: usize) -> DataRun {
        DataRun { shard: shard_at(1 << index), sub_blocks: 0..1 }
    }

    fn schedule(&self, alive: &[Survivor], wanted: &[usize]) -> Option<Vec<RepairStep>> {
        let sources = self.cheapest_sources(alive, wanted)?;
        self.order(shards_of(&sources), wanted)
    }

    /// One pass multiplies, for just enough shards to span the rest, and one pass makes those by
    /// XOR. That reads each source once, where pair after pair would read two for every shard.
    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let mut space = span(held);
        let (outside, inside): (Vec<usize>, Vec<usize>) =
            wanted.iter().partition(|&&shard| space.insert(point(shard)));
        self.solver.rebuild(circuit, held, &outside, stripe);

        let basis = [held, &outside].concat();
        let terms = coordinates(&basis);
        let sums = Matrix::from_fn(inside.len(), basis.len(), |row, member| {
            terms[usize::from(point(inside[row]))] >> member & 1
        });
        let members: Vec<Value> = basis.iter().map(|&shard| stripe[shard][0]).collect();
        for (&shard, sum) in inside.iter().zip(circuit.apply(&sums, &members)) {
            stripe[shard] = vec![sum];
        }
    }

    fn is_decodable(&self, alive: &[usize]) -> bool {
        span(alive).dimension() >= self.spec.data_shards()
    }

    fn shortfall(&self, alive: &[usize]) -> Error {
        self.solver.shortfall(alive)
    }

    /// The data is lost once every survivor lies in one subspace of k - 1 dimensions.
    fn spare_losses(&self, alive: &[usize]) -> usize {
        let too_small = self.spec.data_shards() - 1;
        let mut is_alive = [false; 256];
        for &shard in alive {
            is_alive[usize::from(point(shard))] = true;
        }
        let capacity = (1 << too_small) - 1;
        let mut fullest = 0;
        Subspace::default().explore(self.last_point(), &mut |space| {
            if space.dimension() == too_small {
                let inside = space.points().filter(|&point| is_alive[usize::from(point)]);
                fullest = inside.count().max(fullest);
            }
            space.dimension() < too_small && fullest < capacity
        });
        alive.len() - fullest - 1
    }

    /// Grows sets by one point at a time, which falls inside their span or outside it.
    fn decodable_counts(&self) -> Option<Vec<SetCount>> {
        let n = self.spec.shards();
        let mut counts = vec![SetCount::default(); n + 1];
        let mut by_dimension = vec![0.0; (n + 1).ilog2() as usize + 1];
        by_dimension[0] = 1.0;
        for (size, count) in counts.iter_mut().enumerate() {
            let mut grown = vec![0.0; by_dimension.len() + 1];
            for (dimension, sets) in by_dimension.iter().enumerate() {
                *count.side(dimension >= self.spec.data_shards()) += sets;
                let in_span: usize = (1 << dimension) - 1;
                grown[dimension] += sets * in_span.saturating_sub(size) as f64;
                grown[dimension + 1] += sets * (n - in_span) as f64;
            }
            for (sets, ways) in by_dimension.iter_mut().zip(grown) {
                *sets = ways / (size + 1) as f64;
            }
        }
        Some(counts)
    }
}
