//! The constants of the transforms.
//!
//! Let `W(size, x)` be the product of `x + v` over all `v < size`. It is additive in `x`, so it is
//! constant on each span of that size. Coefficient `i` belongs to the product of
//! `W(bit, x) / W(bit, bit)` over the bits of `i`.

use crate::gf;

/// `W`, by the logarithm of the size.
static VANISHING: [[u8; 256]; 8] = {
    let mut table = [[0; 256]; 8];
    let mut index = 0;
    while index < 8 * 256 {
        let (level, x) = (index / 256, index % 256);
        table[level][x] = match level.checked_sub(1) {
            None => x as u8,
            Some(below) => gf::mul(table[below][x], table[below][x ^ 1 << below]),
        };
        index += 1;
    }
    table
};

fn vanishing(size: usize, x: usize) -> u8 {
    VANISHING[size.ilog2() as usize][x]
}

/// The basis polynomial of coefficient `bit`, at `x`. It is the factor of the butterflies that join
/// two spans of `bit` points, the first of which starts at `x`.
pub(super) fn twiddle(bit: usize, x: usize) -> u8 {
    gf::div(vanishing(bit, x), vanishing(bit, bit))
}

/// `W'(size) / W(size, distance)`, where the derivative `W'` is a constant.
pub(super) fn coupling(size: usize, distance: usize) -> u8 {
    let slope =
        (0..size.ilog2()).fold(1, |slope, bit| gf::mul(slope, vanishing(1 << bit, 1 << bit)));
    gf::div(slope, vanishing(size, distance))
}
