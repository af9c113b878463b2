//! The table of a kernel's loops.

use alloc::vec::Vec;

use super::binary::Binary;
use super::coupled::Coupled;
use super::dense::{Dense, Remainder};
use super::dyadic::Dyadic;
use super::factors::Entries;
use super::network::Gates;
use super::runs::Runs;
use super::spread::Spread;
use super::{Routine, Target, plain, unrolled};
use crate::vector::{MAX_ROWS, Multiplier, Vector};

/// A row of the table.
#[derive(Clone, Copy)]
enum Family {
    Remainder,
    Spread,
    Binary,
    Runs,
    Coupled,
    Network,
    Dense,
    Dyadic,
    PreparedDense,
    PreparedDyadic,
}

impl Family {
    const COUNT: usize = Self::PreparedDyadic as usize + 1;
    const ROOM: usize = 8;
}

/// Where a loop is in every kernel's table. Rows are counted from one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoutineId(u8);

impl RoutineId {
    pub const NETWORK: Self = Self::new(Family::Network, 0);

    const fn new(family: Family, member: usize) -> Self {
        Self((family as usize * Family::ROOM + member) as u8)
    }

    /// For any matrix, and the quickest way through two vectors or fewer.
    pub const fn short(rows: usize) -> Self {
        Self::new(Family::Remainder, rows - 1)
    }

    pub const fn spread(rows: usize) -> Self {
        Self::new(Family::Spread, rows - 1)
    }

    pub const fn binary(rows: usize) -> Self {
        Self::new(Family::Binary, rows - 1)
    }

    pub const fn runs(rows: usize, runs: usize) -> Self {
        Self::new(Family::Runs, 3 * (runs - 1) + (rows - runs - 1))
    }

    /// For one or two rows.
    pub const fn coupled(rows: usize) -> Self {
        Self::new(Family::Coupled, rows - 1)
    }

    pub const fn dense(rows: usize) -> Self {
        Self::new(Family::Dense, rows - 1)
    }

    pub const fn pairs(rows: usize) -> Self {
        Self::new(Family::Dyadic, rows - 1)
    }

    /// For three or four rows.
    pub const fn fours(rows: usize) -> Self {
        Self::new(Family::Dyadic, MAX_ROWS + rows - 3)
    }

    /// The prepared twin of a loop for a dense matrix, pairs or fours.
    pub const fn prepared(self) -> Self {
        Self(self.0 + Self::new(Family::PreparedDense, 0).0 - Self::dense(1).0)
    }
}

/// What a strategy needs to know of a kernel's [`Multiplier`].
#[derive(Clone, Copy)]
pub(crate) struct Abilities {
    pub vector_len: usize,
    pub multiplies_cheaply: bool,
    pub has_few_registers: bool,
}

/// Every loop of one kernel.
pub(crate) struct Routines {
    families: [[Routine; Family::ROOM]; Family::COUNT],
    /// See [`unrolled::routine`].
    pub unrolled: fn(usize, usize, &[u8]) -> Option<Routine>,
    pub abilities: Abilities,
    /// Appends the [`Entries`] of some factors.
    pub copy_entries: fn(&[u8], &mut Vec<u64>),
    pub entry_words: usize,
}

impl Routines {
    pub const fn of<T: Target>() -> Self {
        Self {
            families: if cfg!(unoptimised) {
                [[plain::run; Family::ROOM]; Family::COUNT]
            } else {
                Self::families::<T>()
            },
            unrolled: unrolled::routine::<T>,
            abilities: Abilities {
                vector_len: <T::Multiplier as Multiplier>::Vector::BYTES,
                multiplies_cheaply: T::Multiplier::IS_CHEAP,
                has_few_registers: T::Multiplier::HAS_FEW_REGISTERS,
            },
            copy_entries: Entries::copy::<T::Multiplier>,
            entry_words: T::Multiplier::ENTRY_WORDS,
        }
    }

    const fn families<T: Target>() -> [[Routine; Family::ROOM]; Family::COUNT] {
        type Pairs<const ROWS: usize> = Dyadic<ROWS, 2>;
        type PreparedDense<const ROWS: usize> = Dense<ROWS, Entries>;
        type PreparedPairs<const ROWS: usize> = Dyadic<ROWS, 2, Entries>;
        macro_rules! family {
            (each $loop:ident $(, $more:ty)*) => {
                family![$loop<1>, $loop<2>, $loop<3>, $loop<4>, $loop<5>, $loop<6> $(, $more)*]
            };
            ($($loop:ty),*) => { padded([$(T::run::<$loop>),*]) };
        }
        [
            family![each Remainder],
            family![each Spread],
            family![each Binary],
            family![Runs<2, 1>, Runs<3, 1>, Runs<4, 1>, Runs<3, 2>, Runs<4, 2>, Runs<5, 2>],
            family![Coupled<1>, Coupled<2>],
            family![Gates],
            family![each Dense],
            family![each Pairs, Dyadic<3, 4>, Dyadic<4, 4>],
            family![each PreparedDense],
            family![each PreparedPairs, Dyadic<3, 4, Entries>, Dyadic<4, 4, Entries>],
        ]
    }

    /// A loop that needs something prepared, unless this build has only the [`plain`] one.
    pub fn prepared(&self, id: RoutineId) -> Option<Routine> {
        (!cfg!(unoptimised)).then(|| self.get(id))
    }

    #[inline]
    pub fn get(&self, id: RoutineId) -> Routine {
        self.families.as_flattened()[usize::from(id.0)]
    }
}

const fn padded<const N: usize>(members: [Routine; N]) -> [Routine; Family::ROOM] {
    let mut family: [Routine; Family::ROOM] = [|_| unreachable!("no such loop"); Family::ROOM];
    family.split_at_mut(N).0.copy_from_slice(&members);
    family
}
