//! Every kernel that this processor has, against the oracle.

mod buffer;
mod matrix;
mod program;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use arbitrary::Arbitrary;
use reknit_kernels::{Job, Kernel, MAX_BUFFERS, Mode, Program};

use crate::{ENOUGH_FOR_BUTTERFLIES, noise};
use buffer::{Buffer, Placement};
use matrix::{Matrix, Structure};

/// Bounds the oracle's work in one case.
const MOST_PRODUCTS: usize = 400_000;

#[derive(Arbitrary, Debug)]
pub enum Case {
    Matrix(MatrixCase),
    Program(program::ProgramCase),
}

impl Case {
    pub fn check(&self) {
        match self {
            Self::Matrix(case) => case.check(),
            Self::Program(case) => case.check(),
        }
    }
}

/// One matrix over whole buffers.
#[derive(Arbitrary, Debug, Hash)]
pub struct MatrixCase {
    structure: Structure,
    inputs: Count,
    outputs: Count,
    len: Len,
    placement: Placement,
    entry: Entry,
    accumulate: bool,
    seed: u8,
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
enum Count {
    Few(u8),
    Some(u8),
    Many(u16),
}

impl Count {
    fn get(self) -> usize {
        match self {
            Self::Few(count) => usize::from(count) % 8,
            Self::Some(count) => usize::from(count) % 34,
            Self::Many(count) => usize::from(count) % (MAX_BUFFERS + 1),
        }
    }
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
enum Len {
    Tail(u8),
    Tiles(u16),
    Strips(u16),
}

impl Len {
    fn get(self) -> usize {
        match self {
            Self::Tail(len) => len.into(),
            Self::Tiles(len) => usize::from(len) % 1100,
            Self::Strips(len) => usize::from(len) % 20_000,
        }
    }
}

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
enum Entry {
    Multiply,
    Program(Way),
}

/// How a program is run: prepared if odd, and in one, two or four parts.
#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
struct Way(u8);

impl Way {
    fn halvings(self) -> u8 {
        self.0 % 3
    }

    fn ready(self, program: &Program, kernel: Kernel) -> Program {
        let mut program = program.clone();
        if self.0 % 2 == 1 {
            program.prepare(kernel);
        }
        program
    }
}

impl MatrixCase {
    fn check(&self) {
        let matrix = self.structure.matrix(self.outputs.get(), self.inputs.get(), self.seed);
        let buffers = matrix.inputs + matrix.rows.len();
        let entries = (matrix.inputs * matrix.rows.len()).max(buffers).max(1);
        let len = self.len.get() % (MOST_PRODUCTS / entries).max(ENOUGH_FOR_BUTTERFLIES);

        // Prefetching and streaming start only when the buffers outgrow a cache, which is slow.
        // Leaving that to a hash keeps the fuzzer from dwelling on it.
        let luck = BuildHasherDefault::<DefaultHasher>::new().hash_one(self);
        let total = match luck % 4096 {
            0..2 => 40 << 20,
            2..16 => 3 << 20,
            _ => 0,
        };
        if total > 0 && len >= 64 && entries <= 16 * buffers {
            let kernel = crate::kernel((luck >> 56) as u8);
            self.check_on([kernel].into_iter(), &matrix, len, total / (buffers.max(1) * len));
        } else {
            self.check_on(Kernel::available(), &matrix, len, 1);
        }
    }

    /// Each buffer is `len` random bytes, `repeats` times over.
    fn check_on(
        &self,
        kernels: impl Iterator<Item = Kernel>,
        matrix: &Matrix,
        len: usize,
        repeats: usize,
    ) {
        let content = |buffer: usize| noise(u64::from(self.seed) << 16 | buffer as u64, len);
        let place = |(index, bytes): (usize, &Vec<u8>)| {
            Buffer::new(&bytes.repeat(repeats), self.placement, index)
        };
        let terms: Vec<Vec<u8>> = (0..matrix.inputs).map(content).collect();
        let before: Vec<Vec<u8>> = (MAX_BUFFERS..).take(matrix.rows.len()).map(content).collect();
        let expect = |(row, before): (&Vec<u8>, &Vec<u8>)| {
            let mut sum = oracle::combine(row, &terms, len);
            oracle::add_multiple(&mut sum, self.accumulate.into(), before);
            sum.repeat(repeats)
        };
        let expected: Vec<Vec<u8>> = matrix.rows.iter().zip(&before).map(expect).collect();

        let mode = mode(self.accumulate);
        let numbers = (0..terms.len() + before.len()).collect();
        let (columns, program) =
            (matrix.columns(), Program::whole(numbers, matrix.transform(), mode));
        let inputs: Vec<Buffer> = terms.iter().enumerate().map(place).collect();
        for kernel in kernels {
            let mut outputs: Vec<Buffer> = (terms.len()..).zip(&before).map(place).collect();
            let reads: Vec<&[u8]> = inputs.iter().map(Buffer::bytes).collect();
            let mut writes: Vec<&mut [u8]> = outputs.iter_mut().map(Buffer::bytes_mut).collect();
            match self.entry {
                Entry::Multiply => kernel.multiply(&columns, reads, writes, mode),
                Entry::Program(way) => {
                    let program = way.ready(&program, kernel);
                    if way.halvings() == 0 && program.try_run(kernel, &reads, &mut writes) {
                        Ok(())
                    } else {
                        let run = |job: Job<'_>| run(job, kernel, way.halvings());
                        program.bind(reads.into_iter(), writes.into_iter(), run)
                    }
                }
            }
            .unwrap();
            for (output, expected) in outputs.iter().zip(&expected) {
                output.assert_holds(expected, kernel);
            }
        }
    }
}

fn mode(accumulate: bool) -> Mode {
    if accumulate { Mode::Accumulate } else { Mode::Overwrite }
}

/// Runs a job in parts, last part first, as threads might.
fn run(mut job: Job<'_>, kernel: Kernel, halvings: u8) {
    if let Some(fewer) = halvings.checked_sub(1) {
        run(job.split_off_half(), kernel, fewer);
        return run(job, kernel, fewer);
    }
    let mut scratch = vec![crate::DIRT; job.scratch_len()];
    job.run(kernel, &mut scratch);
}
