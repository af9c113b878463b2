//! One operation's walk through the stripes of some shards or pieces.

use std::io::{self, Read};

use super::blocks::Blocks;
use super::format::{Checker, Digest, Layout, Mark, Part, Place, Trailer};
use super::reader::Reader;
use super::report::Faults;
use super::{Damage, Error, Fault, Report};

/// Fetches and checks blocks as they are asked for, and keeps account of the damage.
pub(super) struct Pass<'a, R> {
    readers: &'a mut [Reader<R>],
    /// One for each reader.
    logs: Vec<Log>,
    /// For each shard, the readers that hold it.
    copies: Vec<Vec<usize>>,
    pub layout: Layout,
    /// One for each shard, and a last one for checking further copies.
    pub blocks: Blocks,
    /// In any reader's frame.
    most_sub_blocks: usize,
    pub input_len: Option<u64>,
    pub bytes_read: u64,
    whole: Part,
    checker: Checker,
    stripe: Stripe,
}

struct Log {
    faults: Faults,
    /// Of the frames that were read whole and intact.
    digest: Digest,
    intact_frames: u64,
    /// Whether its frame of this stripe has failed, or been read whole.
    spent: bool,
}

/// What is known of the current stripe.
#[derive(Default)]
struct Stripe {
    number: u64,
    /// Unknown only if all its marks are lost.
    len: Option<usize>,
    hash: Option<u64>,
    /// For each shard, whether its block is in memory and intact.
    loaded: Vec<bool>,
    read_error: Option<Error>,
}

impl<'a, R: Read> Pass<'a, R> {
    /// Takes at least one reader.
    pub fn new(readers: &'a mut [Reader<R>]) -> Self {
        let header = readers[0].header;
        let layout = header.layout;
        let input_len = readers.iter().find_map(|reader| reader.end).map(|end| end.input_len);
        let most_sub_blocks =
            readers.iter().map(|reader| reader.header.sub_blocks).fold(0, usize::max);
        let mut copies = vec![Vec::new(); layout.spec.shards()];
        for (position, reader) in readers.iter().enumerate() {
            if !reader.is_distrusted() {
                copies[reader.header.shard].push(position);
            }
        }
        let log = |reader: &Reader<R>| Log {
            faults: reader.faults.clone(),
            digest: Digest::default(),
            intact_frames: 0,
            spent: false,
        };
        Self {
            logs: readers.iter().map(log).collect(),
            blocks: Blocks::new(copies.len() + 1, header.prefix_len()),
            most_sub_blocks,
            whole: Part::whole(&header),
            checker: Checker::default(),
            stripe: Stripe { loaded: vec![false; copies.len()], ..Stripe::default() },
            bytes_read: 0,
            readers,
            copies,
            layout,
            input_len,
        }
    }

    /// Moves on to a stripe and learns its length.
    pub fn begin(&mut self, number: u64) -> Result<(), Error> {
        self.stripe = Stripe {
            number,
            len: self.input_len.map(|input_len| self.layout.len_of(number, input_len)),
            loaded: vec![false; self.copies.len()],
            ..Stripe::default()
        };
        self.logs.iter_mut().for_each(|log| log.spent = false);
        for position in 0..self.readers.len() {
            if self.stripe.len.is_none() {
                self.learn_len(position);
            }
        }
        for position in 0..self.readers.len() {
            let reader = &self.readers[position];
            if reader.marks.source.ends_before(reader.header.frame_end(number, self.len())) {
                self.fail(position, Fault::Truncated);
            } else if reader.marks.source.is_pipe() && self.readers.len() > 1 {
                // A pipe left unread could stall a writer that feeds the others too.
                self.fetch(position, None)?;
            }
        }
        Ok(())
    }

    fn learn_len(&mut self, position: usize) {
        let number = self.stripe.number;
        match self.readers[position].mark(number) {
            Ok(Some(mark)) => {
                self.stripe.len = Some(mark.len);
                if mark.len < self.layout.stripe_len() {
                    self.input_len = self.layout.stripe_start(number).checked_add(mark.len as u64);
                }
            }
            Ok(None) => {}
            Err(error) => self.fail_to_read(position, error),
        }
    }

    /// The input bytes in this stripe.
    pub fn len(&self) -> usize {
        self.stripe.len.unwrap_or(self.layout.stripe_len())
    }

    pub fn block_len(&self) -> usize {
        self.layout.block_len_for(self.len())
    }

    pub fn is_last(&self) -> bool {
        self.len() < self.layout.stripe_len()
    }

    /// Whether every reader has ended before this stripe.
    pub fn is_exhausted(&self) -> bool {
        self.readers.iter().all(|reader| {
            reader.marks.source.ends_before(reader.header.frame_end(self.stripe.number, 0))
        })
    }

    /// This stripe's mark, once any of its frames is loaded.
    pub fn mark(&self) -> Mark {
        Mark { len: self.len(), hash: self.stripe.hash.unwrap_or_default() }
    }

    pub fn is_loaded(&self, shard: usize) -> bool {
        self.stripe.loaded[shard]
    }

    /// The shards whose block of this stripe is intact, or has yet to be found otherwise.
    pub fn alive(&self) -> Vec<usize> {
        let untried = |shard: usize| self.copies[shard].iter().any(|&copy| !self.logs[copy].spent);
        (0..self.copies.len()).filter(|&shard| self.is_loaded(shard) || untried(shard)).collect()
    }

    /// Brings a shard's block into memory from any copy that has it intact, and says if one did.
    pub fn load(&mut self, shard: usize) -> Result<bool, Error> {
        self.load_part(shard, None)
    }

    /// As [`Self::load`], for just a part of the block if one is given.
    pub fn load_part(&mut self, shard: usize, part: Option<&Part>) -> Result<bool, Error> {
        if self.is_loaded(shard) {
            return Ok(true);
        }
        for copy in 0..self.copies[shard].len() {
            if self.fetch(self.copies[shard][copy], part)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Loads shards until one fails, and says if none did.
    pub fn load_all(&mut self, shards: &[usize]) -> Result<bool, Error> {
        for &shard in shards {
            if !self.load(shard)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Checks this stripe in every copy of every shard.
    pub fn load_every_copy(&mut self) -> Result<(), Error> {
        (0..self.readers.len()).try_for_each(|position| self.fetch(position, None).map(drop))
    }

    fn fetch(&mut self, position: usize, part: Option<&Part>) -> Result<bool, Error> {
        let (len, number) = (self.len(), self.stripe.number);
        let (reader, log) = (&mut self.readers[position], &mut self.logs[position]);
        if log.spent || reader.is_distrusted() {
            return Ok(false);
        }
        let header = reader.header;
        let part = part.unwrap_or(&self.whole);
        let slot = if self.stripe.loaded[header.shard] { self.copies.len() } else { header.shard };
        self.blocks.reserve(self.most_sub_blocks * self.layout.sub_block_len_for(len));
        let frame = self.blocks.frame_mut(slot, header.payload_len(len));
        match reader.frame(number, part, frame) {
            Ok(true) => {}
            Ok(false) => {
                self.fail(position, Fault::Truncated);
                return Ok(false);
            }
            Err(error) => {
                self.fail_to_read(position, error);
                return Ok(false);
            }
        }
        let ranges = part.ranges(header.payload_len(len));
        self.bytes_read += ranges.map(|range| range.len() as u64).sum::<u64>();

        let place = Place { header: &header, stripe: number };
        let mark = place.parse_mark(frame);
        if mark.is_some_and(|mark| mark.len != len) {
            return Err(Error::ReusedSetId);
        }
        let Some(mark) = mark.filter(|&mark| self.checker.check(place, mark, frame, part)) else {
            self.fail(position, Fault::Blocks { count: 1, first_stripe: number });
            return Ok(false);
        };
        if *self.stripe.hash.get_or_insert(mark.hash) != mark.hash {
            return Err(Error::ReusedSetId);
        }
        if part.is_whole() {
            log.spent = true;
            log.digest.add(&frame[..header.prefix_len()]);
            log.intact_frames += 1;
            self.stripe.loaded[header.shard] = true;
        }
        Ok(true)
    }

    fn fail(&mut self, position: usize, fault: Fault) {
        self.logs[position].spent = true;
        self.logs[position].faults.add(fault);
    }

    fn fail_to_read(&mut self, position: usize, error: io::Error) {
        self.fail(position, Fault::Unreadable(error.to_string()));
        let source = self.readers[position].member().source;
        self.stripe.read_error.get_or_insert(Error::Read { source, error });
    }

    /// The read error behind a failure to do without some of this stripe's blocks, if there is one.
    pub fn take_read_error(&mut self) -> Option<Error> {
        self.stripe.read_error.take()
    }

    /// Explains why the code cannot work with what is alive of this stripe.
    pub fn too_few(&mut self, cause: crate::Error) -> Error {
        let (stripe, intact) = (self.stripe.number, self.alive());
        self.take_read_error().unwrap_or(Error::TooFewBlocks { stripe, intact, cause })
    }

    /// Explains why [`Self::read_trailers`] found none.
    pub fn no_trailer(&mut self) -> Error {
        self.take_read_error().unwrap_or(Error::NoTrailer)
    }

    /// Reads every trailer, after the last stripe, and returns the one that they agree on.
    pub fn read_trailers(&mut self) -> Option<Trailer> {
        let input_len = self.input_len?;
        self.stripe.read_error = None;
        for position in 0..self.readers.len() {
            match self.readers[position].tail(input_len) {
                Ok(tail) => {
                    self.readers[position].trailer = tail.trailer;
                    tail.fault.into_iter().for_each(|fault| self.fail(position, fault));
                }
                Err(error) => self.fail_to_read(position, error),
            }
        }
        let trailers = self.readers.iter().filter_map(|reader| reader.trailer.as_ref());
        let agreed = Trailer::commonest(trailers)?;
        for (reader, log) in self.readers.iter().zip(&mut self.logs) {
            if reader.trailer.as_ref().is_some_and(|trailer| *trailer != agreed) {
                log.faults.add(Fault::Trailer);
            }
        }
        Some(agreed)
    }

    /// Looks past every trailer. Only verifying does, since a pipe that stays open would block.
    pub fn find_extensions(&mut self) {
        let Some(input_len) = self.input_len else { return };
        for position in 0..self.readers.len() {
            match self.readers[position].is_extended(input_len) {
                Ok(true) => self.fail(position, Fault::Extended),
                Ok(false) => {}
                Err(error) => self.fail_to_read(position, error),
            }
        }
    }

    /// Condemns, for later passes too, the shards whose frames were all intact and yet do not give
    /// their digest. Returns one of them.
    pub fn distrust_mismatches(&mut self, trailer: &Trailer) -> Option<usize> {
        let mut condemned = None;
        for (reader, log) in self.readers.iter_mut().zip(&self.logs) {
            let shard = reader.header.shard;
            if log.intact_frames > self.stripe.number
                && log.digest.value() != trailer.digests[shard]
            {
                reader.faults.add(Fault::WrongContent);
                condemned = Some(shard);
            }
        }
        condemned
    }

    pub fn damaged(&self) -> Vec<Damage> {
        (self.readers.iter().map(Reader::member).zip(&self.logs))
            .filter(|(_, log)| !log.faults.0.is_empty())
            .map(|(member, log)| Damage {
                source: member.source,
                shard: member.shard,
                faults: log.faults.0.clone(),
            })
            .collect()
    }

    pub fn report(&self, traffic: Traffic) -> Report {
        Report {
            input_len: self.input_len,
            bytes_written: traffic.written,
            bytes_read: self.bytes_read,
            bytes_sent: traffic.sent,
            damaged: self.damaged(),
        }
    }
}

/// The counts of a [`Report`] that a pass cannot know.
#[derive(Default)]
pub(super) struct Traffic {
    pub written: u64,
    pub sent: u64,
}
