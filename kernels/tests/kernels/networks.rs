//! Cauchy matrices that are wide enough for butterflies.

use oracle::lagrange_scales;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use reknit_kernels::{Mode, Program, Transform};

use crate::matrices::{Rows, random_bytes, run};
use crate::scope::{full_or_short, kernels};

fn scaled_cauchy(points: &[u8], scales: &[u8], inputs: usize) -> Rows {
    Rows(oracle::scaled_cauchy(points, scales, inputs))
}

/// Checks both modes on every kernel, and says whether all of them took butterflies.
fn check(rows: &Rows, points: &[u8], len: usize) -> bool {
    let (of_inputs, of_outputs) = points.split_at(rows.inputs());
    let transform = Transform::new(rows.outputs(), rows.inputs(), |r, j| rows.0[r][j])
        .on_points(of_inputs, of_outputs);
    let inputs: Vec<_> = (0..rows.inputs()).map(|j| random_bytes(j, len)).collect();
    let expected = rows.times(&inputs);
    for kernel in kernels() {
        let mut outputs = vec![vec![0xA5; len]; rows.outputs()];
        let zeros = vec![vec![0; len]; rows.outputs()];
        for (mode, expected) in [(Mode::Overwrite, &expected), (Mode::Accumulate, &zeros)] {
            let mut program = Program::whole((0..points.len()).collect(), transform.clone(), mode);
            program.prepare(kernel);
            let (reads, writes) = (inputs.iter(), outputs.iter_mut());
            run(&program, kernel, reads.map(Vec::as_slice), writes.map(Vec::as_mut_slice));
            assert!(outputs == *expected, "{kernel} {mode:?} {len} {of_inputs:?} {of_outputs:?}");
        }
    }
    kernels().all(|kernel| transform.gains_by_butterflies(kernel))
}

#[test]
fn encoding_at_every_number_of_inputs() {
    let mut rng = SmallRng::seed_from_u64(1);
    let some = (2..=34).chain((35..=250).step_by(full_or_short(5, 43))).chain([64, 128]);
    for inputs in some {
        let outputs = rng.random_range(5..=(2 * inputs + 8).min(256 - inputs));
        let points: Vec<u8> = (0..=255).take(inputs + outputs).collect();
        for scales in [lagrange_scales(&points, inputs), vec![1; points.len()]] {
            let rows = scaled_cauchy(&points, &scales, inputs);
            let gains = check(&rows, &points, rng.random_range(600..1200));
            assert!(gains || inputs.min(outputs) < 48, "{inputs}+{outputs}");
        }
    }
}

#[test]
fn decoding_scattered_losses() {
    let mut rng = SmallRng::seed_from_u64(2);
    let shapes = [(24, 12, 40), (32, 16, 48), (40, 40, 80), (100, 30, 256), (128, 128, 256)];
    for (inputs, outputs, all) in shapes.into_iter().cycle().take(full_or_short(20, 5)) {
        let mut points: Vec<u8> = (0..=255).take(all).collect();
        points.shuffle(&mut rng);
        points.truncate(inputs + outputs);
        let scales: Vec<u8> = points.iter().map(|_| rng.random_range(1..=255)).collect();
        let rows = scaled_cauchy(&points, &scales, inputs);
        let gains = check(&rows, &points, rng.random_range(600..1200));
        assert!(gains || outputs < 128);
    }
}

#[test]
fn inputs_with_holes_between_them() {
    for (end, holes) in [(64, &[0, 31][..]), (45, &[7]), (70, &[0, 1, 2, 3, 4, 5, 6, 7, 66])] {
        let points: Vec<u8> = (0..end + 60).filter(|point| !holes.contains(point)).collect();
        let inputs = usize::from(end) - holes.len();
        let rows = scaled_cauchy(&points, &lagrange_scales(&points, inputs), inputs);
        assert!(check(&rows, &points, 700));
    }
}

#[test]
fn the_squares_of_the_first_points() {
    let points: Vec<u8> = (0..100).map(|x| oracle::mul(x, x)).collect();
    assert!(check(&scaled_cauchy(&points, &lagrange_scales(&points, 45), 45), &points, 1000));
}

#[test]
fn every_way_for_a_strip_to_end() {
    let points: Vec<u8> = (0..64).collect();
    let rows = scaled_cauchy(&points, &lagrange_scales(&points, 32), 32);
    let ends = (128..=2304).step_by(full_or_short(128, 1088));
    for len in ends.flat_map(|len| [len - 1, len, len + 1]) {
        assert!(check(&rows, &points, len));
    }
}

#[test]
fn points_that_do_not_fit_the_matrix_are_ignored() {
    let mut points: Vec<u8> = (0..64).collect();
    let mut rows = scaled_cauchy(&points, &[1; 64], 32);
    points.swap(3, 40);
    assert!(!check(&rows, &points, 700));
    points.swap(3, 40);
    rows.0[31][31] ^= 1;
    assert!(!check(&rows, &points, 700));
}
