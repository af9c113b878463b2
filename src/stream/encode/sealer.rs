//! The work on stripes that must be done in their order: the hash, the checksums that depend on
//! it, and handing out the frames.

use std::io;

use super::stripe::Stripe;
use super::{Chunk, Encoded, Encoder, WriteFailure};
use crate::stream::format::{Digest, Header, InputHasher, Layout, Mark, Slot, Trailer};
use crate::stream::{Error, Manifest};

pub(super) type Sink<'a> = dyn FnMut(Chunk) -> io::Result<()> + 'a;

pub(super) struct Sealer {
    encoder: Encoder,
    layout: Layout,
    hasher: InputHasher,
    digests: Vec<Digest>,
    prefix: Vec<u8>,
    stripes: u64,
    input_len: u64,
    has_started: bool,
    failures: Vec<WriteFailure>,
}

impl Sealer {
    pub fn new(encoder: Encoder, layout: Layout) -> Self {
        Self {
            encoder,
            layout,
            hasher: InputHasher::new(),
            digests: vec![Digest::default(); layout.spec.shards()],
            prefix: vec![0; Header::of_shard(layout, 0).prefix_len()],
            stripes: 0,
            input_len: 0,
            has_started: false,
            failures: Vec::new(),
        }
    }

    /// Hands out the headers, unless that is done.
    pub fn start(&mut self, sink: &mut Sink) -> Result<(), Error> {
        if std::mem::replace(&mut self.has_started, true) {
            return Ok(());
        }
        self.frame_each(sink, |header| header.to_bytes().to_vec())
    }

    /// Hands out the frames of the next stripe, which has been coded.
    pub fn seal(&mut self, stripe: &mut Stripe, lent: &[u8], sink: &mut Sink) -> Result<(), Error> {
        let input = stripe.input.bytes(lent, &stripe.buffer);
        self.hasher.add_stripe([input].into_iter(), &stripe.sums);
        self.input_len += input.len() as u64;
        let mark = Mark { len: input.len(), hash: self.hasher.value() as u64 };
        let block_len = self.layout.block_len_for(input.len());
        for (shard, block) in stripe.blocks.iter_mut().enumerate() {
            let header = &Header::of_shard(self.layout, shard);
            block.checker.seal(Slot { header, stripe: self.stripes }, mark, &mut self.prefix);
            self.digests[shard].add(&self.prefix);
            let chunk =
                Chunk { shard, framing: &self.prefix, block: block.bytes(input, block_len) };
            if !self.has_failed(shard) {
                sink(chunk).or_else(|error| self.fail(shard, error))?;
            }
        }
        self.stripes += 1;
        Ok(())
    }

    /// Hands out the trailers.
    pub fn finish(&mut self, sink: &mut Sink) -> Result<(), Error> {
        let trailer = self.trailer();
        self.frame_each(sink, |header| header.tail(Some(&trailer)))
    }

    pub fn encoded(self) -> Encoded {
        let (trailer, input_len) = (self.trailer(), self.input_len);
        let header = Header::of_shard(self.layout, 0);
        Encoded {
            set_id: self.layout.set_id,
            input_len,
            input_hash: trailer.input_hash,
            shard_len: header.file_len(input_len).unwrap_or(u64::MAX),
            manifest: Manifest::new(self.layout, Some(trailer)),
            failures: self.failures,
        }
    }

    fn trailer(&self) -> Trailer {
        Trailer::new(self.input_len, self.hasher.value(), &self.digests)
    }

    fn frame_each(
        &mut self,
        sink: &mut Sink,
        bytes: impl Fn(Header) -> Vec<u8>,
    ) -> Result<(), Error> {
        for shard in 0..self.digests.len() {
            if !self.has_failed(shard) {
                let framing = &bytes(Header::of_shard(self.layout, shard));
                sink(Chunk { shard, framing, block: &[] }).or_else(|e| self.fail(shard, e))?;
            }
        }
        Ok(())
    }

    pub fn has_failed(&self, shard: usize) -> bool {
        self.failures.iter().any(|failure| failure.shard == shard)
    }

    pub fn fail(&mut self, shard: usize, error: io::Error) -> Result<(), Error> {
        if let Err(place) = self.failures.binary_search_by_key(&shard, |failure| failure.shard) {
            self.failures.insert(place, WriteFailure::new(shard, &error));
        }
        let missing = Vec::from_iter(self.failures.iter().map(|failure| failure.shard));
        if self.encoder.can_do_without(&missing) {
            return Ok(());
        }
        Err(Error::WriteShard { shard, error })
    }
}
