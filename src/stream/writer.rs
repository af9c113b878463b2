//! Writing shards and pieces.

use std::io::{self, IoSlice, Write};

use super::Error;
use super::blocks::{Blocks, Frame};
use super::format::{Checker, Digest, Header, Layout, Mark, Place, Trailer};
use super::source::retry;

/// Seals the frames of one shard or piece, in order.
pub(super) struct Sealer {
    header: Header,
    checker: Checker,
    digest: Digest,
    stripe: u64,
}

impl Sealer {
    pub fn new(header: Header) -> Self {
        Self { header, checker: Checker::default(), digest: Digest::default(), stripe: 0 }
    }

    /// Fills `prefix` with the mark and checksums of the next frame.
    pub fn seal(&mut self, mark: Mark, prefix: &mut [u8], payload: &[u8]) {
        let place = Place { header: &self.header, stripe: self.stripe };
        self.checker.seal(place, mark, prefix, payload);
        self.digest.add(prefix);
        self.stripe += 1;
    }

    /// Seals the next frame where it lies, and returns it.
    pub fn seal_in<'a>(&mut self, mark: Mark, blocks: &'a mut Blocks, index: usize) -> &'a [u8] {
        let payload_len = self.header.payload_len(mark.len);
        let Frame { prefix, payload } = blocks.parts_mut(index, payload_len);
        self.seal(mark, prefix, payload);
        blocks.frame(index, payload_len)
    }

    /// Fails unless every frame is sealed and they are those of the original shard.
    pub fn confirm(&self, trailer: &Trailer) -> Result<(), Error> {
        let shard = self.header.shard;
        if self.digest.value() != trailer.digests[shard] {
            return Err(Error::DigestMismatch { shard });
        }
        Ok(())
    }
}

/// Seals all the shards of a set, and so can make its trailer.
pub(super) struct SetSealer {
    pub shards: Vec<Sealer>,
}

impl SetSealer {
    pub fn new(layout: Layout) -> Self {
        let headers = (0..layout.spec.shards()).map(|shard| Header::of_shard(layout, shard));
        Self { shards: headers.map(Sealer::new).collect() }
    }

    pub fn trailer(&self, input_len: u64, input_hash: u128) -> Trailer {
        let digests = self.shards.iter().map(|sealer| sealer.digest.value()).collect();
        Trailer { input_len, input_hash, digests }
    }
}

/// Where one shard or piece goes.
pub(super) struct Writer<'a> {
    pub header: Header,
    output: &'a mut dyn Write,
    pub written: u64,
}

impl<'a> Writer<'a> {
    /// Writes the header.
    pub fn start(header: Header, output: &'a mut dyn Write) -> Result<Self, Error> {
        let mut writer = Self { header, output, written: 0 };
        writer.write(&header.to_bytes())?;
        Ok(writer)
    }

    /// Starts one writer for each of `shards`.
    pub fn start_all(
        layout: Layout,
        shards: impl ExactSizeIterator<Item = usize>,
        outputs: &'a mut [impl Write],
    ) -> Result<Vec<Self>, Error> {
        if shards.len() != outputs.len() {
            return Err(Error::OutputCount { expected: shards.len(), actual: outputs.len() });
        }
        (shards.zip(outputs))
            .map(|(shard, output)| Self::start(Header::of_shard(layout, shard), output))
            .collect()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.output.write_all(bytes).map_err(|error| self.failure(error))?;
        self.written += bytes.len() as u64;
        Ok(())
    }

    /// Writes a frame whose parts lie apart.
    pub fn write_parts(&mut self, prefix: &[u8], payload: &[u8]) -> Result<(), Error> {
        write_all_vectored(self.output, &mut [prefix, payload].map(IoSlice::new))
            .map_err(|error| self.failure(error))?;
        self.written += (prefix.len() + payload.len()) as u64;
        Ok(())
    }

    /// Writes the trailer, or zeros for a helper that has lost its own, then the header again.
    pub fn finish(&mut self, trailer: Option<&Trailer>) -> Result<(), Error> {
        let layout = &self.header.layout;
        let mut tail =
            trailer.map_or_else(|| vec![0; Trailer::len(layout)], |t| t.to_bytes(layout));
        tail.extend(self.header.to_bytes());
        self.write(&tail)?;
        retry(|| self.output.flush()).map_err(|error| self.failure(error))
    }

    fn failure(&self, error: io::Error) -> Error {
        match self.header.piece_for {
            Some(_) => Error::WriteOutput(error),
            None => Error::WriteShard { shard: self.header.shard, error },
        }
    }
}

pub(super) fn write_all_vectored(
    output: &mut dyn Write,
    mut slices: &mut [IoSlice],
) -> io::Result<()> {
    while !slices.is_empty() {
        match retry(|| output.write_vectored(slices))? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            len => IoSlice::advance_slices(&mut slices, len),
        }
    }
    Ok(())
}
