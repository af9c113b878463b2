//! The table of a kernel's loops.

use super::dense::{Dense, Remainder};
use super::dyadic::Dyadic;
use super::runs::Runs;
use super::spread::Spread;
use super::{FFT_SIZES, MAX_ROWS, Pass, Target, fft};
use crate::vector::{Multiplier, Vector};

pub(crate) type Routine = unsafe fn(&Pass);

/// Where a loop is in every kernel's table. Rows are counted from one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoutineId(u8);

impl RoutineId {
    pub const FOURS: Self = Self::new(6, FFT_SIZES.len());

    const fn new(family: u8, member: usize) -> Self {
        Self(family * MAX_ROWS as u8 + member as u8)
    }

    /// For any matrix, and the quickest way through [`Routines::short_len`] columns or fewer.
    pub const fn short(rows: usize) -> Self {
        Self::new(0, rows - 1)
    }

    pub const fn dense(rows: usize) -> Self {
        Self::new(1, rows - 1)
    }

    pub const fn spread(rows: usize) -> Self {
        Self::new(2, rows - 1)
    }

    pub const fn binary(rows: usize) -> Self {
        Self::new(3, rows - 1)
    }

    pub const fn runs(rows: usize, runs: usize) -> Self {
        Self::new(4, 3 * (runs - 1) + (rows - runs - 1))
    }

    pub const fn pairs(rows: usize) -> Self {
        Self::new(5, rows - 1)
    }

    /// By its place in [`FFT_SIZES`].
    pub const fn fft(size: usize) -> Self {
        Self::new(6, size)
    }
}

/// Every loop of one kernel.
pub(crate) struct Routines {
    families: [[Routine; MAX_ROWS]; 7],
    pub short_len: usize,
}

impl Routines {
    pub const fn of<T: Target>() -> Self {
        type Plain<const ROWS: usize> = Dense<ROWS, false>;
        type Binary<const ROWS: usize> = Dense<ROWS, true>;
        type Pairs<const ROWS: usize> = Dyadic<ROWS, 2>;
        macro_rules! for_each_row_count {
            ($loop:ident) => {
                [
                    T::run::<$loop<1>>,
                    T::run::<$loop<2>>,
                    T::run::<$loop<3>>,
                    T::run::<$loop<4>>,
                    T::run::<$loop<5>>,
                    T::run::<$loop<6>>,
                ]
            };
        }
        let [fft8, fft16, fft32, fft64, fft128] = fft::routines::<T>();
        Self {
            families: [
                for_each_row_count!(Remainder),
                for_each_row_count!(Plain),
                for_each_row_count!(Spread),
                for_each_row_count!(Binary),
                [
                    T::run::<Runs<2, 1>>,
                    T::run::<Runs<3, 1>>,
                    T::run::<Runs<4, 1>>,
                    T::run::<Runs<3, 2>>,
                    T::run::<Runs<4, 2>>,
                    T::run::<Runs<5, 2>>,
                ],
                for_each_row_count!(Pairs),
                [fft8, fft16, fft32, fft64, fft128, T::run::<Dyadic<4, 4>>],
            ],
            short_len: 2 * <T::Multiplier as Multiplier>::Vector::BYTES,
        }
    }

    #[inline]
    pub fn get(&self, id: RoutineId) -> Routine {
        self.families.as_flattened()[usize::from(id.0)]
    }
}
