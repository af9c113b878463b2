//! Finding dyadic blocks in a matrix, and writing them out for the loop that applies them.
//!
//! A block is dyadic if its entry at `(row, column)` is its entry at `(row xor column, 0)`. Its
//! rows are consecutive, but its columns may be anywhere in the matrix.

use super::Matrix;
use crate::buffers::MAX_BUFFERS;
use crate::loops::dyadic::COUNTS;

/// A matrix with its inputs sorted into blocks.
pub(crate) struct Blocks<'a> {
    coefficients: &'a [u8],
    inputs: usize,
    outputs: usize,
    /// The inputs in blocks of four, then those in blocks of two, then the others.
    order: [u8; MAX_BUFFERS],
    fours: usize,
    pairs: usize,
}

impl<'a> Blocks<'a> {
    /// Gives nothing if under half of the inputs are in blocks. There are blocks of four only if
    /// the rows come in fours, or are the first three of four.
    pub fn find(matrix: Matrix<'a>) -> Option<Self> {
        let Matrix { coefficients, inputs, outputs } = matrix;
        if outputs < 2 || !(2..=MAX_BUFFERS).contains(&inputs) {
            return None;
        }
        // In a block, each column's second entry is another's first. That rules out most matrices.
        let mut is_first = [false; 256];
        let each_column = || (0..inputs).map(|input| matrix.of_input(input));
        each_column().for_each(|column| is_first[usize::from(column[0])] = true);
        if 2 * each_column().filter(|column| is_first[usize::from(column[1])]).count() < inputs {
            return None;
        }
        let order = core::array::from_fn(|input| input as u8);
        let mut blocks = Self { coefficients, inputs, outputs, order, fours: 0, pairs: 0 };
        if outputs == 3 || outputs.is_multiple_of(4) {
            blocks.fours = blocks.gather(4, 0);
        }
        blocks.pairs = blocks.gather(2, 4 * blocks.fours);
        (2 * blocks.singles() <= inputs).then_some(blocks)
    }

    pub fn has_fours(&self) -> bool {
        self.fours > 0
    }

    fn singles(&self) -> usize {
        self.inputs - 4 * self.fours - 2 * self.pairs
    }

    fn entry(&self, row: usize, input: u8) -> u8 {
        self.coefficients[usize::from(input) * self.outputs + row]
    }

    /// Of the inputs from `start` on, moves those that make blocks of `size` to the front, and
    /// counts the blocks.
    fn gather(&mut self, size: usize, start: usize) -> usize {
        // From `unmatched` on are inputs that start no block.
        let (mut next, mut unmatched) = (start, self.inputs);
        while next + size <= unmatched {
            let is_block = (1..size).all(|shift| {
                let is_partner = |&place: &usize| {
                    let (first, other) = (self.order[next], self.order[place]);
                    (0..self.outputs).all(|row| match row ^ shift {
                        twin if twin < self.outputs => {
                            self.entry(row, other) == self.entry(twin, first)
                        }
                        // The first column lacks this entry, so the second one sets it.
                        twin => {
                            shift == 1
                                || self.entry(row, other)
                                    == self.entry(twin ^ 1, self.order[next + 1])
                        }
                    })
                };
                let partner = (next + shift..unmatched).find(is_partner);
                partner.inspect(|&place| self.order.swap(next + shift, place)).is_some()
            });
            if is_block {
                next += size;
            } else {
                unmatched -= 1;
                self.order.swap(next, unmatched);
            }
        }
        (next - start) / size
    }

    /// The length of a [script](crate::loops::dyadic) for so many rows.
    pub fn script_len(&self, rows: usize) -> usize {
        let factors = (self.fours + self.pairs) * rows.next_multiple_of(2) + self.singles() * rows;
        COUNTS + self.inputs + factors
    }

    /// Writes a script for each group of `rows` rows, [`script_len`](Self::script_len) apart.
    pub fn write_scripts(&self, rows: usize, scripts: &mut [u8]) {
        let counts = [self.fours, self.pairs, self.singles()];
        for (group, script) in scripts.chunks_exact_mut(self.script_len(rows)).enumerate() {
            let mut script = script.iter_mut();
            let mut write =
                |bytes: &[u8]| bytes.iter().zip(&mut script).for_each(|(b, to)| *to = *b);
            write(&counts.map(|count| count as u8));
            let mut rest = &self.order[..self.inputs];
            write(rest);
            for (size, count) in [4, 2, 1].into_iter().zip(counts) {
                let blocks;
                (blocks, rest) = rest.split_at(size * count);
                for inputs in blocks.chunks_exact(size) {
                    for row in (group * rows..self.outputs).take(rows).step_by(size) {
                        write(&self.factors(row, inputs)[..size]);
                    }
                }
            }
        }
    }

    /// Factor `j` is the sum of the entries in the block's first row whose numbers have all bits
    /// of `j`. That row stands for a sum of rows, as it does in the largest blocks.
    fn factors(&self, row: usize, inputs: &[u8]) -> [u8; 4] {
        let first = row - row % if self.has_fours() { 4 } else { 2 };
        let entry = |input| {
            let subsets = (first..=row).filter(|other| other & row == *other);
            subsets.fold(0, |sum, other| sum ^ self.entry(other, input))
        };
        core::array::from_fn(|j| {
            let supersets = inputs.iter().enumerate().filter(|(i, _)| i & j == j);
            supersets.fold(0, |sum, (_, &input)| sum ^ entry(input))
        })
    }
}
