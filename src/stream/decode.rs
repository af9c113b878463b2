//! From shards back to the input, or to a range of it.

use std::io::{IoSlice, Read, Write};
use std::ops::{Bound, Range, RangeBounds};

use super::blocks::extents;
use super::cache::Cache;
use super::format::{InputHasher, Trailer};
use super::pass::{Pass, Traffic};
use super::router::{Destination, Router};
use super::source::retry;
use super::writer::write_all_vectored;
use super::{Error, Report, Set};
use crate::{Code, Plan};

impl<R: Read> Set<R> {
    /// Writes the whole input to `output`.
    ///
    /// From seekable shards it reads only the blocks that it needs. Each stripe is checked before it
    /// is written, but an error can come after earlier stripes are out: see
    /// [what is checked](super#what-is-checked).
    pub fn decode(&mut self, mut output: impl Write) -> Result<Report, Error> {
        let mut decoder = Decoder::new(self.code());
        let mut pass = self.pass()?;
        let mut written = 0;
        for stripe in 0.. {
            pass.begin(stripe)?;
            decoder.restore(&mut pass)?;
            decoder.check_stripe(&pass)?;
            if pass.is_last() {
                decoder.check_input(pass.read_trailers().as_ref())?;
            }
            written += write_input(&decoder.code, &pass, 0..pass.len(), &mut output)?;
            if pass.is_last() {
                break;
            }
        }
        retry(|| output.flush()).map_err(Error::WriteOutput)?;
        Ok(pass.report(Traffic { written, sent: decoder.sent }))
    }

    /// Writes a range of the input to `output`, reading only the blocks that hold it. Any of those
    /// that are lost are rebuilt by the cheapest route, as in a repair.
    ///
    /// A range has only the block checksums to protect it, not the input's hash. It must lie within
    /// the input; `start..` reads to the end.
    pub fn read_range(
        &mut self,
        range: impl RangeBounds<u64>,
        mut output: impl Write,
    ) -> Result<Report, Error> {
        let input_len = self.input_len();
        let span = Span::new(range).ok_or(Error::Range { input_len })?;
        span.check(input_len)?;
        let code = self.code();
        let mut router = Router::new(code.clone(), Destination::Reader);
        let mut pass = self.pass()?;
        let mut traffic = Traffic::default();
        // Without the input's length, only the marks on the way can tell where it ends.
        let first = if input_len.is_some() { pass.layout.stripe_at(span.start) } else { 0 };
        for stripe in first.. {
            pass.begin(stripe)?;
            span.check(pass.input_len)?;
            let (start, len) = (pass.layout.stripe_start(stripe), pass.len() as u64);
            let within = |offset: u64| offset.saturating_sub(start).min(len) as usize;
            let end = span.end.unwrap_or(u64::MAX);
            let wanted = within(span.start)..within(end);
            if pass.input_len.is_none() && pass.is_exhausted() {
                // Nothing is left to say where the input ends, and nothing decodes from no shards.
                code.decode_plan(&[]).map_err(|cause| pass.too_few(cause))?;
            }
            let holders = holders(&code, &pass, wanted.clone());
            traffic.sent += router.rebuild(&mut pass, &holders)?;
            traffic.written += write_input(&code, &pass, wanted, &mut output)?;
            if pass.is_last() || end <= start + len {
                break;
            }
        }
        retry(|| output.flush()).map_err(Error::WriteOutput)?;
        Ok(pass.report(traffic))
    }
}

/// A range of the input, perhaps open at the end.
struct Span {
    start: u64,
    end: Option<u64>,
}

impl Span {
    fn new(range: impl RangeBounds<u64>) -> Option<Self> {
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(start) => start.checked_add(1)?,
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(end) => Some(end.checked_add(1)?),
            Bound::Excluded(&end) => Some(end),
            Bound::Unbounded => None,
        };
        end.is_none_or(|end| start <= end).then_some(Self { start, end })
    }

    fn check(&self, input_len: Option<u64>) -> Result<(), Error> {
        if input_len.is_some_and(|len| self.end.unwrap_or(self.start) > len) {
            return Err(Error::Range { input_len });
        }
        Ok(())
    }
}

/// Restores the input of one stripe after another, and checks it against its hashes.
pub(super) struct Decoder {
    pub code: Code,
    /// By the shards alive.
    plans: Cache<Vec<usize>, Result<Plan, crate::Error>>,
    hasher: InputHasher,
    pub sent: u64,
}

impl Decoder {
    pub fn new(code: Code) -> Self {
        Self { code, plans: Cache::new(), hasher: InputHasher::default(), sent: 0 }
    }

    /// Puts the stripe's input in its blocks, by reading or else by decoding.
    pub fn restore<R: Read>(&mut self, pass: &mut Pass<R>) -> Result<(), Error> {
        let holders = holders(&self.code, pass, 0..pass.len());
        let used = if !holders.is_empty() && pass.load_all(&holders)? {
            holders.len()
        } else {
            self.rebuild(pass)?
        };
        self.sent += (used * pass.block_len()) as u64;
        Ok(())
    }

    /// Decodes the stripe, and returns how many blocks that took.
    fn rebuild<R: Read>(&mut self, pass: &mut Pass<R>) -> Result<usize, Error> {
        let mut read = Vec::new();
        for range in self.code.data_ranges(self.code.sub_blocks()) {
            if pass.load(range.shard)? {
                read.push(range.shard);
            }
        }
        // Each round that fails has found another lost block.
        loop {
            let plan = self.plans.get_or_make(pass.alive(), |alive| self.code.decode_plan(alive));
            let plan = plan.as_ref().map_err(|cause| pass.too_few(cause.clone()))?;
            if pass.load_all(plan.sources())? {
                let block_len = pass.block_len();
                plan.run_in_place(&mut pass.blocks.all_mut(block_len)[..self.code.shards()])?;
                let others = plan.sources().iter().filter(|shard| !read.contains(shard));
                return Ok(read.len() + others.count());
            }
        }
    }

    /// Checks a restored stripe, which must follow the last one checked.
    pub fn check_stripe<R: Read>(&mut self, pass: &Pass<R>) -> Result<(), Error> {
        let input = pass.blocks.input(&self.code, pass.block_len(), 0..pass.len());
        input.for_each(|bytes| self.hasher.add(bytes));
        if self.input_hash() as u64 != pass.mark().hash {
            return Err(Error::HashMismatch);
        }
        Ok(())
    }

    /// Checks all the stripes together. With no trailer left, the last mark has had to do.
    pub fn check_input(&self, trailer: Option<&Trailer>) -> Result<(), Error> {
        if trailer.is_some_and(|trailer| trailer.input_hash != self.input_hash()) {
            return Err(Error::HashMismatch);
        }
        Ok(())
    }

    pub fn input_hash(&self) -> u128 {
        self.hasher.value()
    }
}

/// The shards whose blocks hold these bytes of the stripe's input.
fn holders<R: Read>(code: &Code, pass: &Pass<R>, wanted: Range<usize>) -> Vec<usize> {
    extents(code, pass.block_len(), wanted).map(|extent| extent.shard).collect()
}

/// Writes bytes of the stripe's input from their blocks, and returns how many.
fn write_input<R: Read>(
    code: &Code,
    pass: &Pass<R>,
    wanted: Range<usize>,
    output: &mut dyn Write,
) -> Result<u64, Error> {
    let input = pass.blocks.input(code, pass.block_len(), wanted.clone());
    let mut slices: Vec<IoSlice> = input.map(IoSlice::new).collect();
    write_all_vectored(output, &mut slices).map_err(Error::WriteOutput)?;
    Ok(wanted.len() as u64)
}
