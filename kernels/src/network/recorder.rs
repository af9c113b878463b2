//! Writing down gates on values that have no rows yet.

use alloc::vec::Vec;
use core::ops::Range;

use super::rows;
use crate::buffers::Mode;
use crate::gf;
use crate::loops::{Gate, Kind, MAX_WIRES, Network};
use crate::structure::{Cauchy, Term};

/// Zero, an input, or one result of a gate. They are numbered in that order.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Value(u16);

impl Value {
    pub const ZERO: Self = Self(0);
}

/// A value that is still to be multiplied.
#[derive(Clone, Copy)]
struct Scaled {
    value: Value,
    scale: u8,
}

#[derive(Clone, Copy)]
struct Output {
    row: u16,
    scale: u8,
}

/// How many values one gate can scale.
const BATCH: usize = 4;

#[derive(Clone, Copy, Default)]
struct Batch {
    len: usize,
    scales: [u8; BATCH],
    values: [Value; BATCH],
}

impl Batch {
    fn push(&mut self, Scaled { value, scale }: Scaled) {
        (self.scales[self.len], self.values[self.len]) = (scale, value);
        self.len += 1;
    }
}

/// Gates that would multiply by zero or one, or add zero, are left out or made simpler.
pub(super) struct Recorder {
    /// They name values, not rows.
    gates: Vec<Gate>,
    /// For each value, the row that it must have, if any.
    fixed_rows: Vec<Option<u16>>,
    /// Both by point.
    inputs: [Option<Scaled>; 256],
    outputs: [Option<Output>; 256],
    /// Outputs that wait for a gate to scale them.
    given: Batch,
    rows_of_given: [u16; BATCH],
    buffers: usize,
    mode: Mode,
}

impl Recorder {
    /// Each input is scaled on its way in, and each output on its way out.
    pub fn new(Cauchy { inputs, outputs }: &Cauchy, mode: Mode) -> Self {
        // A factor can move from all inputs to all outputs, so make as many scales one as can be.
        let mut votes = [0u16; 256];
        let choices =
            inputs.iter().map(|i| i.scale).chain(outputs.iter().map(|o| gf::inv(o.scale)));
        choices.clone().for_each(|choice| votes[usize::from(choice)] += 1);
        let moved = choices.max_by_key(|&choice| votes[usize::from(choice)]).unwrap_or(1);
        let buffers = inputs.len() + outputs.len();
        let mut recorder = Self {
            gates: Vec::with_capacity(2 * buffers),
            fixed_rows: Vec::with_capacity(8 * buffers),
            inputs: [None; 256],
            outputs: [None; 256],
            given: Batch::default(),
            rows_of_given: [0; BATCH],
            buffers,
            mode,
        };
        recorder.new_value(Some(buffers as u16));
        for (row, &Term { point, scale }) in (0..).zip(inputs) {
            let (value, scale) = (recorder.new_value(Some(row)), gf::div(scale, moved));
            recorder.inputs[usize::from(point)] = Some(Scaled { value, scale });
        }
        for (row, &Term { point, scale }) in (inputs.len() as u16..).zip(outputs) {
            recorder.outputs[usize::from(point)] =
                Some(Output { row, scale: gf::mul(scale, moved) });
        }
        recorder
    }

    /// The scaled input at `point`, or zero if there is none.
    pub fn take(&mut self, point: usize) -> Value {
        if self.inputs[point].is_some_and(|input| input.scale != 1) {
            // The next ones will soon be taken too, and can share the gate.
            let unscaled = (point..256).filter_map(|at| Some((at, self.inputs[at]?)));
            let (mut points, mut batch) = ([0; BATCH], Batch::default());
            for (at, input) in unscaled.filter(|(_, input)| input.scale != 1).take(BATCH) {
                points[batch.len] = at;
                batch.push(input);
            }
            for (&at, value) in points[..batch.len].iter().zip(self.scale(batch)) {
                self.inputs[at] = Some(Scaled { value, scale: 1 });
            }
        }
        self.inputs[point].map_or(Value::ZERO, |input| input.value)
    }

    /// Scales `value` into the output at `point`, if there is one.
    pub fn give(&mut self, point: usize, value: Value) {
        let Some(Output { row, scale }) = self.outputs[point] else { return };
        if self.mode == Mode::Accumulate {
            let before = self.new_value(Some(row));
            let after = self.sum(before, &[(scale, value)]);
            self.fixed_rows[usize::from(after.0)] = Some(row);
        } else if scale == 1 && self.fixed_rows[usize::from(value.0)].is_none() {
            self.fixed_rows[usize::from(value.0)] = Some(row);
        } else {
            self.rows_of_given[self.given.len] = row;
            self.given.push(Scaled { value, scale });
            if self.given.len == BATCH {
                self.scale_given();
            }
        }
    }

    fn scale_given(&mut self) {
        let given = core::mem::take(&mut self.given);
        for (value, row) in self.scale(given).into_iter().zip(self.rows_of_given).take(given.len) {
            self.fixed_rows[usize::from(value.0)] = Some(row);
        }
    }

    fn scale(&mut self, Batch { len, scales, mut values }: Batch) -> [Value; BATCH] {
        if len == BATCH {
            self.gate(Kind::Scale4, &scales, &mut values);
        } else {
            (0..len).for_each(|i| self.gate(Kind::Scale, &scales[i..=i], &mut values[i..=i]));
        }
        values
    }

    fn new_value(&mut self, row: Option<u16>) -> Value {
        self.fixed_rows.push(row);
        // No way to cover 256 points comes near this.
        Value((self.fixed_rows.len() - 1).try_into().expect("under 65,536 values"))
    }

    /// From the first to the last of these points that has an output.
    pub fn wanted(&self, points: Range<usize>) -> Option<Range<usize>> {
        let is_wanted = |&point: &usize| self.outputs[point].is_some();
        Some(points.clone().find(is_wanted)?..points.rev().find(is_wanted)? + 1)
    }

    /// `start` plus each factor times its value.
    pub fn sum(&mut self, mut start: Value, terms: &[(u8, Value)]) -> Value {
        const KINDS: [[Kind; 3]; 2] =
            [[Kind::Sum1, Kind::Sum2, Kind::Sum3], [Kind::AddSum1, Kind::AddSum2, Kind::AddSum3]];

        let terms = terms.iter().filter(|&&(factor, value)| factor != 0 && value != Value::ZERO);
        let mut plain = terms.clone().filter(|(factor, _)| *factor == 1).map(|&(_, value)| value);
        let mut products = terms.filter(|(factor, _)| *factor != 1);
        if start == Value::ZERO {
            start = plain.next().unwrap_or(start);
        }
        loop {
            let addend = plain.next();
            let (mut factors, mut count) = ([0; 3], 0);
            let (mut wires, first) =
                ([addend.unwrap_or(start); 5], 1 + usize::from(addend.is_some()));
            wires[0] = start;
            for &(factor, value) in products.by_ref().take(3) {
                (factors[count], wires[first + count]) = (factor, value);
                count += 1;
            }
            let (kind, wires) = match (addend, count) {
                (None, 0) => return start,
                (Some(_), 0) => (Kind::Add, &mut wires[..2]),
                (None, 1) if start == Value::ZERO => (Kind::Scale, &mut wires[1..2]),
                _ => (KINDS[first - 1][count - 1], &mut wires[..first + count]),
            };
            self.gate(kind, &factors, wires);
            start = wires[0];
        }
    }

    /// Puts the gate's results in place of the values that it writes over.
    pub fn gate(&mut self, kind: Kind, factors: &[u8], wires: &mut [Value]) {
        let numbers = |wires: &[Value]| -> [u16; MAX_WIRES] {
            core::array::from_fn(|wire| wires.get(wire).map_or(0, |value| value.0))
        };
        let reads = numbers(wires);
        for value in &mut wires[kind.shape().written] {
            *value = self.new_value(None);
        }
        let factors = core::array::from_fn(|index| factors.get(index).copied().unwrap_or(0));
        self.gates.push(Gate { kind, prefetches: 0, factors, reads, writes: numbers(wires) });
    }

    /// Every output must have been given. Gives nothing if the working rows would not fit.
    pub fn finish(mut self) -> Option<Network> {
        self.scale_given();
        rows::assign(self.gates, self.fixed_rows, self.buffers)
    }
}
