//! The parity rows that other libraries use.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use reknit_kernels::gf;

use crate::Error;
use crate::matrix::{Matrix, scale};

/// Which parity rows a Reed-Solomon code has. All run on the same kernels; choose by whose
/// shards you must be able to read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Generator {
    /// `cauchy`: as ISA-L's `gf_gen_cauchy1_matrix`, and HDFS.
    #[default]
    Cauchy,
    /// `isal-vandermonde`: as ISA-L's `gf_gen_rs_matrix`, and RAID-6 with two parity shards.
    /// Some shapes cannot survive every pattern of losses: see [`is_mds`](Self::is_mds).
    IsalVandermonde,
    /// `backblaze`: as Backblaze's library, klauspost/reedsolomon's default and
    /// reed-solomon-erasure.
    Backblaze,
    /// `jerasure`: as Jerasure's `reed_sol_van` with w = 8.
    Jerasure,
    /// `zfec`: as zfec.
    Zfec,
}

impl Generator {
    const ALL: [Self; 5] =
        [Self::Cauchy, Self::IsalVandermonde, Self::Backblaze, Self::Jerasure, Self::Zfec];

    fn name(self) -> &'static str {
        match self {
            Self::Cauchy => "cauchy",
            Self::IsalVandermonde => "isal-vandermonde",
            Self::Backblaze => "backblaze",
            Self::Jerasure => "jerasure",
            Self::Zfec => "zfec",
        }
    }

    /// Whether any `data` of the shards are enough to decode, in a code of this shape.
    pub fn is_mds(self, data: usize, parity: usize) -> bool {
        // Its rows are symmetric in row and column, and a singular minor stays in larger shapes.
        self != Self::IsalVandermonde
            || matches!((data.min(parity), data.max(parity)), (..=3, _) | (4, ..=21) | (5, 5))
    }

    /// The shape must be valid.
    pub(crate) fn parity_rows(self, data: usize, parity: usize) -> Matrix {
        match self {
            Self::Cauchy => cauchy(data, parity),
            Self::IsalVandermonde => {
                Matrix::from_fn(parity, data, |row, column| gf::exp(row * column))
            }
            Self::Jerasure => jerasure(data, parity),
            Self::Backblaze | Self::Zfec => {
                let points = self.points(data + parity).expect("these are defined by their points");
                lagrange(&points[..data], &points[data..])
            }
        }
    }

    /// The distinct points at which the shards are, up to a factor each, values of one
    /// polynomial; `None` if they are no such thing.
    pub(crate) fn points(self, shards: usize) -> Option<Vec<u8>> {
        let point = |shard: usize| match self {
            Self::Cauchy | Self::Backblaze => Some(shard as u8),
            Self::Zfec => Some(shard.checked_sub(1).map_or(0, gf::exp)),
            // Its last point is infinity, which inverting brings to zero.
            Self::Jerasure => Some(gf::inv((shard ^ (shards - 1)) as u8)),
            Self::IsalVandermonde => None,
        };
        (0..shards).map(point).collect()
    }
}

fn cauchy(data: usize, parity: usize) -> Matrix {
    Matrix::from_fn(parity, data, |row, column| gf::inv(((data + row) ^ column) as u8))
}

fn jerasure(data: usize, parity: usize) -> Matrix {
    let mut rows = cauchy(data, parity);
    let Some(last) = parity.checked_sub(1) else {
        return rows;
    };
    rows.row_mut(last).fill(1);
    let mut rows = Matrix::from_fn(parity, data, |row, column| {
        gf::div(rows[(row, column)], rows[(0, column)])
    });
    for row in 0..parity {
        let inverse = gf::inv(rows[(row, 0)]);
        scale(rows.row_mut(row), inverse);
    }
    rows
}

/// The matrix from a polynomial's values at `known` to its values at `wanted`. The known
/// points must be distinct.
pub(crate) fn lagrange(known: &[u8], wanted: &[u8]) -> Matrix {
    let distance =
        |&x: &u8| known.iter().filter(|&&y| y != x).fold(1, |product, y| gf::mul(product, x ^ y));
    let known_distances: Vec<u8> = known.iter().map(distance).collect();
    let wanted_distances: Vec<u8> = wanted.iter().map(distance).collect();
    let is_known: Vec<bool> = wanted.iter().map(|x| known.contains(x)).collect();
    Matrix::from_fn(wanted.len(), known.len(), |row, column| {
        if is_known[row] {
            return u8::from(wanted[row] == known[column]);
        }
        gf::div(
            wanted_distances[row],
            gf::mul(known_distances[column], wanted[row] ^ known[column]),
        )
    })
}

impl fmt::Display for Generator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Generator {
    type Err = Error;

    /// Letter case, hyphens and underscores do not matter.
    fn from_str(name: &str) -> Result<Self, Error> {
        fn letters(name: &str) -> impl Iterator<Item = u8> {
            name.bytes().filter(|byte| !b"-_".contains(byte)).map(|byte| byte.to_ascii_lowercase())
        }
        Self::ALL
            .into_iter()
            .find(|generator| letters(generator.name()).eq(letters(name)))
            .ok_or_else(|| Error::UnknownGenerator { name: name.to_string() })
    }
}
