use std::ops::Range;

use reknit_kernels::Mode;

use crate::matrices::{Rows, random_bytes, run};
use crate::scope::{full_or_short, kernels};

const DIRT: u8 = 0xA5;

/// Checks both modes of every kernel, prepared and not, with buffer `i` starting `offset(i)` bytes
/// into a cache line, and that the bytes around the outputs stay as they were.
fn check(rows: &Rows, len: usize, offset: impl Fn(usize) -> usize) {
    let place = |buffer: &[u8], index: usize| -> Range<usize> {
        let start = buffer.as_ptr().align_offset(64) + 64 + offset(index) % 64;
        start..start + len
    };
    let buffers: Vec<_> = (0..rows.inputs()).map(|j| random_bytes(len + j, len + 256)).collect();
    let inputs: Vec<&[u8]> = buffers.iter().enumerate().map(|(j, b)| &b[place(b, j)]).collect();
    let expected = rows.times(&inputs);
    for (mode, kept) in [(Mode::Overwrite, 0), (Mode::Accumulate, DIRT)] {
        let program = rows.program(mode);
        let expected: Vec<Vec<u8>> =
            expected.iter().map(|row| row.iter().map(|b| b ^ kept).collect()).collect();
        let variants = kernels().flat_map(|kernel| {
            [(kernel, rows.prepared_in(mode, kernel)), (kernel, program.clone())]
        });
        for (kernel, program) in variants {
            let mut outputs = vec![vec![DIRT; len + 256]; rows.outputs()];
            let places: Vec<_> =
                outputs.iter().enumerate().map(|(r, b)| place(b, rows.inputs() + r)).collect();
            let parts =
                outputs.iter_mut().zip(&places).map(|(output, place)| &mut output[place.clone()]);
            run(&program, kernel, inputs.iter().copied(), parts);
            for ((output, place), expected) in outputs.iter().zip(places).zip(&expected) {
                let case =
                    || format!("{kernel} {mode:?} {}x{} len {len}", rows.outputs(), rows.inputs());
                assert!(output[place.clone()] == expected[..], "wrong bytes: {}", case());
                let mut around = output[..place.start].iter().chain(&output[place.end..]);
                assert!(around.all(|&byte| byte == DIRT), "wrote outside: {}", case());
            }
        }
    }
}

#[test]
fn every_coefficient_times_every_byte() {
    let bytes: Vec<u8> = (0..=255).collect();
    for kernel in kernels() {
        for coefficient in 0..=255 {
            let mut product = [DIRT; 256];
            kernel
                .multiply(&[coefficient], [&bytes[..]], [&mut product[..]], Mode::Overwrite)
                .unwrap();
            assert_eq!(product, *oracle::combine(&[coefficient], &[&bytes], 256), "{kernel}");
        }
    }
}

#[test]
fn lengths_0_to_257_at_offsets_0_to_63() {
    let kinds = Rows::of_every_kind();
    for len in 0..=257 {
        // Cut down, each kind still meets each length.
        for offset in full_or_short(0..64, len..len + kinds.len()) {
            check(&kinds[(len + offset) % kinds.len()], len, |buffer| offset + 7 * buffer);
        }
    }
}

#[test]
fn inputs_and_outputs_1_to_33() {
    for inputs in 1..=33 {
        for outputs in 1..=full_or_short(33, 14) {
            // A full tile, two vectors and a tail, on the widest kernel.
            let len = if outputs == 1 { 512 } else { 256 } + 128 + 5;
            check(&Rows::dense(outputs, inputs), len, |_| 0);
            if inputs <= 7 && outputs <= 14 {
                check(&Rows::binary(outputs, inputs), 512 + 128 + 5, |_| 0);
                check(&Rows::mirrored(outputs, inputs), len, |_| 0);
            }
            if inputs <= 13 && outputs <= 8 {
                check(&Rows::dyadic(outputs, inputs), len, |_| 0);
                check(&Rows::cauchy(outputs, inputs, 1), len, |_| 0);
            }
            if inputs <= 6 && outputs <= 6 {
                for split in 0..=inputs {
                    check(&Rows::runs(outputs, inputs, split), len, |_| 0);
                }
            }
        }
    }
}

#[test]
fn few_inputs_at_every_way_for_a_tile_to_end() {
    for inputs in 2..=21 {
        for outputs in 1..=4 {
            let plain = [Rows::dense(outputs, inputs), Rows::mirrored(outputs, inputs)];
            for rows in plain
                .into_iter()
                .chain([Rows::cauchy(outputs, inputs, 1), Rows::consecutive_fours(outputs, inputs)])
            {
                let ends = (32..=256).step_by(32).flat_map(|len| [len - 1, len, len + 1]);
                for len in ends.chain([full_or_short(12_345, 2345)]) {
                    check(&rows, len, |buffer| len * buffer);
                }
            }
        }
    }
}

#[test]
fn one_changed_entry_is_not_mistaken_for_structure() {
    let dyadic = [Rows::mirrored(5, 5), Rows::dyadic(8, 8), Rows::cauchy(4, 10, 1)];
    let others =
        [Rows::cauchy(8, 8, 1), Rows::binary(3, 3), Rows::runs(4, 4, 2), Rows::runs(3, 3, 3)];
    for rows in dyadic.into_iter().chain(others) {
        for index in 0..rows.outputs() * rows.inputs() {
            let mut changed = rows.clone();
            changed.0[index / rows.inputs()][index % rows.inputs()] ^= 2;
            check(&changed, 260, |_| 0);
        }
    }
}

#[test]
fn long_buffers_that_are_aligned_first_and_walked_in_strips() {
    let wide = [
        Rows::dense(7, 1),
        Rows::dense(9, 30),
        Rows::mirrored(9, 4),
        Rows::dyadic(8, 9),
        Rows::cauchy(16, 16, 1),
    ];
    for rows in wide.into_iter().chain(Rows::of_every_kind()) {
        for offset in [0, 1, 16, 63] {
            check(&rows, 9001, |_| offset);
        }
    }
}

#[test]
fn buffers_larger_than_the_caches() {
    check(&Rows::mirrored(2, 2), (9 << 20) + 77, |_| 16);
    check(&Rows::dense(1, 2), (11 << 20) + 77, |_| 16);
    check(&Rows::binary(2, 3), (7 << 20) + 77, |_| 16);
}

#[test]
fn one_output_of_many_inputs_that_are_taken_in_groups() {
    for inputs in [8, 14, 15, 20] {
        check(&Rows::dense(1, inputs), 300_001, |buffer| 5 * buffer);
    }
}

#[test]
fn a_sole_output_may_be_any_of_the_inputs() {
    let len = 20_001;
    let original: Vec<_> = (0..12).map(|j| random_bytes(j, len)).collect();
    for rows in [Rows::dense(1, original.len()), Rows::binary(1, original.len())] {
        let expected = rows.times(&original);
        for kernel in kernels() {
            for shared in 0..rows.inputs() {
                let mut buffers = original.clone();
                let starts: Vec<_> = buffers.iter_mut().map(Vec::as_mut_ptr).collect();
                let inputs: Vec<_> = starts.iter().map(|start| start.cast_const()).collect();
                // SAFETY: there is a coefficient for each input, and each buffer has `len` bytes.
                unsafe {
                    kernel.multiply_raw(
                        &rows.0[0],
                        &inputs,
                        &[starts[shared]],
                        len,
                        Mode::Overwrite,
                    )
                };
                assert!(buffers[shared] == expected[0], "{kernel}, input {shared}");
            }
        }
    }
}
