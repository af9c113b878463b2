//! Clay codes (Vajha and others, 2018).
//!
//! The nodes stand in columns of m: the data shards, zero nodes that fill up their last column,
//! then the parity shards. A block has one sub-block for each *plane*, and a plane's digits, base
//! m, pick one node from each column. A picked node's sub-block C stands alone; every other has a
//! *partner* in the picked node of its column. The uncoupled values U = C + γ·partner of a plane
//! are a Reed-Solomon codeword.

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::gf;

use super::Spec;
use super::construction::{Block, Construction, Regenerating};
use crate::Generator;
use crate::matrix::Matrix;
use crate::plan::{Circuit, Value};

const GAMMA: u8 = 2;

/// Up to this many parities, a plane is one step that takes the partners as further inputs. With
/// more, m multiplications for each partner cost more than a pass to uncouple it.
const MOST_PARITIES_FOLDED: usize = 6;

/// For every so many parities, a step on pairs of sub-blocks takes one more pair. The zeros that
/// this multiplies by are few beside a plane's matrix, and it spares the largest plans three
/// quarters of their steps.
const PARITIES_PER_PAIR: usize = 16;

pub(super) struct Clay {
    spec: Spec,
    /// The nodes in a column: m.
    height: usize,
    zeros: usize,
    /// For each column, what its digit is worth in a plane's number.
    place_values: Vec<usize>,
    /// The parity checks of a plane, one row a node.
    checks: Matrix,
}

/// The address of a sub-block.
#[derive(Clone, Copy)]
struct Cell {
    node: usize,
    plane: usize,
}

/// Solves any plane for the uncoupled values of m unknown nodes, and adds a multiple of one more
/// sub-block, its *addend*, to each.
struct PlaneSolver {
    known: Vec<usize>,
    weights: Matrix,
    addend_weight: u8,
}

impl Clay {
    pub fn new(spec: Spec) -> Self {
        let height = spec.parity_shards();
        let columns = spec.shards().div_ceil(height);
        let nodes = columns * height;
        let parity_rows = Generator::Cauchy.parity_rows(nodes - height, height);
        let checks =
            Matrix::from_fn(nodes, height, |node, check| match node.checked_sub(nodes - height) {
                Some(parity) => u8::from(parity == check),
                None => parity_rows[(check, node)],
            });
        Self {
            spec,
            height,
            zeros: nodes - spec.shards(),
            place_values: (0..columns as u32).rev().map(|e| height.pow(e)).collect(),
            checks,
        }
    }

    fn node(&self, shard: usize) -> usize {
        if shard < self.spec.data_shards() { shard } else { shard + self.zeros }
    }

    /// `None` where the plane picks the node.
    fn partner(&self, Cell { node, plane }: Cell) -> Option<Cell> {
        let (row, place) = (node % self.height, self.place_values[node / self.height]);
        let digit = plane / place % self.height;
        (digit != row)
            .then(|| Cell { node: node - row + digit, plane: plane - digit * place + row * place })
    }

    /// The planes that pick `node`: all that its repair needs.
    fn repair_planes(&self, node: usize) -> impl Iterator<Item = usize> {
        let planes = 0..self.spec.sub_blocks();
        planes.filter(move |&plane| self.partner(Cell { node, plane }).is_none())
    }

    /// Sub-blocks by node and plane, all zero.
    fn empty_grid(&self) -> Vec<Block> {
        vec![vec![Value::ZERO; self.spec.sub_blocks()]; self.checks.rows()]
    }

    fn solver_for(&self, unknown: &[usize], addend_weight: u8) -> PlaneSolver {
        let nodes = 0..self.checks.rows();
        let known: Vec<usize> = nodes.filter(|node| !unknown.contains(node)).collect();
        let inverse = (self.checks.select_rows(unknown).inverse())
            .expect("any m parity checks of an MDS code are independent");
        let by_known = self.checks.select_rows(&known).product(&inverse);
        let weights = Matrix::from_fn(self.height, known.len(), |row, i| by_known[(i, row)]);
        PlaneSolver { known, weights, addend_weight }
    }

    /// Applies `matrix`, which has two columns, to each of `pairs`.
    fn mix(&self, circuit: &mut Circuit, matrix: &Matrix, pairs: &[[Value; 2]]) -> Vec<Value> {
        let rows = matrix.rows();
        let mut mixed = Vec::new();
        for batch in pairs.chunks(self.height.div_ceil(PARITIES_PER_PAIR)) {
            let diagonal = Matrix::from_fn(rows * batch.len(), 2 * batch.len(), |row, column| {
                if row / rows == column / 2 { matrix[(row % rows, column % 2)] } else { 0 }
            });
            mixed.extend(circuit.apply(&diagonal, batch.as_flattened()));
        }
        mixed
    }

    /// For each unknown node, what its row of `solver` makes of `plane`, plus its addend.
    fn solve_plane(
        &self,
        circuit: &mut Circuit,
        solver: &PlaneSolver,
        grid: &[Block],
        plane: usize,
        addends: &[Value],
    ) -> Vec<Value> {
        let own = solver.known.iter().map(|&node| grid[node][plane]);
        let partners = solver.known.iter().map(|&node| {
            let partner = self.partner(Cell { node, plane });
            partner.map_or(Value::ZERO, |cell| grid[cell.node][cell.plane])
        });
        if self.height > MOST_PARITIES_FOLDED {
            let adding = |weight| Matrix::from_fn(1, 2, |_, column| [1, weight][column]);
            let pairs: Vec<[Value; 2]> = own.zip(partners).map(Into::into).collect();
            let uncoupled = self.mix(circuit, &adding(GAMMA), &pairs);
            let solved = circuit.apply(&solver.weights, &uncoupled);
            let pairs: Vec<_> = solved.iter().zip(addends).map(|(&u, &added)| [u, added]).collect();
            return self.mix(circuit, &adding(solver.addend_weight), &pairs);
        }
        let known = solver.known.len();
        let inputs: Vec<Value> = own.chain(partners).chain(addends.iter().copied()).collect();
        let folded = Matrix::from_fn(self.height, inputs.len(), |row, input| match input / known {
            0 => solver.weights[(row, input)],
            1 => gf::mul(GAMMA, solver.weights[(row, input - known)]),
            _ if input - 2 * known == row => solver.addend_weight,
            _ => 0,
        });
        circuit.apply(&folded, &inputs)
    }
}

impl Construction for Clay {
    fn spec(&self) -> Spec {
        self.spec
    }

    /// Takes the planes in order of how many erased nodes they pick. A known node's erased partner
    /// then lies in a plane that is done, and two erased partners lie in planes of equal rank.
    fn rebuild(
        &self,
        circuit: &mut Circuit,
        held: &[usize],
        wanted: &[usize],
        stripe: &mut [Block],
    ) {
        let mut grid = self.empty_grid();
        let mut erased = Vec::new();
        for (shard, block) in stripe.iter().enumerate() {
            if held.contains(&shard) {
                grid[self.node(shard)].clone_from(block);
            } else {
                erased.push(self.node(shard));
            }
        }
        let is_erased: Vec<bool> = (0..grid.len()).map(|node| erased.contains(&node)).collect();
        let solver = self.solver_for(&erased, GAMMA);
        let partners_in =
            |plane| (erased.iter()).map(move |&node| self.partner(Cell { node, plane }));
        let mut planes: Vec<usize> = (0..self.spec.sub_blocks()).collect();
        planes.sort_by_cached_key(|&plane| partners_in(plane).filter(Option::is_none).count());

        let coupling = Matrix::from_fn(2, 2, |row, column| if row == column { 1 } else { GAMMA });
        let recoupling = coupling.inverse().expect("γ² is not 1");
        for plane in planes {
            let addends: Vec<Value> = partners_in(plane)
                .map(|partner| match partner {
                    Some(cell) if !is_erased[cell.node] => grid[cell.node][cell.plane],
                    _ => Value::ZERO,
                })
                .collect();
            let solved = self.solve_plane(circuit, &solver, &grid, plane, &addends);

            // Two erased partners stay uncoupled until the later of their planes is solved.
            let mut couples = Vec::new();
            for ((&node, value), partner) in erased.iter().zip(solved).zip(partners_in(plane)) {
                grid[node][plane] = value;
                let earlier = partner.filter(|cell| cell.plane < plane && is_erased[cell.node]);
                couples.extend(earlier.map(|cell| [Cell { node, plane }, cell]));
            }
            let uncoupled: Vec<_> =
                couples.iter().map(|cells| cells.map(|cell| grid[cell.node][cell.plane])).collect();
            let coupled = self.mix(circuit, &recoupling, &uncoupled);
            for (cell, value) in couples.as_flattened().iter().zip(coupled) {
                grid[cell.node][cell.plane] = value;
            }
        }
        for &shard in wanted {
            stripe[shard] = core::mem::take(&mut grid[self.node(shard)]);
        }
    }

    fn regenerating(&self) -> Option<&dyn Regenerating> {
        Some(self)
    }
}

impl Regenerating for Clay {
    fn assist(
        &self,
        _circuit: &mut Circuit,
        _helper: usize,
        lost: usize,
        block: &[Value],
    ) -> Block {
        let planes = self.repair_planes(self.node(lost));
        planes.map(|plane| block[plane]).collect()
    }

    /// In a repair plane only the lost node's column is unknown. Solving it gives the lost
    /// sub-block of that plane and, as (U + C) / γ, the lost partner of each of its neighbours.
    fn regenerate(
        &self,
        circuit: &mut Circuit,
        lost: usize,
        helpers: &[usize],
        pieces: &[Block],
    ) -> Block {
        let lost = self.node(lost);
        let planes: Vec<usize> = self.repair_planes(lost).collect();
        let mut grid = self.empty_grid();
        for (&helper, piece) in helpers.iter().zip(pieces) {
            for (&plane, &value) in planes.iter().zip(piece) {
                grid[self.node(helper)][plane] = value;
            }
        }

        let top = lost - lost % self.height;
        let column: Vec<usize> = (top..top + self.height).collect();
        let weight = gf::inv(GAMMA);
        let mut solver = self.solver_for(&column, weight);
        for row in (0..self.height).filter(|row| top + row != lost) {
            for entry in solver.weights.row_mut(row) {
                *entry = gf::mul(*entry, weight);
            }
        }

        let mut block = vec![Value::ZERO; self.spec.sub_blocks()];
        for plane in planes {
            let addends: Vec<Value> = column.iter().map(|&node| grid[node][plane]).collect();
            let solved = self.solve_plane(circuit, &solver, &grid, plane, &addends);
            for (&node, value) in column.iter().zip(solved) {
                let partner = self.partner(Cell { node, plane });
                block[partner.map_or(plane, |cell| cell.plane)] = value;
            }
        }
        block
    }
}
