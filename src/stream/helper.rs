//! A helper's end of a repair.

use std::fmt;
use std::io::{Read, Seek, Write};

use super::blocks::Blocks;
use super::format::{Header, Part};
use super::pass::{Pass, Traffic};
use super::reader::Reader;
use super::source::Source;
use super::writer::{Sealer, Writer};
use super::{Error, Info, Report};
use crate::{Code, Kernel};

/// A surviving shard, about to make its piece for a [`Newcomer`](super::Newcomer).
pub struct Helper<R> {
    reader: Reader<R>,
    info: Info,
    kernel: Kernel,
}

impl<R: Read> Helper<R> {
    /// Opens a shard, of which [`Helper::assist`] will read only the ranges that its piece needs.
    pub fn open(shard: R) -> Result<Self, Error>
    where
        R: Seek,
    {
        Self::new(Source::seekable(0, shard))
    }

    /// Opens a shard that cannot seek.
    pub fn open_sequential(shard: R) -> Result<Self, Error> {
        Self::new(Source::pipe(0, shard))
    }

    fn new(source: Source<R>) -> Result<Self, Error> {
        let reader = Reader::open(source).map_err(|unknown| unknown.error)?;
        if reader.header.piece_for.is_some() {
            return Err(Error::IsAPiece { source: 0 });
        }
        Ok(Self { info: reader.info(), reader, kernel: Kernel::best() })
    }

    /// Computes with this kernel rather than the best one.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// What the shard says about itself.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// Writes this shard's piece for regenerating shard `lost`.
    ///
    /// Damage to anything that the piece is made from is an error. A damaged header or trailer is
    /// only reported: the newcomer needs a trailer from just one of its helpers.
    pub fn assist(mut self, lost: usize, mut piece: impl Write) -> Result<Report, Error> {
        let own = self.reader.header;
        let code = Code::new(own.layout.spec).with_kernel(self.kernel);
        let transfer = code.assist(own.shard, lost)?;
        // With sub-blocks of one byte, bytes are sub-blocks.
        let part = Part::covering(&own, transfer.reads(own.sub_blocks).flatten());
        let sub_blocks = transfer.piece_len(own.sub_blocks);
        let header = Header { piece_for: Some(lost), sub_blocks, ..own };

        let mut pass = Pass::new(std::slice::from_mut(&mut self.reader));
        let mut made = Blocks::new(1, header.prefix_len());
        let mut sealer = Sealer::new(header);
        let mut writer = Writer::start(header, &mut piece)?;
        let mut sent = 0;
        for stripe in 0.. {
            pass.begin(stripe)?;
            if !pass.load_part(own.shard, Some(&part))? {
                return Err(pass
                    .take_read_error()
                    .unwrap_or(Error::DamagedBlock { source: 0, stripe }));
            }
            let piece_len = header.payload_len(pass.len());
            let block = pass.blocks.block(own.shard, pass.block_len());
            made.reserve(piece_len);
            transfer.plan().run(&[block], &mut [made.block_mut(0, piece_len)])?;
            writer.write(sealer.seal_in(pass.mark(), &mut made, 0))?;
            sent += piece_len as u64;
            if pass.is_last() {
                break;
            }
        }
        writer.finish(pass.read_trailers().as_ref())?;
        Ok(pass.report(Traffic { written: writer.written, sent }))
    }
}

impl<R> fmt::Debug for Helper<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Helper").field("info", &self.info).finish_non_exhaustive()
    }
}
