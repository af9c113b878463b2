//! The transforms of one span, without the butterflies that zeros and unwanted points make needless.
//!
//! ```text
//! forward(coefficients, span):
//!     butterfly each coefficient of the lower half with its like in the upper half
//!     forward(lower half, lower half of the span); forward(upper half, upper half of the span)
//! ```
//!
//! The inverse undoes that, from the last step to the first. Both take several layers in one gate.

use alloc::vec::Vec;

use super::basis::twiddle;
use super::recorder::{Recorder, Value};
use crate::gf;
use crate::loops::{Kind, MAX_WIRES};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Inverse,
}

/// Into how many parts the first gates cut a span.
fn parts(size: usize) -> usize {
    match size {
        2 | 8 => size,
        _ => 4,
    }
}

fn are_zero(values: &[Value]) -> bool {
    values.iter().all(|&value| value == Value::ZERO)
}

impl Recorder {
    /// Takes the inputs of the span that starts at `at`, and leaves their coefficients in `values`.
    pub fn inverse(&mut self, values: &mut [Value], at: usize) {
        if let [value] = values {
            *value = self.take(at);
            return;
        }
        let parts = parts(values.len());
        let part_size = values.len() / parts;
        for (index, part) in values.chunks_mut(part_size).enumerate() {
            self.inverse(part, at + index * part_size);
        }
        self.across(Direction::Inverse, values, parts, at);
    }

    /// Gives the outputs of the span that starts at `at` from the coefficients in `values`, which
    /// are used up.
    pub fn forward(&mut self, values: &mut [Value], at: usize) {
        let size = values.len();
        let Some(wanted) = self.wanted(at..at + size) else { return };
        // The smallest span with all the outputs.
        let needed = ((wanted.start ^ (wanted.end - 1)) + 1).next_power_of_two();
        if needed < size {
            let at = wanted.start / needed * needed;
            self.fold(values, needed, at);
            return self.forward(&mut values[..needed], at);
        }
        if let [value] = values {
            return self.give(at, *value);
        }
        // A layer of its own costs nothing where the upper half is zero.
        let parts = if are_zero(&values[size - size / 4..]) { 2 } else { parts(size) };
        self.across(Direction::Forward, values, parts, at);
        for (index, part) in values.chunks_mut(size / parts).enumerate() {
            self.forward(part, at + index * part.len());
        }
    }

    /// Leaves `size` coefficients that give the same values on the span of that size at `at`.
    fn fold(&mut self, values: &mut [Value], size: usize, at: usize) {
        let factor = |first: usize| {
            let bits = (0..8).map(|bit| 1 << bit).filter(|bit| first & bit != 0);
            bits.fold(1, |product, bit| gf::mul(product, twiddle(bit, at)))
        };
        let mut terms = Vec::new();
        for i in 0..size {
            terms.clear();
            let firsts = (size..values.len()).step_by(size);
            terms.extend(firsts.map(|first| (factor(first), values[first + i])));
            values[i] = self.sum(values[i], &terms);
        }
    }

    /// The layers between the equal `parts` of a span.
    fn across(&mut self, direction: Direction, values: &mut [Value], parts: usize, at: usize) {
        let part_size = values.len() / parts;
        let mut factors = [0; MAX_WIRES - 1];
        for middle in 1..parts {
            let half = 1 << middle.trailing_zeros();
            factors[middle - 1] = twiddle(half * part_size, at + (middle - half) * part_size);
        }
        let mut wires = [Value::ZERO; MAX_WIRES];
        for i in 0..part_size {
            (0..parts).for_each(|part| wires[part] = values[part * part_size + i]);
            self.butterflies(direction, &factors[..parts - 1], &mut wires[..parts]);
            (0..parts).for_each(|part| values[part * part_size + i] = wires[part]);
        }
    }

    /// All layers on a few values: one gate, or smaller ones where those can skip zeros.
    fn butterflies(&mut self, direction: Direction, factors: &[u8], wires: &mut [Value]) {
        use Direction::{Forward, Inverse};

        let half = wires.len() / 2;
        let factor = factors[half - 1];
        let (lower, upper) = wires.split_at_mut(half);
        let is_sparse = match direction {
            Forward => upper.contains(&Value::ZERO),
            Inverse => are_zero(lower) || are_zero(upper),
        };
        if half > 1 && !is_sparse {
            // If this factor is zero, the span starts at zero, and so do its first parts.
            let kind = match (direction, half, factor) {
                (Forward, 2, 0) => Kind::Forward4AtZero,
                (Forward, 2, _) => Kind::Forward4,
                (Forward, _, 0) => Kind::Forward8AtZero,
                (Forward, _, _) => Kind::Forward8,
                (Inverse, 2, 0) => Kind::Inverse4AtZero,
                (Inverse, 2, _) => Kind::Inverse4,
                (Inverse, _, 0) => Kind::Inverse8AtZero,
                (Inverse, _, _) => Kind::Inverse8,
            };
            return self.gate(kind, factors, wires);
        }
        let halves = |recorder: &mut Self, lower: &mut [Value], upper: &mut [Value]| {
            if half > 1 {
                recorder.butterflies(direction, &factors[..half - 1], lower);
                recorder.butterflies(direction, &factors[half..], upper);
            }
        };
        if direction == Inverse {
            halves(self, lower, upper);
        }
        for i in 0..half {
            [lower[i], upper[i]] = self.butterfly(direction, factor, [lower[i], upper[i]]);
        }
        if direction == Forward {
            halves(self, lower, upper);
        }
    }

    pub fn butterfly(
        &mut self,
        direction: Direction,
        factor: u8,
        mut pair: [Value; 2],
    ) -> [Value; 2] {
        let [first, second] = pair;
        let kind = match direction {
            _ if factor == 0 => return [first, self.sum(first, &[(1, second)])],
            Direction::Forward if second == Value::ZERO => return [first, first],
            Direction::Forward => Kind::Forward2,
            Direction::Inverse if second == Value::ZERO => {
                return [self.sum(second, &[(factor ^ 1, first)]), first];
            }
            Direction::Inverse if first == Value::ZERO => {
                return [self.sum(first, &[(factor, second)]), second];
            }
            Direction::Inverse => Kind::Inverse2,
        };
        self.gate(kind, &[factor], &mut pair);
        pair
    }
}
