//! Encoding a power of two of inputs, which fill a span.
//!
//! This is [`convolve`](super::convolve) with the quarters of that span as leaves. The couplings to
//! the quarters of any other span make a dyadic block, which is one gate. It is cheaper than the
//! four layers of butterflies that it stands for, and takes in a scale for little.

use alloc::vec;

use super::basis::coupling;
use super::recorder::{Recorder, Value};
use crate::buffers::Mode;
use crate::gf;
use crate::loops::{Kind, Network};
use crate::structure::Cauchy;

/// The inputs' points must come before the outputs'. Gives nothing unless they end at a power of
/// two, from four on.
pub(crate) fn bridge(matrix: &Cauchy, mode: Mode) -> Option<Network> {
    let size = Some(matrix.end_of_inputs()).filter(|&size| size >= 4 && size.is_power_of_two())?;
    let quarter = size / 4;
    let scale = gf::mul(matrix.inputs[0].scale, matrix.outputs[0].scale);
    let mut rest = matrix.clone();
    rest.outputs.iter_mut().for_each(|term| term.scale = gf::div(term.scale, scale));

    let mut recorder = Recorder::new(&rest, mode);
    let mut polynomials = vec![Value::ZERO; size];
    for (index, polynomial) in polynomials.chunks_mut(quarter).enumerate() {
        recorder.inverse(polynomial, index * quarter);
    }
    for at in (size..256).step_by(size).rev() {
        if recorder.wanted(at..at + size).is_none() {
            continue;
        }
        let [p, q, r, s] =
            [0, 1, 2, 3].map(|leaf| gf::mul(scale, coupling(quarter, at + leaf * quarter)));
        let factors = [p ^ q ^ r ^ s, q ^ s, r ^ s, s];
        let kind = if factors[0] == 1 { Kind::UnitDyadic } else { Kind::Dyadic };
        let mut sums = polynomials.clone();
        for i in 0..quarter {
            let mut wires = [0, 1, 2, 3].map(|leaf| sums[leaf * quarter + i]);
            recorder.gate(kind, &factors, &mut wires);
            (0..4).for_each(|leaf| sums[leaf * quarter + i] = wires[leaf]);
        }
        for (index, sum) in sums.chunks_mut(quarter).enumerate() {
            recorder.forward(sum, at + index * quarter);
        }
    }
    recorder.finish()
}
