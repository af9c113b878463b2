//! The caller's tables: 32 bytes for each coefficient, row by row.
//!
//! The kernels need only the coefficients, which would fit in far less. The tables nevertheless
//! have ISA-L's layout, because callers rely on it: Ceph points into the middle of them to
//! compute one row, and others fill them an entry at a time.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use reknit_kernels::gf;

use crate::{export_with_base, sizes};

pub(crate) const ENTRY_BYTES: usize = 32;

/// Where an entry has the product with one, which is the coefficient itself.
const COEFFICIENT_AT: usize = 1;

/// A coefficient's products with the 16 low nibbles, then with the 16 high ones.
type Entry = [u8; ENTRY_BYTES];

static ENTRIES: [Entry; 256] = {
    let mut entries = [[0; ENTRY_BYTES]; 256];
    let mut index = 0;
    while index < 256 * 16 {
        let (coefficient, nibble) = (index / 16, index % 16);
        entries[coefficient][nibble] = gf::mul(coefficient as u8, nibble as u8);
        entries[coefficient][16 + nibble] = gf::mul(coefficient as u8, (nibble as u8) << 4);
        index += 1;
    }
    entries
};

export_with_base! {
    /// Writes the table for one coefficient.
    ///
    /// # Safety
    ///
    /// `table` must be writable for 32 bytes.
    fn gf_vect_mul_init, gf_vect_mul_init_base(
        coefficient: u8, table: *mut u8
    ) = write_tables(1, 1, &coefficient, table)
}

export_with_base! {
    /// Writes the tables for a matrix of `rows` rows and `k` columns.
    ///
    /// # Safety
    ///
    /// `matrix` must be readable for `k * rows` bytes, and `tables` writable for 32 times as many.
    fn ec_init_tables, ec_init_tables_base(
        k: c_int, rows: c_int, matrix: *const u8, tables: *mut u8
    ) = write_tables(k, rows, matrix, tables)
}

/// As [`ec_init_tables`].
unsafe fn write_tables(k: c_int, rows: c_int, matrix: *const u8, tables: *mut u8) {
    let Some([k, rows]) = sizes([k, rows]) else { return };
    for index in 0..k * rows {
        // SAFETY: the caller gives a coefficient and room for an entry at every index.
        unsafe { tables.cast::<Entry>().add(index).write(ENTRIES[usize::from(*matrix.add(index))]) }
    }
}

/// A rectangle of entries within the caller's tables.
#[derive(Clone, Copy)]
pub(crate) struct Tables {
    pub first: *const u8,
    pub rows: usize,
    pub columns: usize,
    /// The number of entries from the start of one row to that of the next.
    pub stride: usize,
}

impl Tables {
    /// The coefficients, column by column. Every entry must be readable, and `room` must have
    /// a place for each.
    #[inline(always)]
    pub unsafe fn gather(self, room: &mut [MaybeUninit<u8>]) -> &[u8] {
        let room = room.as_mut_ptr().cast::<u8>();
        // SAFETY: the loops read each entry of the rectangle once, and fill a place with each.
        unsafe {
            for column in 0..self.columns {
                let entries = self.first.add(column * ENTRY_BYTES + COEFFICIENT_AT);
                for row in 0..self.rows {
                    // Volatile, or the compiler would vectorise this into something slower.
                    let coefficient = entries.add(row * self.stride * ENTRY_BYTES).read_volatile();
                    room.add(column * self.rows + row).write(coefficient);
                }
            }
            std::slice::from_raw_parts(room, self.rows * self.columns)
        }
    }
}
