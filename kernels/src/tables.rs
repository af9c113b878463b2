//! Multiplication by each of the 256 coefficients, in the forms that instructions take.
//!
//! The tables are built at compile time and indexed by coefficient, so a matrix is stored as
//! its plain bytes: it needs no preparation, suits every kernel, and stays small in cache.

use crate::gf;

/// Builds a table with one entry for each coefficient.
macro_rules! per_coefficient {
    ($zero:expr, |$c:ident, $entry:ident, $i:ident in $count:literal| $fill:expr) => {{
        let mut table = [$zero; 256];
        let mut index = 0;
        while index < 256 * $count {
            let ($c, $i) = ((index / $count) as u8, index % $count);
            let $entry = &mut table[$c as usize];
            $fill;
            index += 1;
        }
        table
    }};
}

/// The products of a coefficient with each single bit, repeated in all eight bytes.
pub(crate) static BIT_PRODUCTS: [[u64; 8]; 256] = per_coefficient!([0; 8], |c, entry, bit in 8| {
    entry[bit] = u64::from_ne_bytes([gf::mul(c, 1 << bit); 8])
});

/// The products of a coefficient with every low and every high nibble, for byte shuffles.
#[cfg(any(x86_kernels, neon_kernel))]
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct NibbleProducts {
    pub low: [u8; 16],
    pub high: [u8; 16],
}

#[cfg(any(x86_kernels, neon_kernel))]
pub(crate) static NIBBLE_PRODUCTS: [NibbleProducts; 256] = per_coefficient!(
    NibbleProducts { low: [0; 16], high: [0; 16] },
    |c, entry, nibble in 16| {
        entry.low[nibble] = gf::mul(c, nibble as u8);
        entry.high[nibble] = gf::mul(c, (nibble as u8) << 4);
    }
);

/// A coefficient as an 8 x 8 bit matrix for `gf2p8affineqb`: byte `7 - i` selects the input
/// bits that add up to output bit `i`. (`gf2p8mulb` is fixed to another polynomial.)
#[cfg(x86_kernels)]
pub(crate) static BIT_MATRICES: [u64; 256] = per_coefficient!(0, |c, entry, cell in 64| {
    let (output, input) = (cell / 8, cell % 8);
    let set = (gf::mul(c, 1 << input) >> output) & 1;
    *entry |= (set as u64) << ((7 - output) * 8 + input);
});
