use reknit_kernels::{Kernel, Mode};

use crate::matrices::{Rows, random_bytes, run};
use crate::scope::kernels;

const DIRT: u8 = 0xA5;

fn random_inputs(count: usize, len: usize) -> Vec<Vec<u8>> {
    (0..count).map(|j| random_bytes(len + j, len)).collect()
}

#[test]
fn the_short_way_gives_the_right_bytes_or_writes_nothing() {
    for rows in Rows::of_every_kind().into_iter().chain([Rows::dense(2, 32), Rows::dense(2, 33)]) {
        for len in (0..=330).chain(2040..2056) {
            let inputs = random_inputs(rows.inputs(), len);
            let expected = rows.times(&inputs);
            for kernel in kernels() {
                let dirty = vec![vec![DIRT; len]; rows.outputs()];
                let mut outputs = dirty.clone();
                let ran = rows.prepared(kernel).try_run(kernel, &inputs, &mut outputs);
                assert!(
                    outputs == *if ran { &expected } else { &dirty },
                    "{kernel} {len} {rows:?}"
                );
            }
        }
    }
}

#[test]
fn the_short_way_takes_only_buffers_that_fit() {
    let kernel = Kernel::best();
    let program = Rows::dense(2, 3).prepared(kernel);
    let runs = |input_lens: &[usize], output_lens: &[usize]| {
        let buffers = |lens: &[usize]| Vec::from_iter(lens.iter().map(|&len| vec![DIRT; len]));
        let mut outputs = buffers(output_lens);
        let ran = program.try_run(kernel, &buffers(input_lens), &mut outputs);
        assert_eq!(ran, outputs != buffers(output_lens));
        ran
    };
    assert!(runs(&[100; 3], &[100; 2]));
    for (inputs, outputs) in [(0, 2), (2, 2), (4, 2), (40, 2), (3, 0), (3, 1), (3, 3), (3, 9)] {
        assert!(!runs(&vec![100; inputs], &vec![100; outputs]));
    }
    for odd in 0..5 {
        for len in [0, 99, 101] {
            let mut lens = [100; 5];
            lens[odd] = len;
            assert!(!runs(&lens[..3], &lens[3..]));
        }
    }
}

#[test]
fn a_program_prepared_for_one_kernel_runs_on_the_others() {
    let (rows, inputs) = (Rows::dyadic(4, 6), random_inputs(6, 300));
    for program in kernels().map(|kernel| rows.prepared(kernel)) {
        for kernel in kernels() {
            let mut outputs = vec![vec![DIRT; 300]; 4];
            if !program.try_run(kernel, &inputs, &mut outputs) {
                let outputs = outputs.iter_mut().map(Vec::as_mut_slice);
                run(&program, kernel, inputs.iter().map(Vec::as_slice), outputs);
            }
            assert_eq!(outputs, rows.times(&inputs), "{kernel}");
        }
    }
}

#[test]
fn a_program_that_accumulates_still_does_once_prepared() {
    let (kernel, rows, inputs) = (Kernel::best(), Rows::dense(2, 3), random_inputs(3, 100));
    let mut program = rows.program(Mode::Accumulate);
    program.prepare(kernel);
    let mut outputs = rows.times(&inputs);
    assert!(!program.try_run(kernel, &inputs, &mut outputs));
    run(
        &program,
        kernel,
        inputs.iter().map(Vec::as_slice),
        outputs.iter_mut().map(Vec::as_mut_slice),
    );
    assert_eq!(outputs, [[0; 100]; 2]);
}
