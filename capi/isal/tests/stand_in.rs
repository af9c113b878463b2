//! The stand-in against a field written by someone else. `.ci/isal-compat` compares it with the
//! real ISA-L.
#![allow(clippy::undocumented_unsafe_blocks, reason = "each buffer is sized beside its call")]

use std::ffi::c_int;
use std::ptr;

use oracle::product;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use reknit_isal::*;

fn random_rows(rng: &mut SmallRng, rows: usize, len: usize) -> Vec<Vec<u8>> {
    (0..rows).map(|_| (0..len).map(|_| rng.random()).collect()).collect()
}

fn tables_of(matrix: &[Vec<u8>]) -> Vec<u8> {
    let (k, rows) = (matrix[0].len(), matrix.len());
    let mut tables = vec![0; 32 * k * rows];
    unsafe { ec_init_tables(k as _, rows as _, matrix.concat().as_ptr(), tables.as_mut_ptr()) };
    tables
}

fn pointers(buffers: &mut [Vec<u8>]) -> Vec<*mut u8> {
    buffers.iter_mut().map(|buffer| buffer.as_mut_ptr()).collect()
}

fn encode(tables: &[u8], inputs: &[Vec<u8>], rows: usize) -> Vec<Vec<u8>> {
    let (len, k) = (inputs[0].len(), inputs.len());
    let mut outputs = vec![vec![0xAA; len]; rows];
    let from: Vec<_> = inputs.iter().map(|input| input.as_ptr()).collect();
    let to = pointers(&mut outputs);
    unsafe {
        ec_encode_data(len as _, k as _, rows as _, tables.as_ptr(), from.as_ptr(), to.as_ptr())
    };
    outputs
}

#[test]
fn encoding_and_updating_give_the_product_for_any_shape() {
    let mut rng = SmallRng::seed_from_u64(1);
    let shapes = [(1, 1, 1), (4, 2, 63), (10, 4, 5000), (7, 13, 129), (300, 2, 70), (9, 300, 33)];
    for (k, rows, len) in shapes {
        let (matrix, inputs) = (random_rows(&mut rng, rows, k), random_rows(&mut rng, k, len));
        let (tables, expected) = (tables_of(&matrix), product(&matrix, &inputs));
        assert_eq!(encode(&tables, &inputs, rows), expected, "{k}+{rows}");

        let mut sums = vec![vec![0; len]; rows];
        let to = pointers(&mut sums);
        for (index, input) in inputs.iter().enumerate() {
            let [len, k, rows, index] = [len, k, rows, index].map(|count| count as c_int);
            let (tables, input) = (tables.as_ptr(), input.as_ptr());
            unsafe { ec_encode_data_update(len, k, rows, index, tables, input, to.as_ptr()) };
        }
        assert_eq!(sums, expected, "{k}+{rows}");
    }
}

#[test]
fn tables_can_be_filled_by_entry_and_used_from_any_row() {
    let mut rng = SmallRng::seed_from_u64(2);
    let (matrix, inputs) = (random_rows(&mut rng, 4, 6), random_rows(&mut rng, 6, 100));
    let mut tables = vec![0; 32 * 24];
    for (entry, coefficient) in tables.chunks_exact_mut(32).zip(matrix.concat()) {
        unsafe { gf_vect_mul_init(coefficient, entry.as_mut_ptr()) };
        assert_eq!(entry[16 + 3], oracle::mul(coefficient, 0x30));
    }
    assert_eq!(tables, tables_of(&matrix));
    assert_eq!(encode(&tables[32 * 6..], &inputs, 2), product(&matrix[1..3], &inputs));
}

#[test]
fn a_vector_is_multiplied_in_place_and_at_lengths_that_isal_refuses() {
    let mut rng = SmallRng::seed_from_u64(3);
    let matrix = [vec![0x53]];
    let mut table = [0; 32];
    unsafe { gf_vect_mul_init_base(0x53, table.as_mut_ptr()) };
    for multiply in [gf_vect_mul, gf_vect_mul_base] {
        for (len, status) in [(32, 0), (8192, 0), (45, -1), (5001, -1)] {
            let mut buffer = random_rows(&mut rng, 1, len);
            let expected = product(&matrix, &buffer);
            let both = buffer[0].as_mut_ptr();
            assert_eq!(unsafe { multiply(len as _, table.as_ptr(), both, both) }, status);
            assert_eq!(buffer, expected);
        }
    }
}

#[test]
fn inverses_undo_their_matrices_and_singular_ones_are_refused() {
    let mut rng = SmallRng::seed_from_u64(4);
    for n in [2, 3, 10, 33, 260] {
        // Triangular, so that it has an inverse, and upside down, so that rows must be swapped.
        let mut matrix = random_rows(&mut rng, n, n);
        for (index, row) in matrix.iter_mut().rev().enumerate() {
            row[..index].fill(0);
            row[index] |= 1;
        }
        let mut inverse = vec![0; n * n];
        let mut invert = |matrix: &[Vec<u8>]| unsafe {
            gf_invert_matrix(matrix.concat().as_ptr(), inverse.as_mut_ptr(), n as _)
        };
        assert_eq!(invert(&matrix), 0);
        assert_eq!(invert(&[&matrix[1..], &matrix[1..2]].concat()), -1);

        let inverse: Vec<_> = inverse.chunks(n).map(<[u8]>::to_vec).collect();
        let vectors = random_rows(&mut rng, n, 8);
        assert_eq!(product(&inverse, &product(&matrix, &vectors)), vectors, "{n}");
    }
}

#[test]
fn empty_and_senseless_calls_touch_nothing() {
    let mut output = [7u8; 64];
    let to = [output.as_mut_ptr()];
    unsafe {
        for (len, k, rows) in [(0, 4, 1), (64, 4, 0), (-1, 4, 1), (64, -4, 1), (64, 4, -1)] {
            ec_encode_data(len, k, rows, ptr::null(), ptr::null(), to.as_ptr());
        }
        for index in [-1, 4] {
            ec_encode_data_update(64, 4, 1, index, ptr::null(), ptr::null(), to.as_ptr());
        }
        gf_gen_rs_matrix(to[0], -1, 4);
        assert_eq!(gf_invert_matrix(ptr::null(), to[0], -1), -1);
    }
    assert_eq!(output, [7; 64]);
}
