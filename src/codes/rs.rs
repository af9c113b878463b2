//! Reed-Solomon codes, under any of the named generators.

use alloc::vec;
use alloc::vec::Vec;

use super::census::{self, Checks, SetCount};
use super::construction::{Block, Construction, any_k, complement, too_few};
use super::schedule::shards_of;
use super::solver::Solver;
use super::{RepairStep, Spec, Survivor};
use crate::plan::Circuit;
use crate::{Error, Generator};

pub(super) struct Rs {
    spec: Spec,
    solver: Solver,
    /// Present for the shapes of ISA-L's Vandermonde matrix that are not MDS.
    irregular: Option<Checks>,
}

impl Rs {
    pub fn new(spec: Spec, generator: Generator) -> Self {
        let (k, m) = (spec.data_shards(), spec.parity_shards());
        let parity_rows = generator.parity_rows(k, m);
        Self {
            spec,
            solver: Solver::systematic(spec, &parity_rows).with_points(generator.points(k + m)),
            irregular: (!generator.is_mds(k, m)).then(|| Checks::new(&parity_rows)),
        }
    }

    /// The losses that the rows 2^(r*j) survive at any size. After losing p of them, m / (p + 1)
    /// consecutive ones remain, and those are a true Vandermonde matrix.
    fn vandermonde_guarantee(&self) -> usize {
        let m = self.spec.parity_shards();
        (0..m).map(|p| p + m / (p + 1)).fold(m, usize::min)
    }
}

impl Construction for Rs {
    fn spec(&self) -> Spec {
        self.spec
    }

    fn schedule(&self, alive: &[Survivor], wanted: &[usize]) -> Option<Vec<RepairStep>> {
        match self.irregular {
            Some(_) => Some(vec![self.solver.step(&shards_of(alive), wanted)?]),
            None => any_k(self.spec, alive, wanted),
        }
    }

    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        self.solver.rebuild(circuit, held, wanted, stripe);
    }

    fn is_decodable(&self, alive: &[usize]) -> bool {
        alive.len() >= self.spec.data_shards()
            && (self.irregular.is_none() || self.solver.is_decodable(alive))
    }

    fn shortfall(&self, alive: &[usize]) -> Error {
        match self.irregular {
            Some(_) => self.solver.shortfall(alive),
            None => too_few(self.spec, alive),
        }
    }

    fn spare_losses(&self, alive: &[usize]) -> usize {
        let surplus = alive.len() - self.spec.data_shards();
        self.irregular.as_ref().map_or(surplus, |checks| {
            let lost = complement(self.spec, alive);
            let proved = self.vandermonde_guarantee().saturating_sub(lost.len());
            checks.spare_losses(&lost, proved..=surplus)
        })
    }

    fn decodable_counts(&self) -> Option<Vec<SetCount>> {
        match &self.irregular {
            Some(checks) => checks.decodable_counts(),
            None => Some(census::of_mds(self.spec)),
        }
    }
}
