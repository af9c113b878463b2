//! Algebra on sub-blocks that do not exist yet.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::{Buffer, Region};

use crate::matrix::Matrix;

/// A sub-block: of a source, or a linear combination of earlier values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Value(u32);

impl Value {
    pub const ZERO: Self = Self(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Values computed together, from the same inputs.
#[derive(Clone, Copy)]
pub(super) struct Gate<'a> {
    /// Distinct, and without zero.
    pub inputs: &'a [Value],
    first_output: u32,
    /// A row for each output.
    coefficients: &'a [u8],
}

impl<'a> Gate<'a> {
    /// Each output, and its coefficients.
    pub fn rows(self) -> impl Iterator<Item = (Value, &'a [u8])> {
        (self.first_output..).map(Value).zip(self.coefficients.chunks(self.inputs.len()))
    }
}

/// Some columns of a matrix that take symbols of a Reed-Solomon codeword to others, up to a factor
/// for each row and column. Butterflies can do that with fewer multiplications.
pub(crate) struct Codeword {
    /// A point for each of those columns.
    pub inputs: Vec<u8>,
    /// A point for each row.
    pub outputs: Vec<u8>,
}

/// The point of each input and output in a [`Codeword`].
pub(super) type Points = BTreeMap<Value, u8>;

/// Where a gate ends in the circuit's lists. The largest circuits have over 100,000 gates, too
/// many to give each lists of its own.
#[derive(Clone, Copy, Default)]
struct GateEnd {
    inputs: usize,
    coefficients: usize,
    first_output: u32,
}

/// For how long a value has to be kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Never,
    UntilGate(u32),
    ForTarget,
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

/// A record of linear combinations, to be compiled into a [`Plan`](super::Plan).
///
/// Each matrix applied becomes one step, in the order given, and only what the targets depend on is
/// computed. Zero terms vanish, and a plain copy is just another name for its original.
#[derive(Default)]
pub(crate) struct Circuit {
    /// The newest value's number.
    last_value: u32,
    gate_ends: Vec<GateEnd>,
    inputs: Vec<Value>,
    coefficients: Vec<u8>,
    /// By the number of their gate.
    pub(super) codewords: BTreeMap<u32, Vec<Points>>,
    pub(super) sources: Vec<Port>,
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

    /// The sum of each coefficient times its value.
    pub fn dot(&mut self, coefficients: &[u8], values: &[Value]) -> Value {
        self.apply(&Matrix::from_fn(1, coefficients.len(), |_, term| coefficients[term]), values)[0]
    }

    /// `matrix` times `values`, in one pass. Rows and columns keep their order, in which the
    /// kernels look for structure.
    pub fn apply(&mut self, matrix: &Matrix, values: &[Value]) -> Vec<Value> {
        assert_eq!(matrix.columns(), values.len());
        let first_input = self.inputs.len();
        let column_of = |&value: &Value| {
            (value != Value::ZERO).then(|| {
                let known = self.inputs[first_input..].iter().position(|&input| input == value);
                known.unwrap_or_else(|| {
                    self.inputs.push(value);
                    self.inputs.len() - 1 - first_input
                })
            })
        };
        let columns: Vec<Option<usize>> = values.iter().map(column_of).collect();

        let first_output = self.last_value + 1;
        let mut row = vec![0; self.inputs.len() - first_input];
        let results = (0..matrix.rows()).map(|index| {
            row.fill(0);
            for (column, &coefficient) in columns.iter().zip(matrix.row(index)) {
                if let Some(column) = *column {
                    row[column] ^= coefficient;
                }
            }
            let inputs = &self.inputs[first_input..];
            let mut terms = row.iter().zip(inputs).filter(|(coefficient, _)| **coefficient != 0);
            match (terms.next(), terms.next()) {
                (None, _) => Value::ZERO,
                (Some((1, &input)), None) => input,
                _ => {
                    self.coefficients.extend_from_slice(&row);
                    self.last_value += 1;
                    Value(self.last_value)
                }
            }
        });
        let results = results.collect();

        if self.last_value < first_output {
            self.inputs.truncate(first_input);
        } else {
            let (inputs, coefficients) = (self.inputs.len(), self.coefficients.len());
            self.gate_ends.push(GateEnd { inputs, coefficients, first_output });
        }
        results
    }

    /// As [`apply`](Self::apply), for a matrix whose first columns are those of `codewords`, one
    /// after another. Wrong points cost only speed.
    pub fn apply_to_codewords(
        &mut self,
        matrix: &Matrix,
        values: &[Value],
        codewords: &[Codeword],
    ) -> Vec<Value> {
        let gate = self.gate_ends.len();
        let results = self.apply(matrix, values);
        if gate < self.gate_ends.len() {
            let mut values = values.iter();
            let points = codewords.iter().map(|Codeword { inputs, outputs }| {
                let all = outputs.iter().zip(&results).chain(inputs.iter().zip(&mut values));
                all.map(|(&point, &value)| (value, point)).collect()
            });
            self.codewords.insert(gate as u32, points.collect());
        }
        results
    }

    /// Every gate with its number, in the order that they run.
    pub(super) fn gates(
        &self,
    ) -> impl DoubleEndedIterator<Item = (u32, Gate<'_>)> + ExactSizeIterator {
        self.gate_ends.iter().enumerate().map(|(index, end)| {
            let start = self.gate_ends[..index].last().copied().unwrap_or_default();
            let gate = Gate {
                inputs: &self.inputs[start.inputs..end.inputs],
                first_output: end.first_output,
                coefficients: &self.coefficients[start.coefficients..end.coefficients],
            };
            (index as u32, gate)
        })
    }

    /// The need for each value, by its index.
    pub(super) fn needs(&self) -> Vec<Need> {
        let mut needs = vec![Need::Never; self.last_value as usize + 1];
        for value in self.targets.iter().flat_map(|target| &target.after.values) {
            needs[value.index()] = Need::ForTarget;
        }
        let mut used = Vec::new();
        for (number, gate) in self.gates().rev() {
            used.clear();
            used.resize(gate.inputs.len(), 0);
            for (_, row) in gate.rows().filter(|(output, _)| needs[output.index()] != Need::Never) {
                used.iter_mut().zip(row).for_each(|(used, coefficient)| *used |= coefficient);
            }
            for (input, &used) in gate.inputs.iter().zip(&used) {
                if used != 0 && needs[input.index()] == Need::Never {
                    needs[input.index()] = Need::UntilGate(number);
                }
            }
        }
        needs
    }

    /// The places in `values` of those that the targets depend on.
    pub fn needed(&self, values: &[Value]) -> Vec<usize> {
        let needs = self.needs();
        (0..values.len()).filter(|&place| needs[values[place].index()] != Need::Never).collect()
    }
}
