//! The shards of one encoding, opened.

use std::fmt;
use std::io::{Read, Seek, Write};
use std::ops::RangeBounds;

use super::driver::Driver;
use super::offset_reader::OffsetReader;
use super::reader::{Reader, shards_of};
use crate::stream::format::Header;
use crate::stream::task::Pricing;
use crate::stream::{
    Cost, Error, Fault, Health, Manifest, Member, Plans, Report, SetId, Source, Task,
};
use crate::{Code, Kernel, Spec};

/// Whatever is left of the shards of one encoding, ready to decode, verify or repair.
///
/// Several copies of a shard are welcome: damaged ones complete each other.
///
/// ```
/// use reknit::stream::{self, Set};
/// use std::io::Cursor;
///
/// let mut shards = vec![Vec::new(); 6];
/// stream::encode(&"rs:4+2".parse()?, &b"the only copy"[..], &mut shards)?;
/// let original = shards[1].clone();
/// shards[1][120] ^= 1;
///
/// let mut set = Set::open(shards.iter().map(Cursor::new))?;
/// assert_eq!(set.verify()?.needs_repair(), [1]);
/// let mut repaired = Vec::new();
/// set.repair(&[1], &mut [&mut repaired])?;
/// assert_eq!(repaired, original);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Set<R> {
    driver: Driver<R>,
    was_read: bool,
}

impl<R: Read> Set<R> {
    /// Opens a set without reading anything, from its manifest and a reader or `None` for each
    /// shard, in order. A reader that holds anything else counts as damaged once it is read.
    ///
    /// # Errors
    ///
    /// If there are more readers than shards.
    pub fn from_manifest(
        manifest: &Manifest,
        shards: impl IntoIterator<Item = Option<R>>,
    ) -> Result<Self, Error>
    where
        R: Seek,
    {
        let mut readers = Vec::new();
        for (shard, reader) in shards.into_iter().enumerate() {
            crate::shard_set::ShardSet::checked(&[shard], manifest.spec().shards())?;
            let bytes = reader.map(|reader| OffsetReader::unmeasured(shard, reader));
            readers
                .extend(bytes.map(|b| Reader::unread(b, Header::of_shard(manifest.layout, shard))));
        }
        Ok(Self::new(Driver::new(manifest.clone(), readers, Vec::new())))
    }

    pub(super) fn new(driver: Driver<R>) -> Self {
        /// A read of a cached file, or of a fast disk, costs about as much as copying this.
        const REQUEST: usize = 16 << 10;

        // Whoever chose short blocks has reads that cost little.
        let cost = REQUEST.min(driver.manifest.block_len() / 64);
        Self { driver, was_read: false }.with_request_cost(cost as u64)
    }

    /// Computes with this kernel rather than the best one.
    #[must_use]
    pub fn with_kernel(mut self, kernel: Kernel) -> Self {
        self.driver.plans = self.driver.plans.with_kernel(kernel);
        self
    }

    /// Shares `plans`, and their kernel, with other sets. A set keeps its own otherwise.
    #[must_use]
    pub fn with_plans(mut self, plans: &Plans) -> Self {
        self.driver.plans = plans.clone();
        self
    }

    /// Says how many bytes one more read is worth: 16 KiB by default, or a 64th of a block if that
    /// is less. Shorter gaps are read through, and routes are chosen at that price. With 0, each
    /// operation moves the fewest bytes that it can.
    #[must_use]
    pub fn with_request_cost(mut self, bytes: u64) -> Self {
        self.driver.cost = Cost::new(1, bytes);
        self
    }

    /// What is known of the set. Keep it, to [open](Self::from_manifest) the set without reading.
    pub fn manifest(&self) -> &Manifest {
        &self.driver.manifest
    }

    /// The set's id.
    pub fn id(&self) -> SetId {
        self.manifest().set_id()
    }

    /// The set's code.
    pub fn spec(&self) -> Spec {
        self.manifest().spec()
    }

    /// The length of a block, in every stripe but the last.
    pub fn block_len(&self) -> usize {
        self.manifest().block_len()
    }

    /// The input's length, unless every shard's end is lost or out of reach.
    pub fn input_len(&self) -> Option<u64> {
        self.manifest().input_len()
    }

    /// The input's XXH3-128 hash, unless every trailer is lost or out of reach.
    pub fn input_hash(&self) -> Option<u128> {
        self.manifest().input_hash()
    }

    /// The length of an intact shard, if the input's is known.
    pub fn shard_len(&self) -> Option<u64> {
        self.manifest().shard_len()
    }

    /// The readers of this set, in the order given, but for pipes that were late, which come last.
    pub fn members(&self) -> impl Iterator<Item = Member> {
        self.driver.readers.iter().map(Reader::member)
    }

    /// The shards that no reader holds, in order.
    pub fn missing(&self) -> Vec<usize> {
        let is_missing = |&shard: &usize| self.members().all(|member| member.shard != shard);
        (0..self.spec().shards()).filter(is_missing).collect()
    }

    /// Whether enough shards are present to decode, supposing them intact. It reads nothing.
    pub fn is_decodable(&self) -> bool {
        can_decode(self.spec(), &self.driver.readers)
    }

    /// Gives back the readers, in the order of [`members`](Self::members). Any others are dropped:
    /// open the set on `&mut` readers to keep them all.
    pub fn into_readers(self) -> Vec<R> {
        self.driver.readers.into_iter().map(|reader| reader.bytes.into_inner()).collect()
    }

    /// Writes the whole input to `output`.
    ///
    /// From seekable shards it reads only the blocks that it needs. Each stripe is checked before it
    /// is written, but an error can come after earlier stripes are out: see
    /// [what is checked](crate::stream#what-is-checked).
    pub fn decode(&mut self, mut output: impl Write) -> Result<Report, Error> {
        Ok(self.run(Task::decode, &mut [&mut output])?.report())
    }

    /// Writes a range of the input to `output`, reading only the groups of sub-blocks that hold it.
    /// Any that are lost are rebuilt by the cheapest route, as in a repair.
    ///
    /// A range has only the block checksums to protect it, not the input's hash. It must lie within
    /// the input; `start..` reads to the end.
    pub fn read_range(
        &mut self,
        range: impl RangeBounds<u64>,
        mut output: impl Write,
    ) -> Result<Report, Error> {
        let task = |manifest: &_, sources| Task::read_range(manifest, sources, range);
        Ok(self.run(task, &mut [&mut output])?.report())
    }

    /// As [`read_range`](Self::read_range), but it goes on past stripes that are lost: it writes
    /// zeros for the bytes that cannot be had, and lists them in [`Report::lost`].
    ///
    /// For `..`, the input's hash is checked as far as the first lost stripe.
    pub fn salvage(
        &mut self,
        range: impl RangeBounds<u64>,
        mut output: impl Write,
    ) -> Result<Report, Error> {
        let task = |manifest: &_, sources| Task::salvage(manifest, sources, range);
        Ok(self.run(task, &mut [&mut output])?.report())
    }

    /// Checks every byte of every shard, and the input's hash if it can be decoded.
    ///
    /// Damage is a finding, not an error, even when data is lost. A shard found to have
    /// [`Fault::WrongContent`] is left out of this set's later operations.
    pub fn verify(&mut self) -> Result<Health, Error> {
        while !self.driver.late.is_empty() && !self.was_read {
            self.driver.admit_late();
        }
        let health = self.run(Task::verify, &mut [])?.health().expect("the verify is done");
        for damage in health.damaged.iter().filter(|d| d.faults.contains(&Fault::WrongContent)) {
            let readers = self.driver.readers.iter_mut();
            readers.filter(|reader| reader.bytes.index == damage.source).for_each(Reader::distrust);
        }
        Ok(health)
    }

    /// Writes the named shards afresh, byte for byte as they were, one to each of `outputs`.
    ///
    /// Blocks that are intact in a damaged copy are reused. The rest are rebuilt by the cheapest
    /// route that each stripe's survivors allow, which need not be enough to decode; seekable
    /// helpers read only the ranges that it takes. If every trailer is lost, or lies at the end of
    /// a pipe, the whole input is decoded where it can be, to make a new one.
    pub fn repair(
        &mut self,
        shards: &[usize],
        outputs: &mut [impl Write],
    ) -> Result<Report, Error> {
        self.rebuild(Task::repair, shards, outputs)
    }

    /// As [`repair`](Self::repair), but it gives up the shards that too little is left of, and goes
    /// on with the others. Even where the input is lost, a shard may yet be rebuilt from its local
    /// group, or from the intact blocks of its own copies.
    ///
    /// Discard the outputs that [`Report::unrepaired`] lists. It fails if that would be all of them.
    pub fn repair_partly(
        &mut self,
        shards: &[usize],
        outputs: &mut [impl Write],
    ) -> Result<Report, Error> {
        self.rebuild(Task::repair_partly, shards, outputs)
    }

    fn rebuild(
        &mut self,
        start: impl FnOnce(&Manifest, Vec<Source>, &[usize]) -> Result<Task, Error>,
        shards: &[usize],
        outputs: &mut [impl Write],
    ) -> Result<Report, Error> {
        let mut outputs = Vec::from_iter(outputs.iter_mut().map(|output| output as &mut dyn Write));
        let (expected, actual) = (shards.len(), outputs.len());
        let task = |manifest: &_, sources| {
            let task = start(manifest, sources, shards)?.with_pricing(Pricing::Sent);
            (expected == actual).then_some(task).ok_or(Error::OutputCount { expected, actual })
        };
        Ok(self.run(task, &mut outputs)?.report())
    }

    fn run(
        &mut self,
        task: impl FnOnce(&Manifest, Vec<Source>) -> Result<Task, Error>,
        outputs: &mut [&mut dyn Write],
    ) -> Result<Task, Error> {
        let task = task(self.manifest(), self.driver.sources())?;
        if std::mem::replace(&mut self.was_read, true) && self.driver.has_pipes() {
            return Err(Error::AlreadyRead);
        }
        self.driver.run(task, outputs)
    }
}

pub(super) fn can_decode<R>(spec: Spec, readers: &[Reader<R>]) -> bool {
    Code::new(spec).is_decodable(&shards_of(readers))
}

impl<R> fmt::Debug for Set<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Set")
            .field("id", &self.driver.manifest.set_id())
            .field("spec", &self.driver.manifest.spec())
            .finish_non_exhaustive()
    }
}
