//! Reed-Solomon on the caller's own buffers.

mod corruption;
mod generator;
mod incremental;
mod reconstruct;
mod verify;

use alloc::vec::Vec;
use core::hash::{Hash, Hasher};
use core::ops::Range;

pub use generator::Generator;
pub(crate) use generator::lagrange;
pub use incremental::Encoder;
use reknit_kernels::{Kernel, Mode, Program, Transform};
pub(crate) use verify::first_mismatch;

use crate::matrix::Matrix;
use crate::tableau::Tableau;
use crate::{Error, MAX_SHARDS, Plan};

/// A Reed-Solomon code: data shards as they are, and parity shards computed from them.
///
/// Shards are numbered from zero, data first. They are the caller's own buffers, of any one
/// length and any alignment, and those that are written may start dirty. Nothing here has
/// checksums: a shard that you pass in is trusted.
///
/// ```
/// let code = reknit::ReedSolomon::new(10, 4)?;
/// let data = vec![vec![7u8; 4096]; 10];
/// let mut parity = vec![vec![0u8; 4096]; 4];
/// code.encode(&data, &mut parity)?;
///
/// let mut shards: Vec<_> = data.iter().chain(&parity).map(Some).collect();
/// shards[3] = None;
/// assert_eq!(code.rebuild(&shards)?, [(3, vec![7; 4096])]);
/// # Ok::<(), reknit::Error>(())
/// ```
///
/// | To get lost shards back | Use |
/// |---|---|
/// | as new buffers | [`rebuild`](Self::rebuild), [`rebuild_data`](Self::rebuild_data) |
/// | in buffers that you have | [`reconstruct`](Self::reconstruct) and its variants |
/// | in many stripes that lack the same ones | [`plan`](Self::plan) |
#[derive(Clone, Debug)]
pub struct ReedSolomon {
    tableau: Tableau,
    generator: Option<Generator>,
    /// See [`Generator::points`].
    points: Option<Vec<u8>>,
    encode: Plan,
    kernel: Kernel,
}

impl ReedSolomon {
    /// A code with the [`Generator::Cauchy`] rows, on the fastest kernel.
    ///
    /// # Errors
    ///
    /// Unless there is at least one data shard, and at most [`MAX_SHARDS`] in all.
    pub fn new(data: usize, parity: usize) -> Result<Self, Error> {
        Self::with_generator(data, parity, Generator::Cauchy)
    }

    /// A code that gives the same bytes as another library.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn with_generator(data: usize, parity: usize, generator: Generator) -> Result<Self, Error> {
        check_shape(data, parity)?;
        Ok(Self::from_rows(generator.parity_rows(data, parity), Some(generator)))
    }

    /// A code with the caller's own rows: one for each parity shard, with a coefficient for each
    /// data shard. They need not be MDS; losses that they cannot undo give an error.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), and if a row's length is not `data`.
    pub fn with_parity_rows(data: usize, rows: &[impl AsRef<[u8]>]) -> Result<Self, Error> {
        check_shape(data, rows.len())?;
        let mut matrix = Matrix::zero(rows.len(), data);
        for (row, coefficients) in rows.iter().map(AsRef::as_ref).enumerate() {
            if coefficients.len() != data {
                return Err(Error::ParityRow { row, expected: data, found: coefficients.len() });
            }
            matrix.row_mut(row).copy_from_slice(coefficients);
        }
        Ok(Self::from_rows(matrix, None))
    }

    fn from_rows(parity_rows: Matrix, generator: Option<Generator>) -> Self {
        let (data, parity) = (parity_rows.columns(), parity_rows.rows());
        let transform = Transform::new(parity, data, |row, column| parity_rows[(row, column)]);
        let points = generator.and_then(|generator| generator.points(data + parity));
        let program = whole((0..data + parity).collect(), transform, points.as_deref());
        let (tableau, kernel) = (Tableau::systematic(parity_rows), Kernel::best());
        Self { tableau, generator, points, encode: Plan::new(program, kernel), kernel }
    }

    /// The same code on another kernel.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { encode: self.encode.with_kernel(kernel), kernel, ..self }
    }

    /// The kernel that this code and its plans run on.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// `None` if the parity rows are the caller's own.
    pub(crate) fn generator(&self) -> Option<Generator> {
        self.generator
    }

    /// The number of data shards.
    pub fn data_shards(&self) -> usize {
        self.tableau.rows().columns()
    }

    /// The number of parity shards.
    pub fn parity_shards(&self) -> usize {
        self.tableau.rows().rows()
    }

    /// The number of shards in all.
    pub fn shards(&self) -> usize {
        self.data_shards() + self.parity_shards()
    }

    /// For each parity shard, its coefficient of each data shard.
    pub fn parity_rows(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.parity_shards()).map(|row| self.tableau.rows().row(row))
    }

    /// Computes the parity shards from the data shards, without allocating.
    ///
    /// # Errors
    ///
    /// If there are too many or too few of either, or their lengths differ.
    #[inline]
    pub fn encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encode.run(data, parity)
    }

    /// The plan that [`encode`](Self::encode) runs.
    pub fn encode_plan(&self) -> &Plan {
        &self.encode
    }
}

impl PartialEq for ReedSolomon {
    /// Codes are equal if they give the same parity, whatever their kernels.
    fn eq(&self, other: &Self) -> bool {
        self.tableau.rows() == other.tableau.rows()
    }
}

impl Eq for ReedSolomon {}

impl Hash for ReedSolomon {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.tableau.rows().hash(state);
    }
}

/// The program of one matrix, from some shards to others. `points` has one for every shard.
fn whole(shards: Vec<usize>, mut transform: Transform, points: Option<&[u8]>) -> Program {
    if let Some(points) = points {
        let mut chosen = [0; MAX_SHARDS];
        chosen.iter_mut().zip(&shards).for_each(|(point, &shard)| *point = points[shard]);
        let (inputs, outputs) = chosen[..shards.len()].split_at(transform.inputs());
        transform = transform.on_points(inputs, outputs);
    }
    Program::whole(shards, transform, Mode::Overwrite)
}

fn check_shape(data: usize, parity: usize) -> Result<(), Error> {
    if data == 0 || data.saturating_add(parity) > MAX_SHARDS {
        return Err(Error::Shape { data, parity });
    }
    Ok(())
}

/// Fails unless all `lengths`, which are of the shards from `first` on, are `expected`.
fn check_lengths(
    first: usize,
    lengths: impl Iterator<Item = usize>,
    expected: usize,
) -> Result<(), Error> {
    match (first..).zip(lengths).find(|&(_, found)| found != expected) {
        Some((index, found)) => Err(crate::BufferError::Length { index, expected, found }.into()),
        None => Ok(()),
    }
}

/// `range` in parts of at most `width`.
fn strips(range: Range<usize>, width: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range.step_by(width).map(move |start| start..end.min(start + width))
}
