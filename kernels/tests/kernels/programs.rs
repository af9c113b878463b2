use reknit_kernels::{Buffer, BufferError, Job, Kernel, Mode, Program, Region, Step, Transform};

use crate::matrices::{Rows, random_bytes};
use crate::scope::kernels;

const fn input(sub_block: u32) -> Region {
    Region::Input { buffer: 0, sub_block }
}

const fn output(sub_block: u32) -> Region {
    Region::Output { buffer: 0, sub_block }
}

fn step(row: &[u8], reads: &[Region], write: Region, mode: Mode) -> Step {
    let transform = Transform::new(1, row.len(), |_, j| row[j]);
    Step { transform, reads: reads.to_vec(), writes: vec![write], mode }
}

fn program(steps: Vec<Step>) -> Program {
    Program::new(
        &[Buffer { number: 2, sub_blocks: 2 }],
        &[Buffer { number: 0, sub_blocks: 3 }],
        steps,
    )
}

/// From (a, b): 2(3a + b), that plus b, and zero.
fn three_results() -> Program {
    program(vec![
        step(&[3, 1], &[input(0), input(1)], Region::Scratch(1), Mode::Overwrite),
        step(&[2], &[Region::Scratch(1)], output(0), Mode::Overwrite),
        step(&[1], &[output(0)], output(1), Mode::Overwrite),
        step(&[1], &[input(1)], output(1), Mode::Accumulate),
        step(&[], &[], output(2), Mode::Overwrite),
    ])
}

fn run(job: Job<'_>, kernel: Kernel) {
    let mut scratch = vec![0xEE; job.scratch_len()];
    job.run(kernel, &mut scratch);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "it has no threads")]
fn steps_use_scratch_and_outputs_whole_or_split_between_threads() {
    for width in [0, 1, 100, 4096, 20_011] {
        let source = random_bytes(width, 2 * width);
        let halves = [&source[..width], &source[width..]];
        let expected = Rows(vec![vec![6, 2], vec![6, 3], vec![0, 0]]).times(&halves).concat();
        for kernel in kernels() {
            let mut buffers = [vec![0xA5; 3 * width], Vec::new(), source.clone()];
            three_results().bind_in_place(&mut buffers, |job| run(job, kernel)).unwrap();
            assert!(buffers[0] == expected, "{kernel} {width}");

            buffers[0].fill(0xA5);
            let split = |mut job: Job<'_>| {
                let other = job.split_off_half();
                std::thread::scope(|scope| {
                    scope.spawn(|| run(other, kernel));
                    run(job, kernel);
                });
            };
            three_results().bind_in_place(&mut buffers, split).unwrap();
            assert!(buffers[0] == expected, "{kernel} {width} split");
        }
    }
}

#[test]
fn steps_with_one_matrix_keep_their_own_regions_and_modes() {
    let steps = vec![
        step(&[3, 7], &[input(0), input(1)], output(0), Mode::Overwrite),
        step(&[3, 7], &[input(1), input(0)], output(1), Mode::Overwrite),
        step(&[3, 7], &[input(0), input(1)], output(1), Mode::Accumulate),
        step(&[3, 7], &[input(1), input(0)], output(2), Mode::Overwrite),
    ];
    let source = random_bytes(1, 200);
    let rows = Rows(vec![vec![3, 7], vec![4, 4], vec![7, 3]]);
    let expected = rows.times(&[&source[..100], &source[100..]]).concat();
    for kernel in kernels() {
        let mut program = program(steps.clone());
        program.prepare(kernel);
        assert_eq!(program.multiplications(), 8);
        let mut buffers = [vec![0xA5; 300], Vec::new(), source.clone()];
        program.bind_in_place(&mut buffers, |job| run(job, kernel)).unwrap();
        assert!(buffers[0] == expected, "{kernel}");
    }
}

#[test]
fn buffers_that_do_not_fit_are_refused() {
    let bind = |lengths: &[usize]| {
        let mut buffers: Vec<_> = lengths.iter().map(|&len| vec![0u8; len]).collect();
        three_results().bind_in_place(&mut buffers, |_| ()).unwrap_err()
    };
    assert_eq!(bind(&[6, 0]), BufferError::Missing { index: 2, found: 2 });
    assert_eq!(bind(&[6, 0, 5]), BufferError::Indivisible { index: 2, sub_blocks: 2, found: 5 });
    assert_eq!(bind(&[7, 0, 4]), BufferError::Length { index: 0, expected: 6, found: 7 });

    let aliased = Program::whole(vec![0, 0], Transform::new(1, 1, |_, _| 2), Mode::Overwrite);
    assert_eq!(
        aliased.bind_in_place(&mut [[0u8; 4]], |_| ()),
        Err(BufferError::Repeated { index: 0 })
    );

    let multiply = |columns: &[u8], inputs: usize, output: &mut [u8]| {
        Kernel::best()
            .multiply(columns, vec![&[0u8; 4][..]; inputs], [output], Mode::Overwrite)
            .unwrap_err()
    };
    assert_eq!(multiply(&[1], 2, &mut [0; 4]), BufferError::MatrixSize { expected: 2, found: 1 });
    assert_eq!(
        multiply(&[1], 1, &mut [0; 3]),
        BufferError::Length { index: 1, expected: 4, found: 3 }
    );
    assert_eq!(multiply(&[1; 257], 257, &mut [0; 4]), BufferError::TooMany);
}

#[test]
#[cfg_attr(panic = "abort", ignore = "it catches panics")]
fn programs_that_could_leave_their_buffers_cannot_be_built() {
    let bad_steps = [
        step(&[1], &[input(2)], output(0), Mode::Overwrite),
        step(&[1], &[input(0)], output(3), Mode::Overwrite),
        step(&[1], &[input(0)], input(1), Mode::Overwrite),
        step(&[1], &[Region::Input { buffer: 1, sub_block: 0 }], output(0), Mode::Overwrite),
        step(&[1], &[input(0), input(1)], output(0), Mode::Overwrite),
    ];
    for step in bad_steps {
        assert!(std::panic::catch_unwind(|| program(vec![step])).is_err());
    }
}
