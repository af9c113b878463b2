//! Writing shards and pieces.

use std::io::{self, Write};

use super::Error;
use super::blocks::Blocks;
use super::format::{Checker, Digest, Header, Layout, Mark, Place, Trailer};

/// Seals the frames of one shard or piece, in order.
pub(super) struct Sealer {
    header: Header,
    checker: Checker,
    digest: Digest,
    stripe: u64,
}

impl Sealer {
    pub fn new(header: Header) -> Self {
        Self { header, checker: Checker::default(), digest: Digest::new(), stripe: 0 }
    }

    pub fn seal(&mut self, mark: Mark, frame: &mut [u8]) {
        self.checker.seal(Place { header: &self.header, stripe: self.stripe }, mark, frame);
        self.digest.add(&self.header, frame);
        self.stripe += 1;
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
    layout: Layout,
    pub shards: Vec<Sealer>,
}

impl SetSealer {
    pub fn new(layout: Layout) -> Self {
        let headers = (0..layout.spec.shards()).map(|shard| Header::of_shard(layout, shard));
        Self { layout, shards: headers.map(Sealer::new).collect() }
    }

    pub fn seal(&mut self, mark: Mark, blocks: &mut Blocks) {
        let block_len = self.layout.block_len_for(mark.len);
        for (shard, sealer) in self.shards.iter_mut().enumerate() {
            sealer.seal(mark, blocks.frame_mut(shard, block_len));
        }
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

    /// Writes the shard's own frame of a stripe.
    pub fn write_from(&mut self, blocks: &Blocks, mark: Mark) -> Result<(), Error> {
        self.write(blocks.frame(self.header.shard, self.header.payload_len(mark.len)))
    }

    /// Writes the trailer, or zeros for a helper that has lost its own, then the header again.
    pub fn finish(&mut self, trailer: Option<&Trailer>) -> Result<(), Error> {
        let layout = &self.header.layout;
        let mut tail =
            trailer.map_or_else(|| vec![0; Trailer::len(layout)], |t| t.to_bytes(layout));
        tail.extend(self.header.to_bytes());
        self.write(&tail)?;
        super::source::retry(|| self.output.flush()).map_err(|error| self.failure(error))
    }

    fn failure(&self, error: io::Error) -> Error {
        match self.header.piece_for {
            Some(_) => Error::WriteOutput(error),
            None => Error::WriteShard { shard: self.header.shard, error },
        }
    }
}
