//! Clay codes (Vajha and others, 2018).
//!
//! The nodes stand in columns of m: the data shards, zero nodes that fill up their last column,
//! then the parity shards. A block has one sub-block for each *plane*, and a plane's digits, base
//! m, pick one node from each column. A picked node's sub-block C stands alone; every other has a
//! *partner* in the picked node of its column. The uncoupled values U = C + γ·partner of a plane
//! are a Reed-Solomon codeword.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::gf;

use super::Spec;
use super::construction::{Block, Construction, Regenerating};
use crate::Generator;
use crate::matrix::Matrix;
use crate::plan::{Circuit, Value};

const GAMMA: u8 = 2;

/// Partners that are fewer planes apart are uncoupled together, and one waits in scratch for its
/// plane. Further apart, it would have left the cache by then.
const NEAR_PLANES: usize = 256;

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

/// Solves one plane after another for the uncoupled values of m unknown nodes.
struct PlaneSolver {
    known: Vec<usize>,
    is_known: Vec<bool>,
    weights: Matrix,
    /// Uncoupled values of known nodes that earlier planes gave, by plane and node.
    waiting: BTreeMap<[usize; 2], Value>,
}

/// Takes a sub-block and its partner to their uncoupled values.
fn uncoupling() -> Matrix {
    Matrix::from_fn(2, 2, |row, column| if row == column { 1 } else { GAMMA })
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

    /// The node of `column` that `plane` picks.
    fn picked(&self, plane: usize, column: usize) -> usize {
        column * self.height + plane / self.place_values[column] % self.height
    }

    /// `None` where the plane picks the node.
    fn partner(&self, Cell { node, plane }: Cell) -> Option<Cell> {
        let column = node / self.height;
        let (picked, place) = (self.picked(plane, column), self.place_values[column]);
        (picked != node)
            .then(|| Cell { node: picked, plane: plane + node * place - picked * place })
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

    fn solver_for(&self, unknown: &[usize]) -> PlaneSolver {
        let nodes = 0..self.checks.rows();
        let is_known: Vec<bool> = nodes.clone().map(|node| !unknown.contains(&node)).collect();
        let known: Vec<usize> = nodes.filter(|&node| is_known[node]).collect();
        let inverse = (self.checks.select_rows(unknown).inverse())
            .expect("any m parity checks of an MDS code are independent");
        let by_known = self.checks.select_rows(&known).product(&inverse);
        let weights = Matrix::from_fn(self.height, known.len(), |row, i| by_known[(i, row)]);
        PlaneSolver { known, is_known, weights, waiting: BTreeMap::new() }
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

    /// The uncoupled values of the unknown nodes in `plane`. The known nodes' sub-blocks and their
    /// partners must be in `grid`.
    fn solve_plane(
        &self,
        circuit: &mut Circuit,
        solver: &mut PlaneSolver,
        grid: &[Block],
        plane: usize,
    ) -> Vec<Value> {
        let mut uncoupled: Block = solver.known.iter().map(|&node| grid[node][plane]).collect();
        let mut weights = solver.weights.clone();
        let (mut pairs, mut partners) = (Vec::new(), Vec::new());
        for (place, &node) in solver.known.iter().enumerate() {
            let Some(partner) = self.partner(Cell { node, plane }) else { continue };
            let pair = [uncoupled[place], grid[partner.node][partner.plane]];
            if let Some(value) = solver.waiting.remove(&[plane, node]) {
                uncoupled[place] = value;
            } else if pair[0] == Value::ZERO {
                // The weights can take in γ, which saves a pass.
                uncoupled[place] = pair[1];
                for row in 0..self.height {
                    weights.row_mut(row)[place] = gf::mul(GAMMA, weights[(row, place)]);
                }
            } else if pair[1] != Value::ZERO {
                pairs.push(pair);
                partners.push((place, partner));
            }
        }
        // The second value of a pair is computed only if a later plane takes it.
        let mixed = self.mix(circuit, &uncoupling(), &pairs);
        for ((place, partner), values) in partners.into_iter().zip(mixed.chunks(2)) {
            uncoupled[place] = values[0];
            if solver.is_known[partner.node]
                && (plane..plane + NEAR_PLANES).contains(&partner.plane)
            {
                solver.waiting.insert([partner.plane, partner.node], values[1]);
            }
        }
        circuit.apply(&weights, &uncoupled)
    }
}

impl Construction for Clay {
    fn spec(&self) -> Spec {
        self.spec
    }

    /// Takes the planes in order, but with each digit going through its column's known nodes first.
    /// A known node's erased partner then lies in a plane that is done.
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
        let mut solver = self.solver_for(&erased);
        let mut planes: Vec<usize> = (0..self.spec.sub_blocks()).collect();
        planes.sort_by_cached_key(|&plane| {
            let picked = (0..self.place_values.len()).map(|column| self.picked(plane, column));
            Vec::from_iter(picked.map(|node| (!solver.is_known[node], node)))
        });

        let coupling = uncoupling().inverse().expect("γ² is not 1");
        // From an erased node's U and its partner's C, to its own C and its partner's U.
        let exchange = Matrix::from_fn(2, 2, |row, column| {
            [1, GAMMA, 1 ^ gf::mul(GAMMA, GAMMA)][row + column]
        });
        let wanted_nodes: Vec<usize> = wanted.iter().map(|&shard| self.node(shard)).collect();
        for plane in planes {
            let solved = self.solve_plane(circuit, &mut solver, &grid, plane);
            let (mut with_known, mut with_erased) = (Vec::new(), Vec::new());
            for (&node, value) in erased.iter().zip(solved) {
                grid[node][plane] = value;
                let cell = Cell { node, plane };
                match self.partner(cell) {
                    Some(partner) if solver.is_known[partner.node] => {
                        with_known.push([cell, partner])
                    }
                    // Two erased partners stay uncoupled until the later of their planes is solved.
                    Some(partner) if partner.plane < plane => with_erased.push([cell, partner]),
                    _ => {}
                }
            }
            let values_of = |couples: &[[Cell; 2]]| {
                let value = |cell: Cell| grid[cell.node][cell.plane];
                Vec::from_iter(couples.iter().map(|cells| cells.map(value)))
            };
            let exchanged = self.mix(circuit, &exchange, &values_of(&with_known));
            let coupled = self.mix(circuit, &coupling, &values_of(&with_erased));
            for ([cell, partner], values) in with_known.iter().zip(exchanged.chunks(2)) {
                grid[cell.node][plane] = values[0];
                // Then nothing needs the sub-block itself, and its pass is dropped.
                if !wanted_nodes.contains(&cell.node) {
                    solver.waiting.insert([partner.plane, partner.node], values[1]);
                }
            }
            for (cell, value) in with_erased.as_flattened().iter().zip(coupled) {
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
        let mut solver = self.solver_for(&column);
        let to_partner = Matrix::from_fn(1, 2, |_, _| gf::inv(GAMMA));

        let mut block = vec![Value::ZERO; self.spec.sub_blocks()];
        for plane in planes {
            let solved = self.solve_plane(circuit, &mut solver, &grid, plane);
            let (mut pairs, mut partners) = (Vec::new(), Vec::new());
            for (&node, value) in column.iter().zip(solved) {
                match self.partner(Cell { node, plane }) {
                    None => block[plane] = value,
                    Some(partner) => {
                        pairs.push([value, grid[node][plane]]);
                        partners.push(partner);
                    }
                }
            }
            for (partner, value) in partners.iter().zip(self.mix(circuit, &to_partner, &pairs)) {
                block[partner.plane] = value;
            }
        }
        block
    }
}
