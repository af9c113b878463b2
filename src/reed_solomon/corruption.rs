//! Finding corrupt shards when there are no checksums.
//!
//! The kernels check the shards that are still trusted against each other. The first column in
//! which they disagree is decoded on its own, which convicts at least one more shard, and the
//! scan goes on from there without it. So the slow part runs once for each corrupt shard at
//! most, however much of it is garbled.

use alloc::vec;
use alloc::vec::Vec;

use reknit_kernels::gf;

use super::generator::lagrange;
use super::verify::first_mismatch;
use super::{ReedSolomon, check_lengths};
use crate::Error;
use crate::matrix::{Span, add_multiple};
use crate::subsets::{count_subsets, find_subset};

/// The most sets of shards to try, for rows that are not known to be a polynomial's values.
const SEARCH_LIMIT: u64 = 100_000;

impl ReedSolomon {
    /// The corrupt shards, ascending; none if the parity is that of the data.
    ///
    /// With m parity shards this names up to t = (m - 1) / 2, which keeps at least one parity to
    /// confirm the answer. From t + 1 to m - t corrupt shards always give
    /// [`Error::TooMuchCorruption`]. More than that nearly always do, but can pass for lighter
    /// damage to other shards, or from m + 1 on for none.
    ///
    /// ```
    /// let code = reknit::ReedSolomon::new(8, 3)?;
    /// let mut shards = vec![vec![1u8; 1000]; 11];
    /// let (data, parity) = shards.split_at_mut(8);
    /// code.encode(data, parity)?;
    ///
    /// shards[5][..100].fill(0);
    /// assert_eq!(code.locate_corruption(&shards)?, [5]);
    /// code.correct(&mut shards)?;
    /// assert_eq!(shards[5], [1; 1000]);
    /// # Ok::<(), reknit::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If too many shards are corrupt to tell which, the code is not MDS, or the buffers do not
    /// fit. [`Generator::IsalVandermonde`](super::Generator) and the caller's own rows are
    /// searched set by set, and refused if that could take over 100,000 sets.
    pub fn locate_corruption(&self, shards: &[impl AsRef<[u8]>]) -> Result<Vec<usize>, Error> {
        self.locate_corruption_up_to(shards, self.parity_shards().saturating_sub(1) / 2)
    }

    /// As [`locate_corruption`](Self::locate_corruption), naming up to `most` shards, or m / 2
    /// if that is less. At exactly m / 2 nothing confirms the answer: one more corrupt shard can
    /// then be blamed on the wrong ones.
    ///
    /// # Errors
    ///
    /// As for [`locate_corruption`](Self::locate_corruption).
    pub fn locate_corruption_up_to(
        &self,
        shards: &[impl AsRef<[u8]>],
        most: usize,
    ) -> Result<Vec<usize>, Error> {
        Error::check_shard_count(self.shards(), shards.len())?;
        let shard = |index: usize| shards[index].as_ref();
        let len = shard(0).len();
        check_lengths(0, shards.iter().map(|shard| shard.as_ref().len()), len)?;
        let most = most.min(self.parity_shards() / 2);
        let locator = self.locator(most)?;

        let mut corrupt = Vec::new();
        let mut checks = self.encode.clone();
        let mut start = 0;
        while let Some(column) = first_mismatch(&checks, shard, start..len)? {
            let word: Vec<u8> = (0..shards.len()).map(|index| shard(index)[column]).collect();
            let known = corrupt.len();
            corrupt.extend(locator.locate(self, &word, most).unwrap_or_default());
            corrupt.sort_unstable();
            corrupt.dedup();
            if corrupt.len() == known || corrupt.len() > most {
                return Err(Error::TooMuchCorruption { most });
            }
            let trusted = (0..shards.len()).filter(|index| !corrupt.contains(index));
            let checked: Vec<usize> = trusted.skip(self.data_shards()).collect();
            checks = self.plan(&[&corrupt[..], &checked[..]].concat(), &checked)?;
            start = column;
        }
        Ok(corrupt)
    }

    /// Rebuilds the shards that [`locate_corruption`](Self::locate_corruption) names, and
    /// returns them.
    ///
    /// # Errors
    ///
    /// As for [`locate_corruption`](Self::locate_corruption). The shards are then unchanged.
    pub fn correct(&self, shards: &mut [impl AsMut<[u8]>]) -> Result<Vec<usize>, Error> {
        let mut shards: Vec<&mut [u8]> = shards.iter_mut().map(AsMut::as_mut).collect();
        let corrupt = self.locate_corruption(&shards)?;
        self.reconstruct(&mut shards, &corrupt)?;
        Ok(corrupt)
    }

    fn locator(&self, most: usize) -> Result<Locator, Error> {
        let (data, parity, shards) = (self.data_shards(), self.parity_shards(), self.shards());
        if let Some(points) = self.points.clone() {
            return Ok(Locator::Polynomial { points });
        }
        let check_search = |size| match count_subsets(shards, size) {
            ..=SEARCH_LIMIT => Ok(()),
            _ => Err(Error::SearchTooLarge { limit: SEARCH_LIMIT }),
        };
        let is_mds = match self.generator {
            Some(generator) => generator.is_mds(data, parity),
            None => {
                check_search(parity)?;
                find_subset(shards, parity, |lost| self.syndromes_of(lost).rank() < parity)
                    .is_none()
            }
        };
        if !is_mds {
            return Err(Error::NotMds);
        }
        check_search(most).map(|()| Locator::Search)
    }

    /// How far each parity byte of one column is from what its data bytes give.
    fn syndrome(&self, word: &[u8]) -> Vec<u8> {
        let (data, parity) = word.split_at(self.data_shards());
        self.parity_rows().zip(parity).map(|(row, stored)| stored ^ dot(row, data)).collect()
    }

    /// Every syndrome that errors in just these shards can give.
    fn syndromes_of(&self, shards: &[usize]) -> Span {
        let mut span = Span::new(self.parity_shards());
        for &shard in shards {
            let entry = |row| match shard.checked_sub(self.data_shards()) {
                None => self.tableau.rows()[(row, shard)],
                Some(own_row) => u8::from(row == own_row),
            };
            span.insert(&(0..self.parity_shards()).map(entry).collect::<Vec<_>>());
        }
        span
    }
}

/// A way to find the wrong bytes in one column.
enum Locator {
    /// The shards are multiples of a polynomial's values at these points.
    Polynomial { points: Vec<u8> },
    /// Try every small set of shards.
    Search,
}

impl Locator {
    /// The shards in which `word` differs from the codeword within `most` of it, if there is one.
    fn locate(&self, code: &ReedSolomon, word: &[u8], most: usize) -> Option<Vec<usize>> {
        let syndrome = code.syndrome(word);
        match self {
            Self::Search => (1..=most).find_map(|size| {
                find_subset(word.len(), size, |set| {
                    code.syndromes_of(set).express(&syndrome).is_some()
                })
            }),
            Self::Polynomial { points } => {
                let recurrence = shortest_recurrence(&power_sums(code, points, &syndrome));
                let is_root = |&shard: &usize| {
                    recurrence.iter().fold(0, |sum, &term| gf::mul(sum, points[shard]) ^ term) == 0
                };
                let roots: Vec<usize> = (0..points.len()).filter(is_root).collect();
                (roots.len() + 1 == recurrence.len() && roots.len() <= most).then_some(roots)
            }
        }
    }
}

/// The syndrome in another basis: sums of `error * factor * point^i` over the wrong shards.
fn power_sums(code: &ReedSolomon, points: &[u8], syndrome: &[u8]) -> Vec<u8> {
    let parity_points = &points[code.data_shards()..];
    // Each shard's factor follows from the first column, taking that shard's factor as one.
    let basis = lagrange(parity_points, &points[..1]);
    let mut terms: Vec<u8> = (0..syndrome.len())
        .map(|row| gf::mul(syndrome[row], gf::div(basis[(0, row)], code.tableau.rows()[(row, 0)])))
        .collect();
    let next_sum = |_| {
        let sum = terms.iter().fold(0, |sum, term| sum ^ term);
        for (term, &point) in terms.iter_mut().zip(parity_points) {
            *term = gf::mul(*term, point);
        }
        sum
    };
    (0..syndrome.len()).map(next_sum).collect()
}

/// Berlekamp-Massey: the monic polynomial of least degree, highest coefficient first, whose
/// recurrence the sequence obeys. For power sums its roots are the points.
fn shortest_recurrence(sequence: &[u8]) -> Vec<u8> {
    let mut current = vec![0; sequence.len() + 1];
    current[0] = 1;
    let mut previous = current.clone();
    let (mut degree, mut shift, mut previous_error) = (0, 1, 1);
    for position in 0..sequence.len() {
        let error =
            (0..=degree).fold(0, |sum, i| sum ^ gf::mul(current[i], sequence[position - i]));
        let before = current.clone();
        let overlap = previous.len() - shift;
        add_multiple(&mut current[shift..], gf::div(error, previous_error), &previous[..overlap]);
        if error != 0 && 2 * degree <= position {
            (previous, previous_error) = (before, error);
            (degree, shift) = (position + 1 - degree, 0);
        }
        shift += 1;
    }
    current.truncate(degree + 1);
    current
}

fn dot(a: &[u8], b: &[u8]) -> u8 {
    a.iter().zip(b).fold(0, |sum, (&a, &b)| sum ^ gf::mul(a, b))
}
