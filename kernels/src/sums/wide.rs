//! The loops, written once for vectors of any width.
//!
//! The CRC *folds*. Four vectors hold a message with the same remainder as the bytes so far. Each
//! 128 bits of them are carried forward over the next four vectors by two multiplications:
//!
//! ```text
//! held = low(held) * x^(d + 64)  xor  high(held) * x^d  xor  next      d = the bits in 4 vectors
//! ```
//!
//! At the end they are folded on to their last 128 bits, which a Barrett reduction takes to 64.
//! Tables do the last few bytes.
#![allow(unsafe_op_in_unsafe_fn)]

use super::crc::{POLYNOMIAL, shifted, update};
use super::hash::{KIB, KibSum, ROW, SECRET};

/// Enough independent folds to hide a multiplication's latency.
const HELD: usize = 4;

/// How far ahead to fetch. The processor's own prefetcher stops at the end of each page.
const AHEAD: usize = 2048;

/// A vector of 64-bit words. Every method needs the features that its loops were compiled with,
/// and those with pointers need them valid for `LEN` bytes, at any alignment.
pub(super) trait Words: Copy {
    const LEN: usize;
    /// The vector of 128 bits.
    type Pair: Words;

    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    /// `pair` in each 128 bits.
    unsafe fn repeat(pair: [u64; 2]) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    /// The words of each pair change places.
    unsafe fn swap_pairs(self) -> Self;
    /// Each word's low half times its high half.
    unsafe fn multiply_halves(self) -> Self;
    /// In each pair, the carry-less products of the low words and of the high words, XORed.
    unsafe fn fold(self, factors: Self) -> Self;
    /// Any address will do.
    unsafe fn prefetch(line: *const u8);
}

/// The factors that carry 128 bits forward by `bytes`. A reflected product comes out one bit short.
const fn factors(bytes: usize) -> [u64; 2] {
    const ONE: u64 = 1 << 63;
    [shifted(ONE, 8 * bytes + 63), shifted(ONE, 8 * bytes - 1)]
}

/// The word that leaves a remainder of all ones, where this CRC starts.
const OPENING: u64 = {
    let (mut word, mut bits) = (!0u64, 0);
    while bits < 64 {
        word = if word >> 63 == 1 { (word ^ POLYNOMIAL) << 1 | 1 } else { word << 1 };
        bits += 1;
    }
    word
};

/// The polynomial with its x^64, and so without room for its 1.
const DIVISOR: u64 = POLYNOMIAL << 1 | 1;

/// The word whose carry-less product with [`DIVISOR`] has a low word of 1.
const RECIPROCAL: u64 = {
    let (mut reciprocal, mut left, mut bit) = (0, 1u64, 0);
    while bit < 64 {
        if left >> bit & 1 == 1 {
            (reciprocal, left) = (reciprocal | 1 << bit, left ^ DIVISOR << bit);
        }
        bit += 1;
    }
    reciprocal
};

struct Folds<V>([V; HELD]);

impl<V: Words> Folds<V> {
    #[inline(always)]
    unsafe fn new() -> Self {
        static ENDS_WITH_OPENING: [u64; 8] = [0, 0, 0, 0, 0, 0, 0, OPENING];
        let zero = V::repeat([0; 2]);
        Self([zero, zero, zero, V::load(ENDS_WITH_OPENING.as_ptr().cast::<u8>().add(64 - V::LEN))])
    }

    #[inline(always)]
    unsafe fn take(&mut self, index: usize, next: V) {
        let factors = V::repeat(const { factors(HELD * V::LEN) });
        self.0[index] = self.0[index].fold(factors).xor(next);
    }

    #[inline(always)]
    unsafe fn finish(self, rest: &[u8]) -> u64 {
        let [a, b, c, d] = self.0;
        let one = V::repeat(const { factors(V::LEN) });
        let two = V::repeat(const { factors(2 * V::LEN) });
        let mut bytes = [0; 64];
        a.fold(two).xor(c).fold(one).xor(b.fold(two).xor(d)).store(bytes.as_mut_ptr());

        let (pairs, rest) = rest.as_chunks::<16>();
        let next = V::Pair::repeat(const { factors(16) });
        let mut held = V::Pair::load(bytes.as_ptr());
        for pair in bytes[16..V::LEN].as_chunks::<16>().0 {
            held = held.fold(next).xor(V::Pair::load(pair.as_ptr()));
        }
        for pair in pairs {
            held = held.fold(next).xor(V::Pair::load(pair.as_ptr()));
        }
        !update(remainder(held), rest)
    }
}

/// What 128 bits of message leave. Tables would do, but a long message has evicted them.
#[inline(always)]
unsafe fn remainder<P: Words>(message: P) -> u64 {
    #[inline(always)]
    unsafe fn words<P: Words>(pair: P) -> [u64; 2] {
        let mut words = [0; 2];
        pair.store(words.as_mut_ptr().cast());
        words
    }

    let carried = message.fold(P::repeat([const { factors(8)[0] }, 0]));
    let high = carried.xor(message.swap_pairs());
    let quotient = high.fold(P::repeat([RECIPROCAL, 0]));
    let multiple = quotient.fold(P::repeat([DIVISOR, 0]));
    words(carried)[1] ^ words(multiple)[1] ^ words(quotient)[0]
}

/// Loads the vector at `offset`, and at the start of a cache line's worth fetches a later one.
#[inline(always)]
unsafe fn load<V: Words>(step: *const u8, offset: usize) -> V {
    if offset.is_multiple_of(64) {
        V::prefetch(step.wrapping_add(offset + AHEAD));
    }
    V::load(step.add(offset))
}

#[inline(always)]
pub(super) unsafe fn crc<V: Words>(bytes: &[u8]) -> u64 {
    let mut folds = Folds::<V>::new();
    let steps = bytes.chunks_exact(HELD * V::LEN);
    let rest = steps.remainder();
    for step in steps {
        for index in 0..HELD {
            folds.take(index, load(step.as_ptr(), index * V::LEN));
        }
    }
    folds.finish(rest)
}

/// Adds up each KiB, and returns the CRC if `WITH_CRC`.
#[inline(always)]
pub(super) unsafe fn sum<V: Words, const WITH_CRC: bool>(bytes: &[u8], sums: &mut [KibSum]) -> u64 {
    let mut folds = Folds::<V>::new();
    for (kib, sum) in bytes.as_chunks::<KIB>().0.iter().zip(sums) {
        // XXH3 adds each word to its neighbour's lane. Swapping once at the end does the same.
        let mut words = [V::repeat([0; 2]); HELD];
        let mut products = words;
        let mut key = SECRET.as_ptr().cast::<u8>();
        for step in kib.chunks_exact(HELD * V::LEN) {
            for index in 0..HELD {
                let offset = index * V::LEN;
                let (row, lane) = (offset / ROW, offset % ROW / V::LEN);
                let next: V = load(step.as_ptr(), offset);
                if WITH_CRC {
                    folds.take(index, next);
                }
                let keyed = next.xor(V::load(key.add(8 * row + lane * V::LEN)));
                products[lane] = products[lane].add(keyed.multiply_halves());
                words[lane] = words[lane].add(next);
            }
            key = key.add(8 * HELD * V::LEN / ROW);
        }
        for lane in 0..ROW / V::LEN {
            let to = core::ptr::from_mut(sum).cast::<u8>().add(lane * V::LEN);
            products[lane].add(words[lane].swap_pairs()).store(to);
        }
    }
    if WITH_CRC { folds.finish(&[]) } else { 0 }
}

/// Defines the loops of one instruction set. One list of features is both enabled and checked.
macro_rules! loops {
    ($item:ident, $name:literal, $words:ty, $($feature:tt),+) => {
        pub(super) static $item: super::Loops = {
            use super::{KibSum, wide};

            $(#[target_feature(enable = $feature)])+
            unsafe fn crc(bytes: &[u8]) -> u64 {
                wide::crc::<$words>(bytes)
            }

            $(#[target_feature(enable = $feature)])+
            unsafe fn sums(bytes: &[u8], sums: &mut [KibSum]) {
                wide::sum::<$words, false>(bytes, sums);
            }

            $(#[target_feature(enable = $feature)])+
            unsafe fn both(bytes: &[u8], sums: &mut [KibSum]) -> u64 {
                wide::sum::<$words, true>(bytes, sums)
            }

            fn is_supported() -> bool {
                cpufeatures::new!(features, $($feature),+);
                features::get()
            }

            super::Loops { name: $name, is_supported, crc, sums, both }
        };
    };
}
pub(super) use loops;
