//! The newcomer's end of a repair.

use std::fmt;
use std::io::{Read, Write};

use super::driver::Driver;
use super::find::{Sorted, likeliest_cause};
use super::offset_reader::OffsetReader;
use super::reader::{Reader, manifest_of, shards_of};
use crate::stream::format::Header;
use crate::stream::{Error, Info, Plans, Report, Task};
use crate::{Code, Kernel};

/// The pieces from which a lost shard is about to be regenerated.
///
/// ```
/// use reknit::stream::{self, Helper, Newcomer};
/// use std::io::Cursor;
///
/// let mut shards = vec![Vec::new(); 6];
/// stream::encode(&"msr:3+3,d=5".parse()?, &[42; 9000][..], &mut shards)?;
///
/// // On each survivor:
/// let mut pieces = vec![Vec::new(); 5];
/// for (shard, piece) in shards[1..].iter().zip(&mut pieces) {
///     Helper::open(Cursor::new(shard))?.assist(0, piece)?;
/// }
/// // On the node that replaces shard 0:
/// let mut regenerated = Vec::new();
/// Newcomer::open(pieces.iter().map(Vec::as_slice))?.regenerate(&mut regenerated)?;
/// assert_eq!(regenerated, shards[0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Newcomer<R> {
    driver: Driver<R>,
    /// Of the shard to make.
    header: Header,
    /// Why some reader is not among the pieces.
    left_out: Option<Error>,
}

impl<R: Read> Newcomer<R> {
    /// Reads the headers of pieces, given in any order. They must all be of one set and for one
    /// shard. Pieces beyond those needed make up for damaged ones.
    pub fn open(pieces: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let pieces = pieces.into_iter().enumerate();
        let pieces = pieces.map(|(index, piece)| OffsetReader::pipe(index, piece)).collect();
        let Sorted { mut groups, late, rejected } = Sorted::new(pieces, are_enough);
        let left_out = likeliest_cause(rejected);
        // The odd ones out are to blame, whatever the order.
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        let mut agreed = None;
        for group in groups {
            let (header, source) = (*group[0].header(), group[0].member().source);
            let piece_for = header.piece_for.ok_or(Error::NotAPiece { source })?;
            if agreed.is_some() {
                return Err(Error::ForeignPiece {
                    source,
                    set_id: header.layout.set_id,
                    piece_for,
                });
            }
            agreed = Some((group, Header::of_shard(header.layout, piece_for)));
        }
        let Some((pieces, header)) = agreed else {
            return Err(left_out.unwrap_or(Error::NoShards));
        };
        Ok(Self { driver: Driver::new(manifest_of(&pieces), pieces, late), header, left_out })
    }

    /// Computes with this kernel rather than the best one.
    #[must_use]
    pub fn with_kernel(mut self, kernel: Kernel) -> Self {
        self.driver.plans = self.driver.plans.with_kernel(kernel);
        self
    }

    /// Shares `plans`, and their kernel, with other repairs.
    #[must_use]
    pub fn with_plans(mut self, plans: &Plans) -> Self {
        self.driver.plans = plans.clone();
        self
    }

    /// What the pieces' headers say about the shard that they are for.
    pub fn info(&self) -> Info {
        Info::of_header(&self.header)
    }

    /// Writes the lost shard, byte for byte, checking it against its digest before the trailer.
    pub fn regenerate(mut self, mut shard: impl Write) -> Result<Report, Error> {
        let (Header { layout, shard: lost, .. }, pieces) = (self.header, &self.driver.readers);
        let code = Code::new(layout.spec);
        for piece in pieces {
            let transfer = code.assist(piece.header().shard, lost)?;
            if *piece.header() != Header::of_piece(layout, &transfer, lost) {
                let reason = Header::BAD_SUB_BLOCKS;
                return Err(Error::BadHeader { source: piece.member().source, reason });
            }
        }
        if let Some(error) = self.left_out.filter(|_| !are_enough(pieces)) {
            return Err(error);
        }
        let task = Task::regenerate(&self.driver.manifest, self.driver.sources(), lost)?;
        Ok(self.driver.run(task, &mut [&mut shard])?.report())
    }
}

/// Whether these are pieces from which their shard can be regenerated, supposing them intact.
fn are_enough<R>(pieces: &[Reader<R>]) -> bool {
    let Header { layout, piece_for, .. } = pieces[0].header();
    piece_for.is_some_and(|lost| {
        Code::new(layout.spec).regenerate_plan(lost, &shards_of(pieces)).is_ok()
    })
}

impl<R> fmt::Debug for Newcomer<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = Info::of_header(&self.header);
        f.debug_struct("Newcomer").field("info", &info).finish_non_exhaustive()
    }
}
