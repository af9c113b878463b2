//! The newcomer's end of a repair.

use std::fmt;
use std::io::{Read, Write};

use super::blocks::Blocks;
use super::cache::Cache;
use super::find::{Sorted, likeliest_cause};
use super::format::Header;
use super::pass::{Pass, Traffic};
use super::reader::Reader;
use super::source::Source;
use super::writer::{Sealer, Writer};
use super::{Error, Info, Report};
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
    /// At least one.
    pieces: Vec<Reader<R>>,
    /// Of the shard to make.
    header: Header,
    /// Why some reader is not among the pieces.
    left_out: Option<Error>,
    kernel: Kernel,
}

impl<R: Read> Newcomer<R> {
    /// Reads the headers of pieces, given in any order. They must all be of one set and for one
    /// shard. Pieces beyond those needed make up for damaged ones.
    pub fn open(pieces: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let sources = pieces.into_iter().enumerate();
        let Sorted { mut groups, rejected } =
            Sorted::new(sources.map(|(index, piece)| Source::pipe(index, piece)));
        let left_out = likeliest_cause(rejected);
        // The odd ones out are to blame, whatever the order.
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        let mut agreed = None;
        for group in groups {
            let (header, source) = (group[0].header, group[0].member().source);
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
        match agreed {
            Some((pieces, header)) => Ok(Self { pieces, header, left_out, kernel: Kernel::best() }),
            None => Err(left_out.unwrap_or(Error::NoShards)),
        }
    }

    /// Computes with this kernel rather than the best one.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// What the pieces' headers say about the shard that they are for.
    pub fn info(&self) -> Info {
        Info::of_header(&self.header)
    }

    /// Writes the lost shard, byte for byte, checking it against its digest before the trailer.
    pub fn regenerate(mut self, mut shard: impl Write) -> Result<Report, Error> {
        let (header, lost) = (self.header, self.header.shard);
        let code = Code::new(header.layout.spec).with_kernel(self.kernel);
        let sub_blocks = self.sub_blocks_by_helper(&code)?;
        let mut pass = Pass::new(&mut self.pieces);
        let mut plans = Cache::new();
        let make_plan = |helpers: &Vec<usize>| code.regenerate_plan(lost, helpers);
        if let (Err(_), Some(error)) = (plans.get_or_make(pass.alive(), make_plan), self.left_out) {
            return Err(error);
        }
        let mut made = Blocks::new(1, header.prefix_len());
        let mut sealer = Sealer::new(header);
        let mut writer = Writer::start(header, &mut shard)?;
        for stripe in 0.. {
            pass.begin(stripe)?;
            pass.load_every_copy()?;
            let plan = plans.get_or_make(pass.alive(), make_plan);
            let plan = plan.as_ref().map_err(|cause| pass.too_few(cause.clone()))?;
            let sub_block_len = header.layout.sub_block_len_for(pass.len());
            let pieces: Vec<&[u8]> = (plan.sources().iter())
                .map(|&helper| pass.blocks.block(helper, sub_blocks[helper] * sub_block_len))
                .collect();
            made.reserve(pass.block_len());
            plan.run(&pieces, &mut [made.block_mut(0, pass.block_len())])?;
            writer.write(sealer.seal_in(pass.mark(), &mut made, 0))?;
            if pass.is_last() {
                break;
            }
        }
        let trailer = pass.read_trailers().ok_or_else(|| pass.no_trailer())?;
        sealer.confirm(&trailer)?;
        writer.finish(Some(&trailer))?;
        Ok(pass.report(Traffic { written: writer.written, sent: pass.bytes_read }))
    }

    /// The sub-blocks in each helper's piece, once the headers are seen to agree with the code.
    fn sub_blocks_by_helper(&self, code: &Code) -> Result<Vec<usize>, Error> {
        let mut sub_blocks = vec![0; code.shards()];
        for piece in &self.pieces {
            let helper = piece.header.shard;
            sub_blocks[helper] =
                code.assist(helper, self.header.shard)?.piece_len(code.sub_blocks());
            if piece.header.sub_blocks != sub_blocks[helper] {
                let reason = "the count of sub-blocks does not fit the code";
                return Err(Error::BadHeader { source: piece.member().source, reason });
            }
        }
        Ok(sub_blocks)
    }
}

impl<R> fmt::Debug for Newcomer<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = Info::of_header(&self.header);
        f.debug_struct("Newcomer").field("info", &info).finish_non_exhaustive()
    }
}
