//! Matrices times buffers.

use std::ffi::c_int;
use std::slice;

use reknit_kernels::{Kernel, Mode};

use crate::tables::{ENTRY_BYTES, Tables};
use crate::{export_with_base, sizes};

/// `tables` must be readable, with an input for each column and an output for each row, all of
/// `len` bytes.
#[inline(always)]
unsafe fn multiply(
    tables: Tables,
    inputs: *const *const u8,
    outputs: *const *mut u8,
    len: usize,
    mode: Mode,
) {
    if len == 0 || tables.rows == 0 {
        return;
    }
    // SAFETY: passed on from the caller, whose list of inputs may be null only if it is empty.
    unsafe {
        let inputs = match tables.columns {
            0 => &[],
            count => slice::from_raw_parts(inputs, count),
        };
        let outputs = slice::from_raw_parts(outputs, tables.rows);
        tables.with_columns(|columns| {
            Kernel::best().multiply_raw(columns, inputs, outputs, len, mode)
        });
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
    unsafe { multiply(tables, inputs, outputs, len, Mode::Overwrite) }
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
    unsafe { multiply(column, &input, outputs, len, Mode::Accumulate) }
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

/// Overwrites the output with the input times one coefficient.
///
/// Returns zero if `len` is a multiple of 32, which ISA-L demands. Other lengths give -1, but are
/// multiplied too, since few callers look at the result.
///
/// # Safety
///
/// `table` must have one entry, and the input and the output `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_vect_mul(
    len: c_int,
    table: *const u8,
    input: *const u8,
    output: *mut u8,
) -> c_int {
    // SAFETY: passed on from the caller.
    unsafe { encode(len, 1, 1, table, &input, &output) };
    if len >= 0 && len % 32 == 0 { 0 } else { -1 }
}

/// [`gf_vect_mul`] without a result.
///
/// # Safety
///
/// As there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_vect_mul_base(
    len: c_int,
    table: *const u8,
    input: *const u8,
    output: *mut u8,
) {
    // SAFETY: passed on from the caller.
    unsafe { encode(len, 1, 1, table, &input, &output) }
}
