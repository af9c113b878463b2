//! An encode under way, without I/O.

use std::{fmt, io, mem};

use super::sealer::{Sealer, Sink};
use super::stripe::{Input, Stripe};
use super::{Chunk, Encoded, Encoder};
use crate::Code;
use crate::stream::format::Layout;
use crate::stream::geometry::Geometry;
use crate::stream::{Error, SetId, threads};

/// An encode that takes bytes and hands out frames. [`Encoder::start`] makes one.
///
/// It does no I/O of its own, so it suits async code: append each [`Chunk`] to its shard's queue,
/// and send the queues on between calls.
///
/// ```
/// use reknit::stream::{Chunk, Encoder};
///
/// let mut shards = vec![Vec::new(); 6];
/// let mut append = |chunk: Chunk| {
///     shards[chunk.shard].extend([chunk.framing, chunk.block].concat());
///     Ok(())
/// };
/// let mut encoding = Encoder::new(&"rs:4+2".parse()?).start();
/// encoding.write(b"in parts ", &mut append)?;
/// encoding.write(b"of any length", &mut append)?;
/// let encoded = encoding.finish(&mut append)?;
/// assert_eq!(encoded.shard_len, shards[0].len() as u64);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Encoding {
    code: Code,
    geometry: Geometry,
    sealer: Sealer,
    /// Kept for their memory.
    idle: Vec<Stripe>,
    /// Input that is not yet a whole stripe.
    partial: Vec<u8>,
    has_failed: bool,
}

/// Puts the next input in a stripe, and says whether there was any.
type Supply<'a> = dyn FnMut(&mut Stripe) -> Result<bool, Error> + 'a;

impl Encoding {
    pub(super) fn new(encoder: &Encoder, layout: Layout) -> Self {
        Self {
            code: encoder.code.clone(),
            geometry: Geometry::new(&encoder.code, layout),
            sealer: Sealer::new(encoder.clone(), layout),
            idle: Vec::new(),
            partial: Vec::new(),
            has_failed: false,
        }
    }

    /// The id of the set that this is making.
    pub fn set_id(&self) -> SetId {
        self.geometry.layout.set_id
    }

    /// The input bytes in a stripe. Whole stripes that are written at once are not copied.
    pub fn stripe_len(&self) -> usize {
        self.geometry.layout.stripe_len()
    }

    /// Takes the next input, and gives `sink` the frames of each stripe that it completes. An
    /// error from `sink` is that shard's [failure](Self::fail).
    ///
    /// # Errors
    ///
    /// If too many shards have failed. The encode is then over.
    pub fn write(
        &mut self,
        input: &[u8],
        mut sink: impl FnMut(Chunk) -> io::Result<()>,
    ) -> Result<(), Error> {
        let stripe_len = self.stripe_len();
        let wanted = (stripe_len - self.partial.len()) % stripe_len;
        let (first, rest) = input.split_at(wanted.min(input.len()));
        self.hold(first);
        if self.partial.len() == stripe_len {
            self.encode_partial(&mut sink)?;
        }
        let (whole, last) = rest.split_at(rest.len() / stripe_len * stripe_len);
        self.encode_lent(whole, whole.len() / stripe_len, &mut sink)?;
        self.hold(last);
        Ok(())
    }

    /// Ends the input, and gives `sink` the last frames and the trailers.
    ///
    /// # Errors
    ///
    /// If too many shards have failed.
    pub fn finish(
        mut self,
        mut sink: impl FnMut(Chunk) -> io::Result<()>,
    ) -> Result<Encoded, Error> {
        self.encode_partial(&mut sink)?;
        self.sealer.finish(&mut sink)?;
        Ok(self.sealer.encoded())
    }

    /// Gives up on a shard whose bytes could not be stored. No more of them are handed out.
    ///
    /// # Errors
    ///
    /// If there is no such shard, or if that leaves too few: see [`Encoder::with_min_shards`].
    pub fn fail(&mut self, shard: usize, error: io::Error) -> Result<(), Error> {
        crate::shard_set::ShardSet::checked(&[shard], self.code.shards())?;
        self.sealer.fail(shard, error).inspect_err(|_| self.has_failed = true)
    }

    /// Encodes all of an input that is in memory, as far as the trailers.
    pub(in crate::stream) fn write_slice(
        &mut self,
        input: &[u8],
        sink: &mut Sink,
    ) -> Result<(), Error> {
        self.encode_lent(input, input.len() / self.stripe_len() + 1, sink)?;
        self.sealer.finish(sink)
    }

    /// Encodes all of an input, as far as the trailers. `fill` leaves a buffer short only at its end.
    pub(in crate::stream) fn write_filled(
        &mut self,
        fill: &mut dyn FnMut(&mut [u8]) -> io::Result<usize>,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let (stripe_len, mut has_ended) = (self.stripe_len(), false);
        let supply = &mut |stripe: &mut Stripe| {
            if has_ended {
                return Ok(false);
            }
            stripe.buffer.grow(stripe_len);
            let len = fill(&mut stripe.buffer).map_err(Error::ReadInput)?;
            (stripe.input, has_ended) = (Input::Buffered(len), len < stripe_len);
            Ok(true)
        };
        self.encode(&[], supply, sink)?;
        self.sealer.finish(sink)
    }

    /// Ends an encode whose trailers are out, once `flush` has had its say on each shard.
    pub(in crate::stream) fn close(
        mut self,
        mut flush: impl FnMut(usize) -> io::Result<()>,
    ) -> Result<Encoded, Error> {
        for shard in 0..self.code.shards() {
            if !self.sealer.has_failed(shard) {
                flush(shard).or_else(|error| self.fail(shard, error))?;
            }
        }
        Ok(self.sealer.encoded())
    }

    fn hold(&mut self, input: &[u8]) {
        // Doubling alone could take nearly two stripes.
        let room = (self.partial.len() + input.len()).next_power_of_two().min(self.stripe_len());
        self.partial.reserve_exact(room - self.partial.len());
        self.partial.extend_from_slice(input);
    }

    fn encode_partial(&mut self, sink: &mut Sink) -> Result<(), Error> {
        let mut partial = mem::take(&mut self.partial);
        self.encode_lent(&partial, 1, sink)?;
        partial.clear();
        self.partial = partial;
        Ok(())
    }

    fn encode_lent(&mut self, lent: &[u8], stripes: usize, sink: &mut Sink) -> Result<(), Error> {
        let stripe_len = self.stripe_len();
        let mut starts = (0..stripes).map(|stripe| stripe * stripe_len);
        let supply = &mut |stripe: &mut Stripe| {
            let Some(start) = starts.next() else { return Ok(false) };
            stripe.input = Input::Lent(start..lent.len().min(start + stripe_len));
            Ok(true)
        };
        self.encode(lent, supply, sink)
    }

    fn encode(&mut self, lent: &[u8], supply: &mut Supply, sink: &mut Sink) -> Result<(), Error> {
        if mem::replace(&mut self.has_failed, true) {
            return Err(Error::AlreadyFailed);
        }
        self.run(lent, supply, sink)?;
        self.has_failed = false;
        Ok(())
    }

    fn run(&mut self, lent: &[u8], supply: &mut Supply, sink: &mut Sink) -> Result<(), Error> {
        let Self { code, geometry, sealer, idle, .. } = self;
        sealer.start(sink)?;
        let mut next = |idle: &mut Vec<Stripe>| {
            let mut stripe = idle.pop().unwrap_or_else(|| Stripe::new(code.shards()));
            if supply(&mut stripe)? {
                return Ok(Some(stripe));
            }
            idle.push(stripe);
            Ok::<_, Error>(None)
        };
        let Some(first) = next(idle)? else { return Ok(()) };
        let footprint = geometry.layout.block_len() * code.shards();
        let is_short = first.input.len() < geometry.layout.stripe_len();
        let threads = if is_short { 1 } else { threads::available(footprint) };
        let most = if threads == 1 { 1 } else { threads::stripes_under_way(footprint, threads) };
        threads::with_crew(
            threads,
            &|stripe: &mut Stripe| stripe.code(code, geometry, lent),
            |crew| {
                crew.give(first);
                for _ in 1..most {
                    let Some(stripe) = next(idle)? else { break };
                    crew.give(stripe);
                }
                while let Some(mut stripe) = crew.take() {
                    sealer.seal(&mut stripe, lent, sink)?;
                    idle.push(stripe);
                    next(idle)?.into_iter().for_each(|stripe| crew.give(stripe));
                }
                Ok(())
            },
        )
    }
}

impl fmt::Debug for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Encoding").field("set_id", &self.set_id()))
            .field("spec", &self.code.spec())
            .finish_non_exhaustive()
    }
}
