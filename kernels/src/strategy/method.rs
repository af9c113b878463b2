//! Choosing the loop that applies a matrix.

use crate::loops::{Abilities, RoutineId};
use crate::structure::{Blocks, Matrix};
use crate::tuning::OUTPUTS_OF_WIDE_TILE;
use crate::vector::MAX_ROWS;

/// The kind of loop that applies a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Dense,
    /// One input.
    Spread,
    /// Zeros and ones.
    Binary,
    /// One or two leading rows that each sum a run of the inputs, and up to three others.
    Runs(u8),
    /// `[1 g; g 1]`, or its first row.
    Coupled,
    /// Dyadic blocks of two.
    Pairs,
    /// Dyadic blocks of four, and of two.
    Fours,
}

/// The loops for a matrix that needs no groups of rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OnePass {
    /// For up to two vectors.
    pub short: RoutineId,
    pub long: RoutineId,
}

impl Method {
    /// The method that needs no look at the matrix.
    #[inline]
    pub fn for_any(inputs: usize) -> Self {
        if inputs == 1 { Self::Spread } else { Self::Dense }
    }

    /// A method that needs scripts is chosen only if
    /// `room` gives as many bytes as it is asked for.
    pub fn choose<'a>(
        matrix: Matrix<'_>,
        room: impl FnOnce(usize) -> Option<&'a mut [u8]>,
    ) -> Self {
        let Matrix { inputs, outputs, .. } = matrix;
        if matrix.is_binary() {
            return Self::Binary;
        }
        if matrix.is_coupled() {
            return Self::Coupled;
        }
        if let Some(first_run) = matrix.first_run().filter(|_| inputs > 1) {
            let runs = if first_run == inputs { 1 } else { 2 };
            if (1..=3).contains(&(outputs - runs)) {
                let Some(script) = room(size_of::<usize>()) else { return Self::Dense };
                script.copy_from_slice(&first_run.to_ne_bytes());
                return Self::Runs(runs as u8);
            }
        }
        if let Some(blocks) = Blocks::find(matrix) {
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
    fn rows_at_once(self, rows: usize) -> usize {
        match self {
            Self::Fours => rows.min(4),
            _ if rows <= MAX_ROWS => rows,
            Self::Pairs => OUTPUTS_OF_WIDE_TILE,
            // Even, and as equal as that allows.
            _ => rows.div_ceil(rows.div_ceil(MAX_ROWS)).next_multiple_of(2),
        }
    }

    /// How many of so many outputs one pass takes on a kernel.
    #[inline]
    pub fn outputs_in_group(self, outputs: usize, kernel: Abilities) -> usize {
        match self {
            Self::Dense if outputs > MAX_ROWS && kernel.has_few_registers => OUTPUTS_OF_WIDE_TILE,
            _ => self.rows_at_once(outputs),
        }
    }

    /// The loops, if the matrix is not empty and one pass applies it all.
    #[inline]
    pub fn one_pass(self, inputs: usize, outputs: usize) -> Option<OnePass> {
        (inputs > 0 && outputs > 0 && self.rows_at_once(outputs) == outputs)
            .then(|| OnePass { short: RoutineId::short(outputs), long: self.routine(outputs) })
    }

    /// The prepared twin of [`routine`](Self::routine), if this method has one.
    pub fn prepared_routine(self, rows: usize) -> Option<RoutineId> {
        matches!(self, Self::Dense | Self::Pairs | Self::Fours)
            .then(|| self.routine(rows).prepared())
    }

    /// The loop for `rows` outputs: those of a [group](Self::outputs_in_group), or those left over.
    #[inline]
    pub fn routine(self, rows: usize) -> RoutineId {
        match self {
            Self::Dense => RoutineId::dense(rows),
            Self::Spread => RoutineId::spread(rows),
            Self::Binary => RoutineId::binary(rows),
            Self::Runs(runs) => RoutineId::runs(rows, runs.into()),
            Self::Coupled => RoutineId::coupled(rows),
            Self::Pairs => RoutineId::pairs(rows),
            Self::Fours => RoutineId::fours(rows),
        }
    }
}
