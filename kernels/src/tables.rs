//! Multiplication by each of the 256 coefficients, in the forms that instructions take.
//!
//! The tables are built at compile time and indexed by coefficient, so a matrix can be applied as
//! its plain bytes, on any kernel and with no preparation.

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

/// Keeps an entry from straddling two cache lines.
#[cfg(any(x86_kernels, neon_kernel, simd128_kernel))]
#[repr(align(32))]
pub(crate) struct Aligned<T>(pub T);

/// The products of a coefficient with every low and then every high nibble, for byte shuffles.
#[cfg(any(x86_kernels, neon_kernel, simd128_kernel))]
pub(crate) static NIBBLE_PRODUCTS: Aligned<[[u64; 4]; 256]> =
    Aligned(per_coefficient!([0; 4], |c, entry, place in 32| {
        let mut bytes = u64::to_ne_bytes(entry[place / 8]);
        bytes[place % 8] = gf::mul(c, (place as u8 % 16) << (place / 16 * 4));
        entry[place / 8] = u64::from_ne_bytes(bytes);
    }));

/// A coefficient as an 8 x 8 bit matrix for `gf2p8affineqb`: byte `7 - i` selects the input
/// bits that add up to output bit `i`. (`gf2p8mulb` is fixed to another polynomial.)
#[cfg(x86_kernels)]
pub(crate) static BIT_MATRICES: [u64; 256] = per_coefficient!(0, |c, entry, cell in 64| {
    let (output, input) = (cell / 8, cell % 8);
    let set = (gf::mul(c, 1 << input) >> output) & 1;
    *entry |= (set as u64) << ((7 - output) * 8 + input);
});
