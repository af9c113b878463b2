//! Programs of several steps over sub-blocks and scratch, against running them a step at a time.

use arbitrary::Arbitrary;
use reknit_kernels::{Kernel, Program, Region, Step};

use super::buffer::{Buffer, Placement};
use super::matrix::Structure;
use super::{Len, Way, mode, run};
use crate::{noise, pick};

/// In each of the two inputs and two outputs, and in scratch.
const SUB_BLOCKS: usize = 4;
const FIRST_OUTPUT: usize = 2 * SUB_BLOCKS;
const FIRST_SCRATCH: usize = 4 * SUB_BLOCKS;
const REGIONS: usize = 5 * SUB_BLOCKS;

const MOST_STEPS: usize = 5;
const WIDEST: usize = 5000;

#[derive(Arbitrary, Debug)]
pub struct ProgramCase {
    width: Len,
    placement: Placement,
    way: Way,
    seed: u8,
    steps: Vec<StepCase>,
}

#[derive(Arbitrary, Debug)]
struct StepCase {
    structure: Structure,
    accumulate: bool,
    writes: Vec<u8>,
    reads: Vec<u8>,
}

/// What each region holds. Scratch holds nothing until it is written.
type Contents = [Option<Vec<u8>>; REGIONS];

impl ProgramCase {
    pub fn check(&self) {
        let width = self.width.get() % WIDEST;
        let before: Contents = std::array::from_fn(|region| {
            (region < FIRST_SCRATCH)
                .then(|| noise(u64::from(self.seed) << 8 | region as u64, width))
        });
        let mut after = before.clone();
        let steps = self.steps.iter().take(MOST_STEPS);
        let steps = steps.map(|step| step.simulate(&mut after, width, self.seed)).collect();
        let shape =
            [0, 1, 2, 3].map(|number| reknit_kernels::Buffer { number, sub_blocks: SUB_BLOCKS });
        let program = Program::new(&shape[..2], &shape[2..], steps);

        let (before, after) = (buffers_of(&before), buffers_of(&after));
        for kernel in Kernel::available() {
            let mut buffers =
                [0, 1, 2, 3].map(|index| Buffer::new(&before[index], self.placement, index));
            let mut list = buffers.each_mut().map(Buffer::bytes_mut);
            let program = self.way.ready(&program, kernel);
            program.bind_in_place(&mut list, |job| run(job, kernel, self.way.halvings())).unwrap();
            for (buffer, expected) in buffers.iter().zip(&after) {
                buffer.assert_holds(expected, kernel);
            }
        }
    }
}

impl StepCase {
    /// Makes the step, and applies it to `contents`.
    fn simulate(&self, contents: &mut Contents, width: usize, seed: u8) -> Step {
        let can_write = |&index: &usize| !self.accumulate || contents[index].is_some();
        let mut writes = pick(&self.writes, (FIRST_OUTPUT..REGIONS).filter(can_write));
        let can_read = |index: &usize| contents[*index].is_some() && !writes.contains(index);
        let mut reads = pick(&self.reads, (0..REGIONS).filter(can_read));
        let matrix = self.structure.matrix(writes.len(), reads.len(), seed);
        writes.truncate(matrix.rows.len());
        reads.truncate(matrix.inputs);

        let terms: Vec<Vec<u8>> = reads.iter().flat_map(|&index| contents[index].clone()).collect();
        for (&index, row) in writes.iter().zip(&matrix.rows) {
            let mut sum = oracle::combine(row, &terms, width);
            if let Some(held) = &contents[index] {
                oracle::add_multiple(&mut sum, self.accumulate.into(), held);
            }
            contents[index] = Some(sum);
        }
        Step {
            transform: matrix.transform(),
            reads: reads.into_iter().map(region).collect(),
            writes: writes.into_iter().map(region).collect(),
            mode: mode(self.accumulate),
        }
    }
}

fn region(index: usize) -> Region {
    let (buffer, sub_block) = ((index / SUB_BLOCKS % 2) as u16, (index % SUB_BLOCKS) as u32);
    match index {
        ..FIRST_OUTPUT => Region::Input { buffer, sub_block },
        FIRST_OUTPUT..FIRST_SCRATCH => Region::Output { buffer, sub_block },
        _ => Region::Scratch(sub_block),
    }
}

fn buffers_of(contents: &Contents) -> Vec<Vec<u8>> {
    let join = |regions: &[Option<Vec<u8>>]| {
        regions.iter().flatten().map(Vec::as_slice).collect::<Vec<_>>().concat()
    };
    contents[..FIRST_SCRATCH].chunks(SUB_BLOCKS).map(join).collect()
}
