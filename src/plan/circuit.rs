//! Algebra on sub-blocks that do not exist yet.

use alloc::vec::Vec;

use reknit_kernels::{Buffer, Kernel, Region};

use super::{Plan, compile};
use crate::matrix::Matrix;

/// A sub-block: of a source, or a linear combination of earlier values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Value(pub(super) u32);

impl Value {
    pub const ZERO: Self = Self(0);
}

/// Values computed together, from the same inputs.
pub(super) struct Gate {
    /// Ascending, and without zero.
    pub inputs: Vec<Value>,
    pub outputs: Vec<Value>,
    /// A row for each output.
    pub coefficients: Vec<u8>,
}

/// A buffer and the values that it holds.
pub(super) struct Port {
    pub shard: usize,
    pub values: Vec<Value>,
}

impl Port {
    pub fn buffer(&self) -> Buffer {
        Buffer { number: self.shard, sub_blocks: self.values.len() }
    }

    pub fn input_region(buffer: usize, sub_block: usize) -> Region {
        Region::Input { buffer: buffer as u16, sub_block: sub_block as u32 }
    }

    pub fn output_region(buffer: usize, sub_block: usize) -> Region {
        Region::Output { buffer: buffer as u16, sub_block: sub_block as u32 }
    }
}

/// A buffer that is written, and what it holds beforehand if it is also read.
pub(super) struct Target {
    pub after: Port,
    pub before: Vec<Value>,
}

/// A record of linear combinations, to be compiled into a [`Plan`].
///
/// Only what the targets depend on is computed. Zero terms vanish, a plain copy is just another
/// name for its original, and values with the same inputs are computed in one step.
#[derive(Default)]
pub(crate) struct Circuit {
    /// The newest value's number.
    pub(super) last_value: u32,
    pub(super) sources: Vec<Port>,
    pub(super) gates: Vec<Gate>,
    pub(super) targets: Vec<Target>,
    pub(super) keeps_sources: bool,
}

impl Circuit {
    pub fn new() -> Self {
        Self::default()
    }

    fn new_values(&mut self, count: usize) -> Vec<Value> {
        let first = self.last_value + 1;
        self.last_value += count as u32;
        (first..=self.last_value).map(Value).collect()
    }

    /// The sub-blocks of a buffer that is only read. It is left out of the plan if unused.
    pub fn source(&mut self, shard: usize, sub_blocks: usize) -> Vec<Value> {
        let values = self.new_values(sub_blocks);
        self.sources.push(Port { shard, values: values.clone() });
        values
    }

    /// Makes the plan take every source, used or not.
    pub fn keep_sources(&mut self) {
        self.keeps_sources = true;
    }

    /// The sub-blocks of a buffer that is read, and that a later [`target`](Self::target) for
    /// the same shard completes. That must leave the sub-blocks that are read as they are.
    pub fn in_place(&mut self, shard: usize, sub_blocks: usize) -> Vec<Value> {
        let values = self.new_values(sub_blocks);
        let after = Port { shard, values: values.clone() };
        self.targets.push(Target { after, before: values.clone() });
        values
    }

    /// A buffer to be filled with `values`.
    pub fn target(&mut self, shard: usize, values: &[Value]) {
        let after = Port { shard, values: values.to_vec() };
        let is_in_place =
            |target: &&mut Target| target.after.shard == shard && !target.before.is_empty();
        match self.targets.iter_mut().find(is_in_place) {
            Some(target) => target.after = after,
            None => self.targets.push(Target { after, before: Vec::new() }),
        }
    }

    /// The sum of coefficient times value over `terms`.
    pub fn combine(&mut self, terms: impl IntoIterator<Item = (u8, Value)>) -> Value {
        let mut terms: Vec<_> =
            terms.into_iter().filter(|&(_, value)| value != Value::ZERO).collect();
        terms.sort_unstable_by_key(|&(_, value)| value);
        let (coefficients, inputs): (Vec<u8>, Vec<Value>) = terms
            .chunk_by(|a, b| a.1 == b.1)
            .map(|same| (same.iter().fold(0, |sum, term| sum ^ term.0), same[0].1))
            .filter(|&(coefficient, _)| coefficient != 0)
            .unzip();
        let mut gate = Gate { inputs, outputs: Vec::new(), coefficients: Vec::new() };
        let value = self.add_row(&mut gate, &coefficients);
        self.add_gate(gate);
        value
    }

    pub fn dot(&mut self, coefficients: &[u8], values: &[Value]) -> Value {
        assert_eq!(coefficients.len(), values.len());
        self.combine(coefficients.iter().copied().zip(values.iter().copied()))
    }

    /// `matrix` times `values`, where each row pays only for its nonzero entries.
    pub fn apply(&mut self, matrix: &Matrix, values: &[Value]) -> Vec<Value> {
        (0..matrix.rows()).map(|row| self.dot(matrix.row(row), values)).collect()
    }

    /// `matrix` times `values` in one step. That multiplies by a few zeros but reads each input
    /// once, which is faster unless the matrix is sparse.
    pub fn apply_fused(&mut self, matrix: &Matrix, values: &[Value]) -> Vec<Value> {
        assert_eq!(matrix.columns(), values.len());
        let mut inputs: Vec<Value> = values.iter().copied().filter(|&v| v != Value::ZERO).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let places: Vec<_> = values.iter().map(|value| inputs.binary_search(value).ok()).collect();
        let mut row = alloc::vec![0; inputs.len()];
        let mut gate = Gate { inputs, outputs: Vec::new(), coefficients: Vec::new() };
        let results = (0..matrix.rows())
            .map(|index| {
                row.fill(0);
                for (place, &coefficient) in places.iter().zip(matrix.row(index)) {
                    if let Some(place) = *place {
                        row[place] ^= coefficient;
                    }
                }
                self.add_row(&mut gate, &row)
            })
            .collect();
        self.add_gate(gate);
        results
    }

    /// The value of `row` times the gate's inputs: a new output, unless it is zero or a copy.
    fn add_row(&mut self, gate: &mut Gate, row: &[u8]) -> Value {
        let mut terms = row.iter().zip(&gate.inputs).filter(|(coefficient, _)| **coefficient != 0);
        match (terms.next(), terms.next()) {
            (None, _) => Value::ZERO,
            (Some((1, &input)), None) => input,
            _ => {
                self.last_value += 1;
                gate.outputs.push(Value(self.last_value));
                gate.coefficients.extend_from_slice(row);
                Value(self.last_value)
            }
        }
    }

    fn add_gate(&mut self, gate: Gate) {
        if !gate.outputs.is_empty() {
            self.gates.push(gate);
        }
    }

    /// Whether the targets depend on each value, by its number.
    pub(super) fn liveness(&self) -> Vec<bool> {
        let mut live = alloc::vec![false; self.last_value as usize + 1];
        for value in self.targets.iter().flat_map(|target| &target.after.values) {
            live[value.0 as usize] = true;
        }
        for gate in self.gates.iter().rev() {
            for (output, row) in
                gate.outputs.iter().zip(gate.coefficients.chunks(gate.inputs.len()))
            {
                if live[output.0 as usize] {
                    for (input, &coefficient) in gate.inputs.iter().zip(row) {
                        live[input.0 as usize] |= coefficient != 0;
                    }
                }
            }
        }
        live
    }

    /// For each source, in the order they were made, the sub-blocks that the targets depend on.
    pub fn reads(&self) -> Vec<Vec<usize>> {
        let live = self.liveness();
        let read = |source: &Port| {
            (0..source.values.len())
                .filter(|&index| live[source.values[index].0 as usize])
                .collect()
        };
        self.sources.iter().map(read).collect()
    }

    pub fn compile(self, kernel: Kernel) -> Plan {
        Plan::new(compile::compile(self), kernel)
    }
}
