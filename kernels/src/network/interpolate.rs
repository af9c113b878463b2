//! Encoding: the polynomial through the inputs at the points `0..k`, evaluated at the outputs'.
//!
//! For a span of `n` points, the first `k` values and the last `n - k` coefficients, which are zero,
//! determine the others. Each butterfly is run in the direction in which two of its four values are
//! known, as in van der Hoeven's truncated transform. With `k = 3` in a span of four:
//!
//! ```text
//! (l0, l1) = inverse(y0, y1)     the coefficients on the lower half
//! (c1, u1) = mixed(l1, c3 = 0)   one of those on the upper half, since c3 is known
//! (u0, y3) = mixed(y2, u1)       the other, and the missing value
//! (c0, c2) = inverse(l0, u0)     needed only for outputs beyond the span
//! ```

use alloc::vec;

use super::basis::twiddle;
use super::recorder::{Recorder, Value};
use super::transforms::Direction;
use crate::buffers::Mode;
use crate::gf;
use crate::loops::{Kind, Network};
use crate::structure::{Cauchy, Points};

/// Whether all inputs come before all outputs. A point between inputs counts as an input of zeros.
pub(crate) fn can_interpolate(points: &Points) -> bool {
    points.inputs.iter().max() < points.outputs.iter().min()
}

/// The matrix's points must be ones that [`can_interpolate`].
pub(crate) fn interpolate(matrix: &Cauchy, mode: Mode) -> Option<Network> {
    // Interpolation is itself the Cauchy matrix with the scales 1 / distance(input) and
    // distance(output), so take those out.
    let known = matrix.end_of_inputs();
    let distance = |x: u8| (0..known as u8).filter(|&y| y != x).fold(1, |d, y| gf::mul(d, x ^ y));
    let mut rest = matrix.clone();
    rest.inputs.iter_mut().for_each(|term| term.scale = gf::mul(term.scale, distance(term.point)));
    rest.outputs.iter_mut().for_each(|term| term.scale = gf::div(term.scale, distance(term.point)));

    let mut recorder = Recorder::new(&rest, mode);
    let size = known.next_power_of_two();
    let mut coefficients = vec![Value::ZERO; size];
    recorder.solve(&mut coefficients, 0, known, recorder.wanted(size..256).is_some());
    // The last span may have few outputs. It goes first, so that a full one can use up the rows.
    for at in (size..256).step_by(size).rev() {
        recorder.forward(&mut coefficients.clone(), at);
    }
    recorder.finish()
}

impl Recorder {
    /// Gives the outputs of the span at `at`, whose first `known` points have inputs. The
    /// coefficients from `known` on must be there; those before are found if `completes`.
    fn solve(&mut self, coefficients: &mut [Value], at: usize, known: usize, completes: bool) {
        let (size, half) = (coefficients.len(), coefficients.len() / 2);
        if known == 0 {
            return self.forward(&mut coefficients.to_vec(), at);
        }
        if known == size {
            return self.inverse(coefficients, at);
        }
        let factor = twiddle(half, at);
        let (a, b) = coefficients.split_at_mut(half);
        let (mut lower, mut upper) = (a.to_vec(), b.to_vec());
        if let Some(rest) = known.checked_sub(half) {
            self.inverse(&mut lower, at);
            for i in rest..half {
                [a[i], upper[i]] = self.mixed(factor, [lower[i], b[i]], [completes, true]);
            }
            self.solve(&mut upper, at + half, rest, completes);
            for i in (0..rest).filter(|_| completes) {
                [a[i], b[i]] = self.butterfly(Direction::Inverse, factor, [lower[i], upper[i]]);
            }
        } else {
            let wants_upper = self.wanted(at + half..at + size).is_some();
            for i in known..half {
                if wants_upper {
                    [lower[i], upper[i]] = self.butterfly(Direction::Forward, factor, [a[i], b[i]]);
                } else {
                    lower[i] = self.sum(a[i], &[(factor, b[i])]);
                }
            }
            self.solve(&mut lower, at, known, completes || wants_upper);
            for i in 0..known {
                [a[i], upper[i]] = self.mixed(factor, [lower[i], b[i]], [completes, wants_upper]);
            }
            self.forward(&mut upper, at + half);
        }
    }

    /// A result that is not `needed` may be anything.
    fn mixed(&mut self, factor: u8, mut pair: [Value; 2], needed: [bool; 2]) -> [Value; 2] {
        let [lower, b] = pair;
        if needed == [true; 2] && factor > 1 && b != Value::ZERO {
            self.gate(Kind::Mixed, &[factor], &mut pair);
            return pair;
        }
        [factor * u8::from(needed[0]), u8::from(needed[1])].map(|f| self.sum(lower, &[(f, b)]))
    }
}
