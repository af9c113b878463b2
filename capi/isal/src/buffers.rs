//! Matrices times buffers.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::LazyLock;
use std::{ptr, slice};

use reknit_kernels::{Kernel, Mode};

use crate::tables::{ENTRY_BYTES, Tables};
use crate::{export_with_base, sizes};

static KERNEL: LazyLock<Kernel> = LazyLock::new(Kernel::best);

/// Matrices with more coefficients than this are gathered on the heap.
const ON_STACK: usize = 2048;

/// A matrix times buffers. It is *valid* if the tables are readable, and there is an input for
/// each column and an output for each row, all of `len` bytes.
#[derive(Clone, Copy)]
struct Product {
    tables: Tables,
    inputs: *const *const u8,
    outputs: *const *mut u8,
    len: usize,
    mode: Mode,
}

impl Product {
    /// It must be valid.
    #[inline(always)]
    unsafe fn run(self) {
        let Tables { rows, columns, .. } = self.tables;
        let with_rows = |rows| Self { tables: Tables { rows, ..self.tables }, ..self };
        let mut room = [MaybeUninit::uninit(); ON_STACK];
        // SAFETY: the same product in every arm, with room for its coefficients.
        unsafe {
            match rows {
                _ if self.len == 0 => {}
                _ if !(1..=ON_STACK).contains(&(rows * columns)) => Self { ..self }.run_on_heap(),
                // Short calls take much less time when the compiler knows the number of rows.
                1 => with_rows(1).run_in(&mut room),
                2 => with_rows(2).run_in(&mut room),
                3 => with_rows(3).run_in(&mut room),
                4 => with_rows(4).run_in(&mut room),
                _ => self.run_in(&mut room),
            }
        }
    }

    /// It must be valid, but may be empty.
    #[cold]
    unsafe fn run_on_heap(mut self) {
        let Tables { rows, columns, .. } = self.tables;
        if columns == 0 {
            // C may give null for an empty list, which a slice cannot have.
            self.inputs = ptr::dangling();
        }
        if rows > 0 {
            // SAFETY: passed on from the caller, with room for the coefficients.
            unsafe { self.run_in(&mut Box::new_uninit_slice(rows * columns)) }
        }
    }

    /// It must be valid, neither list may be null, and `room` must fit the coefficients.
    #[inline(always)]
    unsafe fn run_in(self, room: &mut [MaybeUninit<u8>]) {
        let Self { tables, inputs, outputs, len, mode } = self;
        // SAFETY: passed on from the caller.
        unsafe {
            let inputs = slice::from_raw_parts(inputs, tables.columns);
            let outputs = slice::from_raw_parts(outputs, tables.rows);
            KERNEL.multiply_raw(tables.gather(room), inputs, outputs, len, mode);
        }
    }
}

/// As [`ec_encode_data`].
unsafe fn encode(
    len: c_int,
    k: c_int,
    rows: c_int,
    tables: *const u8,
    inputs: *const *const u8,
    outputs: *const *mut u8,
) {
    let Some([len, k, rows]) = sizes([len, k, rows]) else { return };
    let tables = Tables { first: tables, rows, columns: k, stride: k };
    // SAFETY: passed on from the caller.
    unsafe { Product { tables, inputs, outputs, len, mode: Mode::Overwrite }.run() }
}

/// As [`ec_encode_data_update`].
unsafe fn update(
    len: c_int,
    k: c_int,
    rows: c_int,
    index: c_int,
    tables: *const u8,
    input: *const u8,
    outputs: *const *mut u8,
) {
    let Some([len, k, rows, index]) = sizes([len, k, rows, index]) else { return };
    if index >= k {
        return;
    }
    let first = tables.wrapping_add(index * ENTRY_BYTES);
    let column = Tables { first, rows, columns: 1, stride: k };
    // SAFETY: one column of the caller's matrix, with its input.
    unsafe {
        Product { tables: column, inputs: &input, outputs, len, mode: Mode::Accumulate }.run()
    }
}

/// As [`gf_vect_mul`].
unsafe fn scale(len: c_int, table: *const u8, input: *const u8, output: *mut u8) -> c_int {
    // SAFETY: passed on from the caller.
    unsafe { encode(len, 1, 1, table, &input, &output) };
    if len >= 0 && len % 32 == 0 { 0 } else { -1 }
}

export_with_base! {
    /// Overwrites each of `rows` outputs with its row of the matrix times the `k` inputs.
    ///
    /// # Safety
    ///
    /// `tables` must have `k * rows` entries, and the lists that many buffers of `len` bytes.
    fn ec_encode_data, ec_encode_data_base(
        len: c_int, k: c_int, rows: c_int,
        tables: *const u8, inputs: *const *const u8, outputs: *const *mut u8
    ) = encode(len, k, rows, tables, inputs, outputs)
}

export_with_base! {
    /// Adds the share of input number `index`, of `k`, to each of `rows` outputs.
    ///
    /// # Safety
    ///
    /// `tables` must have `k * rows` entries, and the input and every output `len` bytes.
    fn ec_encode_data_update, ec_encode_data_update_base(
        len: c_int, k: c_int, rows: c_int, index: c_int,
        tables: *const u8, input: *const u8, outputs: *const *mut u8
    ) = update(len, k, rows, index, tables, input, outputs)
}

export_with_base! {
    /// [`ec_encode_data`] for one row.
    ///
    /// # Safety
    ///
    /// `tables` must have `k` entries, and the output and all `k` inputs `len` bytes.
    fn gf_vect_dot_prod, gf_vect_dot_prod_base(
        len: c_int, k: c_int, tables: *const u8, inputs: *const *const u8, output: *mut u8
    ) = encode(len, k, 1, tables, inputs, &output)
}

export_with_base! {
    /// [`ec_encode_data_update`] for one row.
    ///
    /// # Safety
    ///
    /// `tables` must have `k` entries, and the input and the output `len` bytes.
    fn gf_vect_mad, gf_vect_mad_base(
        len: c_int, k: c_int, index: c_int, tables: *const u8, input: *const u8, output: *mut u8
    ) = update(len, k, 1, index, tables, input, &output)
}

export_with_base! {
    /// Overwrites the output with the input times one coefficient.
    ///
    /// Returns zero if `len` is a multiple of 32, which ISA-L demands. Other lengths give -1, but
    /// are multiplied too: few callers look at the result, and 2.30's `gf_vect_mul_base` has none.
    ///
    /// # Safety
    ///
    /// `table` must have one entry, and the input and the output `len` bytes.
    fn gf_vect_mul, gf_vect_mul_base(
        len: c_int, table: *const u8, input: *const u8, output: *mut u8
    ) -> c_int = scale(len, table, input, output)
}
