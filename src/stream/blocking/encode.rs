//! Encoding into writers.

use std::io::{self, IoSlice, Read, Write};

use super::io::{fill, retry, write_all_vectored};
use crate::stream::{Chunk, Encoded, Encoder, Encoding, Error};

impl Encoder {
    /// Encodes all of `input` into one writer for each shard, in order.
    pub fn encode(
        &self,
        mut input: impl Read,
        shards: &mut [impl Write],
    ) -> Result<Encoded, Error> {
        let mut encoding = self.start_on(shards)?;
        encoding.write_filled(&mut |buffer| fill(&mut input, buffer), &mut |c| write(shards, c))?;
        encoding.close(|shard| retry(|| shards[shard].flush()))
    }

    /// As [`encode`](Self::encode), but faster for an input in memory, which it does not copy.
    pub fn encode_slice(&self, input: &[u8], shards: &mut [impl Write]) -> Result<Encoded, Error> {
        let mut encoding = self.start_on(shards)?;
        encoding.write_slice(input, &mut |chunk| write(shards, chunk))?;
        encoding.close(|shard| retry(|| shards[shard].flush()))
    }

    fn start_on(&self, shards: &[impl Write]) -> Result<Encoding, Error> {
        let (expected, actual) = (self.code().shards(), shards.len());
        if expected != actual {
            return Err(Error::OutputCount { expected, actual });
        }
        Ok(self.start())
    }
}

fn write(shards: &mut [impl Write], chunk: Chunk) -> io::Result<()> {
    write_all_vectored(
        &mut shards[chunk.shard],
        &mut [chunk.framing, chunk.block].map(IoSlice::new),
    )
}
