//! What the loops need from an instruction set.
//!
//! Every method is `unsafe` for one shared reason: it may be called only where the processor
//! has the implementing type's instructions. Further conditions are given where they apply.
//! Implementations are `#[inline(always)]`, so that they are compiled inside the one function
//! that enables those instructions.

use crate::cache::Level;

/// The most outputs that one pass of a matrix loop keeps in registers.
pub(crate) const MAX_ROWS: usize = 6;

/// A register of bytes.
#[allow(dead_code, reason = "the portable kernel, which may be the only one, uses less")]
pub(crate) trait Vector: Copy {
    const BYTES: usize;

    /// Eight bytes, repeated.
    unsafe fn splat(word: u64) -> Self;

    /// `from` must be readable for `BYTES` bytes.
    unsafe fn load(from: *const u8) -> Self;

    /// `to` must be writable for `BYTES` bytes.
    unsafe fn store(self, to: *mut u8);

    /// Reads only `len` bytes, `0 < len <= BYTES`.
    ///
    /// Lanes never mix, so the bytes may go to any lanes, even twice, as long as `store_part`
    /// puts them back.
    unsafe fn load_part(from: *const u8, len: usize) -> Self;

    /// Writes only the `len` bytes that `load_part` would read.
    unsafe fn store_part(self, to: *mut u8, len: usize);

    /// Stores past the cache. `to` must be aligned, and `isa::fence` must follow before it is read.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: `store` asks for less than this method does.
        unsafe { self.store(to) }
    }

    /// Asks for the line at `at`, which may be any address at all.
    #[inline(always)]
    unsafe fn prefetch(_at: *const u8, _into: Level) {}

    unsafe fn xor(self, other: Self) -> Self;

    unsafe fn and(self, other: Self) -> Self;

    /// One instruction where there is ternary logic.
    #[inline(always)]
    unsafe fn xor3(self, a: Self, b: Self) -> Self {
        // SAFETY: the same instructions as this method's.
        unsafe { self.xor(a.xor(b)) }
    }
}

/// A way to multiply every byte of a vector by one coefficient.
pub(crate) trait Multiplier {
    type Vector: Vector;
    /// A coefficient, ready to multiply many operands.
    type Factor: Copy;
    /// A vector, ready to be multiplied by many factors.
    type Operand: Copy;

    /// Whether a product takes one instruction. Then memory sets the pace, and the loops take two
    /// inputs a step, so that one instruction can add both products. Otherwise arithmetic does.
    const IS_CHEAP: bool;

    /// Whether operands and factors crowd the sums out of the registers.
    const HAS_FEW_REGISTERS: bool = false;

    /// Whether to compile loops for each small number of inputs.
    const UNROLLS: bool = false;

    /// An entry for each coefficient, from which [`factor_at`](Self::factor_at) loads its factor.
    const TABLE: &'static [u64];

    const ENTRY_WORDS: usize = Self::TABLE.len() / 256;

    /// How many vectors of each output to keep in registers, for 1, 2, ... outputs: 1, 2 or 4.
    const TILE_WIDTHS: [usize; MAX_ROWS];

    /// `entry` must be one of the table's or a copy, and outlive the factor.
    unsafe fn factor_at(entry: *const u64) -> Self::Factor;

    #[inline(always)]
    unsafe fn factor(coefficient: u8) -> Self::Factor {
        // SAFETY: the table has an entry for every byte.
        unsafe {
            Self::factor_at(Self::TABLE.as_ptr().add(usize::from(coefficient) * Self::ENTRY_WORDS))
        }
    }

    unsafe fn operand(vector: Self::Vector) -> Self::Operand;

    unsafe fn mul(operand: Self::Operand, factor: Self::Factor) -> Self::Vector;

    /// `sum + operand * factor`
    #[inline(always)]
    unsafe fn mul_add(
        sum: Self::Vector,
        operand: Self::Operand,
        factor: Self::Factor,
    ) -> Self::Vector {
        // SAFETY: the same instructions as this method's.
        unsafe { sum.xor(Self::mul(operand, factor)) }
    }

    /// Asks for the line at `at`, which may be any address at all.
    #[inline(always)]
    unsafe fn prefetch(at: *const u8) {
        // Fast loops must look far ahead, and the first level cannot wait for so many lines.
        let level = if Self::IS_CHEAP { Level::Second } else { Level::First };
        // SAFETY: the same instructions as this method's.
        unsafe { Self::Vector::prefetch(at, level) }
    }
}
