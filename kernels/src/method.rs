//! Choosing the loop that applies a matrix.

use crate::blocks::Blocks;
use crate::loops::{FFT_SIZES, MAX_ROWS, RoutineId, is_fft_matrix};

/// The kind of loop that applies a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Dense,
    /// One column.
    Spread,
    /// Zeros and ones.
    Binary,
    /// One or two leading rows that each sum a run of the inputs, and up to three others.
    Runs(u8),
    /// Dyadic blocks of two.
    Pairs,
    /// Dyadic blocks of four, and of two.
    Fours,
    /// By its place in [`FFT_SIZES`].
    Fft(u8),
}

/// The loops for a matrix that needs no groups of rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OnePass {
    /// For up to `Routines::short_len` columns.
    pub short: RoutineId,
    pub long: RoutineId,
}

impl Method {
    /// The method that needs no look at the matrix.
    #[inline]
    pub fn for_any(inputs: usize) -> Self {
        if inputs == 1 { Self::Spread } else { Self::Dense }
    }

    /// Looks at a matrix given by columns. A method that needs scripts is chosen only if
    /// `room` gives as many bytes as it is asked for.
    pub fn choose<'a>(
        columns: &[u8],
        inputs: usize,
        outputs: usize,
        room: impl FnOnce(usize) -> Option<&'a mut [u8]>,
    ) -> Self {
        if columns.iter().all(|&coefficient| coefficient <= 1) {
            return Self::Binary;
        }
        // The transform costs about as much as log2(k) + 2 rows, however many it gives.
        if let Some(size) = FFT_SIZES.iter().position(|&size| size == inputs)
            && outputs >= inputs.ilog2() as usize + 3
            && is_fft_matrix(columns, inputs, outputs)
        {
            return Self::Fft(size as u8);
        }
        if let Some(first_run) = first_run(columns, outputs).filter(|_| inputs > 1) {
            let runs = if first_run == inputs { 1 } else { 2 };
            if (1..=3).contains(&(outputs - runs)) {
                let Some(script) = room(size_of::<usize>()) else { return Self::Dense };
                script.copy_from_slice(&first_run.to_ne_bytes());
                return Self::Runs(runs as u8);
            }
        }
        if let Some(blocks) = Blocks::find(columns, inputs, outputs) {
            let method = if blocks.has_fours() { Self::Fours } else { Self::Pairs };
            let rows = method.rows_at_once(outputs);
            if let Some(scripts) = room(outputs.div_ceil(rows) * blocks.script_len(rows)) {
                blocks.write_scripts(rows, scripts);
                return method;
            }
        }
        Self::for_any(inputs)
    }

    /// How many of so many rows one pass should take.
    #[inline]
    pub fn rows_at_once(self, rows: usize) -> usize {
        match self {
            Self::Fft(_) => rows,
            Self::Fours => rows.min(4),
            _ if rows <= MAX_ROWS => rows,
            // Even, to keep blocks whole, and as equal as that allows.
            _ => rows.div_ceil(rows.div_ceil(MAX_ROWS)).next_multiple_of(2),
        }
    }

    /// The loops, if the matrix is not empty and one pass applies it all.
    #[inline]
    pub fn one_pass(self, inputs: usize, outputs: usize) -> Option<OnePass> {
        (inputs > 0 && outputs > 0 && self.rows_at_once(outputs) == outputs).then(|| {
            let long = self.routine(outputs);
            OnePass {
                short: if outputs <= MAX_ROWS { RoutineId::short(outputs) } else { long },
                long,
            }
        })
    }

    /// The prepared loop, if there is one for this method and one pass applies the matrix.
    pub fn prepared_routine(self, outputs: usize) -> Option<RoutineId> {
        match self {
            _ if outputs == 0 || self.rows_at_once(outputs) < outputs => None,
            Self::Dense | Self::Pairs | Self::Fours => Some(self.routine(outputs).prepared()),
            _ => None,
        }
    }

    /// The loop for `rows` outputs: [`rows_at_once`](Self::rows_at_once), or those left over.
    #[inline]
    pub fn routine(self, rows: usize) -> RoutineId {
        match self {
            Self::Dense => RoutineId::dense(rows),
            Self::Spread => RoutineId::spread(rows),
            Self::Binary => RoutineId::binary(rows),
            Self::Runs(runs) => RoutineId::runs(rows, runs.into()),
            Self::Pairs => RoutineId::pairs(rows),
            Self::Fours => RoutineId::fours(rows),
            Self::Fft(size) => RoutineId::fft(size.into()),
        }
    }
}

/// How many inputs the first row sums, if it sums all of them or the second row sums the rest.
fn first_run(columns: &[u8], outputs: usize) -> Option<usize> {
    let columns = || columns.chunks_exact(outputs);
    if columns().all(|column| column[0] == 1) {
        return Some(columns().len());
    }
    let first_run = columns().take_while(|column| column.starts_with(&[1, 0])).count();
    columns().skip(first_run).all(|column| column.starts_with(&[0, 1])).then_some(first_run)
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::gf;

    #[test]
    fn cauchy_matrices_get_the_cheapest_loop() {
        let check = |k: u8, m: u8, method, blocks_of_4_2_and_1: [u8; 3]| {
            let column = |j| (k..k + m).map(move |point| gf::div(1, point ^ j));
            let columns: Vec<u8> = (0..k).flat_map(column).collect();
            let mut scripts = [0; 64];
            let chosen = Method::choose(&columns, k.into(), m.into(), |len| scripts.get_mut(..len));
            assert_eq!(chosen, method);
            assert_eq!(scripts[..3], blocks_of_4_2_and_1);
        };
        check(10, 4, Method::Fours, [2, 1, 0]);
        check(20, 4, Method::Fours, [5, 0, 0]);
        check(17, 3, Method::Fours, [4, 0, 1]);
        check(6, 3, Method::Pairs, [0, 3, 0]);
        check(5, 2, Method::Pairs, [0, 2, 1]);
        check(16, 16, Method::Fft(1), [0; 3]);
        check(10, 1, Method::Dense, [0; 3]);
    }
}
