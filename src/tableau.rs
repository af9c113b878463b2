//! The one solver: which symbols of a linear code follow from those at hand, and how.
//!
//! A *symbol* is a stored sub-block, or a shard if that has only one. Each symbol has a row or a
//! column of the tableau, and those with rows are combinations of those with columns. At first the
//! input has the columns. Solving hands them over to the symbols at hand:
//!
//! ```text
//!     a b                                    p b
//! p | 1 1     a is lost, so p takes      a | 1 1
//! q | 1 2     its column:                q | 1 3
//! ```
//!
//! So the work grows with the number of symbols that are lost, not of those that are at hand.

use alloc::vec::Vec;

use crate::matrix::Matrix;

#[derive(Clone, Debug)]
pub(crate) struct Tableau {
    rows: Matrix,
    /// For each symbol.
    slots: Vec<Slot>,
    first_input: usize,
}

#[derive(Clone, Copy, Debug)]
enum Slot {
    Row(u32),
    Column(u32),
}

impl Tableau {
    /// For the code whose symbols are the input, and then one for each of `parity_rows`.
    pub fn systematic(parity_rows: Matrix) -> Self {
        let slots = columns(&parity_rows).chain(rows(&parity_rows)).collect();
        Self { rows: parity_rows, slots, first_input: 0 }
    }

    /// For the code with a symbol for each row of `generator`. The input is numbered after them.
    pub fn new(generator: Matrix) -> Self {
        let slots = rows(&generator).chain(columns(&generator)).collect();
        Self { first_input: generator.rows(), rows: generator, slots }
    }

    /// The matrix that it was made from.
    pub fn rows(&self) -> &Matrix {
        &self.rows
    }

    /// Gives a column to each of the `held` symbols that does not follow from those before it.
    pub fn solve(&self, held: impl IntoIterator<Item = usize>) -> Solution {
        let Self { mut rows, mut slots, first_input } = self.clone();
        let mut unknowns: Vec<_> = (first_input..first_input + rows.columns()).map(Some).collect();
        let (mut missing_rank, mut held) = (unknowns.len(), held.into_iter());
        while missing_rank > 0
            && let Some(symbol) = held.next()
        {
            let column = match slots[symbol] {
                Slot::Column(column) => column as usize,
                Slot::Row(row) => {
                    let Some((column, unknown)) = first_unknown(rows.row(row as usize), &unknowns)
                    else {
                        continue;
                    };
                    rows.exchange(row as usize, column);
                    slots.swap(symbol, unknown);
                    column
                }
            };
            missing_rank -= usize::from(unknowns[column].take().is_some());
        }
        Solution { rows, slots, unknowns, missing_rank }
    }
}

fn rows(matrix: &Matrix) -> impl Iterator<Item = Slot> + use<> {
    (0..matrix.rows() as u32).map(Slot::Row)
}

fn columns(matrix: &Matrix) -> impl Iterator<Item = Slot> + use<> {
    (0..matrix.columns() as u32).map(Slot::Column)
}

/// The column and number of the first symbol that `row` depends on and that is not at hand.
fn first_unknown(row: &[u8], unknowns: &[Option<usize>]) -> Option<(usize, usize)> {
    let needed = |(column, (&entry, unknown)): (usize, (&u8, &Option<usize>))| {
        Some((column, unknown.filter(|_| entry != 0)?))
    };
    row.iter().zip(unknowns).enumerate().find_map(needed)
}

/// A tableau in terms of the symbols at hand, as far as they go.
pub(crate) struct Solution {
    rows: Matrix,
    slots: Vec<Slot>,
    /// For each column, its symbol if that is not at hand.
    unknowns: Vec<Option<usize>>,
    missing_rank: usize,
}

impl Solution {
    /// How many more symbols it would take to determine all.
    pub fn missing_rank(&self) -> usize {
        self.missing_rank
    }

    pub fn determines(&self, symbol: usize) -> bool {
        self.missing_rank == 0
            || match self.slots[symbol] {
                Slot::Column(column) => self.unknowns[column as usize].is_none(),
                Slot::Row(row) => {
                    first_unknown(self.rows.row(row as usize), &self.unknowns).is_none()
                }
            }
    }

    /// The factor of `source` in the sum that makes `target`.
    #[inline]
    pub fn weight(&self, target: usize, source: usize) -> u8 {
        match (self.slots[target], self.slots[source]) {
            (Slot::Row(row), Slot::Column(column)) => self.rows[(row as usize, column as usize)],
            (Slot::Column(_), _) => u8::from(target == source),
            (_, Slot::Row(_)) => 0,
        }
    }

    /// Whether any of `targets` is made from `source`.
    #[inline]
    pub fn draws_on(&self, targets: &[usize], source: usize) -> bool {
        matches!(self.slots[source], Slot::Column(_))
            && targets.iter().any(|&target| self.weight(target, source) != 0)
    }
}
