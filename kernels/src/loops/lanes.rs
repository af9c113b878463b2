//! Whole vectors and the tail, behind one interface, so that a loop body serves both.

use super::Store;
use crate::vector::Vector;

/// Which lanes of a vector are in use. The methods ask what the [`Vector`] methods that they
/// call do: the instructions, and access to that many bytes.
pub(super) trait Lanes: Copy {
    /// Whether to ask for the columns to come.
    const PREFETCH: bool = false;

    unsafe fn load<V: Vector>(self, from: *const u8) -> V;

    unsafe fn overwrite<V: Vector>(self, vector: V, to: *mut u8);

    unsafe fn stream<V: Vector>(self, vector: V, to: *mut u8);

    #[inline(always)]
    unsafe fn put<V: Vector>(self, vector: V, to: *mut u8, store: Store) {
        // SAFETY: passed on from the caller; `Store::Stream` promises the alignment.
        unsafe {
            match store {
                Store::Overwrite => self.overwrite(vector, to),
                Store::Accumulate => self.overwrite(vector.xor(self.load(to)), to),
                Store::Stream => self.stream(vector, to),
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Whole<const PREFETCH: bool = false>;

impl<const PREFETCH: bool> Lanes for Whole<PREFETCH> {
    const PREFETCH: bool = PREFETCH;

    #[inline(always)]
    unsafe fn load<V: Vector>(self, from: *const u8) -> V {
        // SAFETY: passed on from the caller.
        unsafe { V::load(from) }
    }

    #[inline(always)]
    unsafe fn overwrite<V: Vector>(self, vector: V, to: *mut u8) {
        // SAFETY: passed on from the caller.
        unsafe { vector.store(to) }
    }

    #[inline(always)]
    unsafe fn stream<V: Vector>(self, vector: V, to: *mut u8) {
        // SAFETY: passed on from the caller.
        unsafe { vector.stream(to) }
    }
}

/// This many bytes: at least one, and at most a vector.
#[derive(Clone, Copy)]
pub(super) struct Tail(pub usize);

impl Lanes for Tail {
    #[inline(always)]
    unsafe fn load<V: Vector>(self, from: *const u8) -> V {
        // SAFETY: passed on from the caller.
        unsafe { V::load_part(from, self.0) }
    }

    #[inline(always)]
    unsafe fn overwrite<V: Vector>(self, vector: V, to: *mut u8) {
        // SAFETY: passed on from the caller.
        unsafe { vector.store_part(to, self.0) }
    }

    #[inline(always)]
    unsafe fn stream<V: Vector>(self, vector: V, to: *mut u8) {
        // SAFETY: passed on from the caller.
        unsafe { self.overwrite(vector, to) }
    }
}

/// A whole vector, moved back by this many bytes so that it ends where the buffers do. It shares
/// columns with the vector before it, so it cannot accumulate.
#[derive(Clone, Copy)]
pub(super) struct MovedBack(pub usize);

impl Lanes for MovedBack {
    #[inline(always)]
    unsafe fn load<V: Vector>(self, from: *const u8) -> V {
        // SAFETY: passed on from the caller.
        unsafe { V::load(from.sub(self.0)) }
    }

    #[inline(always)]
    unsafe fn overwrite<V: Vector>(self, vector: V, to: *mut u8) {
        // SAFETY: passed on from the caller.
        unsafe { vector.store(to.sub(self.0)) }
    }

    #[inline(always)]
    unsafe fn stream<V: Vector>(self, vector: V, to: *mut u8) {
        // SAFETY: passed on from the caller.
        unsafe { self.overwrite(vector, to) }
    }
}
