//! Writing down gates on values that have no rows yet.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::rows;
use crate::buffers::Mode;
use crate::gf;
use crate::loops::{Gate, Kind, MAX_WIRES, Network};
use crate::structure::{Cauchy, Term};

/// Zero, an input, or one result of a gate. They are numbered in that order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Value(u16);

impl Value {
    pub const ZERO: Self = Self(0);
}

/// The input or output at a point.
#[derive(Clone, Copy)]
struct Port {
    index: u8,
    scale: u8,
}

/// Gates that would multiply by zero or one, or add zero, are left out or made simpler.
pub(super) struct Recorder {
    /// They name values, not rows.
    gates: Vec<Gate>,
    /// For each value, the row that it must have, if any.
    fixed_rows: Vec<Option<u16>>,
    inputs: [Option<Port>; 256],
    outputs: [Option<Port>; 256],
    input_count: usize,
    output_count: usize,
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
        let ports = |terms: &[Term], factor| {
            let mut ports = [None; 256];
            for (index, term) in terms.iter().enumerate() {
                let port = Port { index: index as u8, scale: gf::mul(term.scale, factor) };
                ports[usize::from(term.point)] = Some(port);
            }
            ports
        };
        let buffers = inputs.len() + outputs.len();
        let mut fixed_rows = vec![Some(buffers as u16)];
        fixed_rows.extend((0..inputs.len() as u16).map(Some));
        Self {
            gates: Vec::with_capacity(4 * buffers),
            fixed_rows,
            inputs: ports(inputs, gf::inv(moved)),
            outputs: ports(outputs, moved),
            input_count: inputs.len(),
            output_count: outputs.len(),
            mode,
        }
    }

    /// The scaled input at `point`, or zero if there is none.
    pub fn take(&mut self, point: usize) -> Value {
        let Some(Port { index, scale }) = self.inputs[point] else { return Value::ZERO };
        self.sum(Value::ZERO, &[(scale, Value(1 + u16::from(index)))])
    }

    /// Scales `value` into the output at `point`, if there is one.
    pub fn give(&mut self, point: usize, value: Value) {
        let Some(Port { index, scale }) = self.outputs[point] else { return };
        let row = Some(self.input_count as u16 + u16::from(index));
        let result = match self.mode {
            Mode::Accumulate => {
                let before = self.new_value(row);
                self.sum(before, &[(scale, value)])
            }
            Mode::Overwrite if scale == 1 && self.fixed_rows[usize::from(value.0)].is_none() => {
                value
            }
            Mode::Overwrite => self.single(Kind::Scale, &[scale], &mut [value]),
        };
        self.fixed_rows[usize::from(result.0)] = row;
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
        let terms = terms.iter().filter(|&&(factor, value)| factor != 0 && value != Value::ZERO);
        for &(_, value) in terms.clone().filter(|(factor, _)| *factor == 1) {
            start = match start {
                Value::ZERO => value,
                _ => self.single(Kind::Add, &[], &mut [start, value]),
            };
        }
        let mut products = terms.filter(|(factor, _)| *factor != 1);
        loop {
            let (mut factors, mut wires, mut count) = ([0; 3], [start; 4], 0);
            for &(factor, value) in products.by_ref().take(3) {
                (factors[count], wires[count + 1]) = (factor, value);
                count += 1;
            }
            start = match count {
                0 => return start,
                1 if start == Value::ZERO => self.single(Kind::Scale, &factors, &mut wires[1..2]),
                1 => self.single(Kind::Sum1, &factors, &mut wires[..2]),
                2 => self.single(Kind::Sum2, &factors, &mut wires[..3]),
                _ => self.single(Kind::Sum3, &factors, &mut wires),
            };
        }
    }

    fn single(&mut self, kind: Kind, factors: &[u8], wires: &mut [Value]) -> Value {
        self.gate(kind, factors, wires);
        wires[0]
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
    pub fn finish(self) -> Option<Network> {
        rows::assign(self.gates, self.fixed_rows, self.input_count + self.output_count)
    }
}
