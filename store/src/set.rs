//! The objects of one encoding, opened.

use std::io::{self, ErrorKind};
use std::ops::{Bound, RangeBounds};

use futures_util::future::try_join_all;
use reknit::Code;
use reknit::stream::{self, Fault, Health, Manifest, Plans, Report, Source, Task};
use tokio::io::{AsyncWrite, AsyncWriteExt};

use crate::driver::{Driver, Manner, Racing, Sink};
use crate::object::Version;
use crate::{Error, Object, Outage, Place, Search, compute};

/// A repair has many short requests, which must be out side by side.
pub(crate) const DEFAULT_MEMORY: usize = 128 << 20;
/// Long flights keep the bytes coming, so more would only miss the processor's caches.
const MEMORY_WHEN_READING_AHEAD: usize = 32 << 20;

/// Whatever is within reach of the shards of one encoding. [`Entry::open`](crate::Entry::open) and
/// [`Search`] give one.
///
/// The `source` in a report or an error is a position in [`members`](Self::members). After an
/// error, discard the output.
#[derive(Clone, Debug)]
pub struct Set {
    manifest: Manifest,
    members: Vec<Member>,
    /// The places that could not be searched.
    unsearched: Vec<Outage>,
    /// Those, and the places that the latest operation had to do without.
    outages: Vec<Outage>,
    /// For each member, how it failed that operation, if it did.
    absences: Vec<Option<Absence>>,
    /// Finds the rest, if a hurried search left places behind.
    patient_search: Option<Search>,
    memory: usize,
    plans: Plans,
}

/// An object, and the shard that it holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// The object.
    pub object: Object,
    /// The shard's index.
    pub shard: usize,
    pub(crate) version: Version,
    /// Whether it passes its checksums and yet is not what was written.
    pub(crate) is_distrusted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Absence {
    Deleted,
    OutOfReach,
}

/// The state of a set, from reading all of it that is within reach.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// It counts the shards that are out of reach as neither missing, damaged nor intact.
    pub health: Health,
    /// The shards that the stores of `outages` hold, or may hold.
    pub out_of_reach: Vec<usize>,
    /// The stores that gave no proper answer.
    pub outages: Vec<Outage>,
}

impl Verified {
    /// Whether every shard was read, and is as it was written.
    pub fn is_intact(&self) -> bool {
        self.health.is_intact() && self.out_of_reach.is_empty()
    }
}

impl Member {
    pub(crate) fn new(object: Object, shard: usize, version: Version) -> Self {
        Self { object, shard, version, is_distrusted: false }
    }

    fn source(&self) -> Source {
        // One with no bytes keeps its position, and is asked for none.
        let len = if self.is_distrusted { 0 } else { self.version.len };
        Source::new(self.shard).with_len(len).with_cost(self.object.place().cost)
    }
}

impl Set {
    pub(crate) fn new(
        manifest: Manifest,
        members: Vec<Member>,
        unsearched: Vec<Outage>,
        patient_search: Option<Search>,
    ) -> Self {
        let (outages, absences, plans) = (unsearched.clone(), Vec::new(), Plans::new());
        let memory = DEFAULT_MEMORY;
        Self { manifest, members, unsearched, outages, absences, patient_search, memory, plans }
    }

    /// Sets how many bytes the stripes that are under way may take: 128 MiB by default. With less,
    /// a repair makes more and shorter requests. A read or a verify takes at most 32 MiB.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Shares `plans`, and their kernel, with other sets.
    #[must_use]
    pub fn with_plans(self, plans: &Plans) -> Self {
        Self { plans: plans.clone(), ..self }
    }

    /// What is known of it. Keep this, to [open](crate::Entry::with_manifest) it without a request.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Its objects.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The stores that the search, or the latest operation, had to do without.
    pub fn outages(&self) -> &[Outage] {
        &self.outages
    }

    /// The shards that no object holds, and that no store which is out of reach seems to.
    pub fn missing(&self) -> Vec<usize> {
        let out_of_reach = self.out_of_reach();
        self.without_copy().filter(|shard| !out_of_reach.contains(shard)).collect()
    }

    /// The shards that the stores of [`outages`](Self::outages) hold, or may hold.
    ///
    /// Of a store that could not be listed, that is every shard that was not found, unless the
    /// others lie as they were dealt and so show whose it is.
    pub fn out_of_reach(&self) -> Vec<usize> {
        let is_cut_off = |shard: usize| {
            let own = self.standings().filter(|(member, _)| member.shard == shard);
            own.map(|(_, absence)| absence).any(|absence| absence == Some(Absence::OutOfReach))
        };
        let may_be_unlisted = |shard: usize| {
            let is_searched =
                |home: &Place| self.unsearched.iter().all(|outage| outage.place != *home);
            !self.unsearched.is_empty() && !self.home_of(shard).is_some_and(is_searched)
        };
        self.without_copy().filter(|&shard| is_cut_off(shard) || may_be_unlisted(shard)).collect()
    }

    fn standings(&self) -> impl Iterator<Item = (&Member, Option<Absence>)> {
        self.members.iter().zip(self.absences.iter().copied().chain(std::iter::repeat(None)))
    }

    fn without_copy(&self) -> impl Iterator<Item = usize> {
        (0..self.manifest.spec().shards()).filter(|&shard| {
            self.standings().all(|(member, absence)| member.shard != shard || absence.is_some())
        })
    }

    /// The place that was dealt `shard`, if it holds others and all lie as they were dealt.
    fn home_of(&self, shard: usize) -> Option<&Place> {
        let pairs = || self.members.iter().flat_map(|a| self.members.iter().map(move |b| (a, b)));
        let are_together = |a: &Member, b: &Member| a.object.place() == b.object.place();
        let gaps =
            pairs().filter(|(a, b)| are_together(a, b)).map(|(a, b)| a.shard.abs_diff(b.shard));
        // One place alone, with shards side by side, shows no deal.
        let hands = gaps.filter(|&gap| gap > 0).min().filter(|&hands| hands > 1)?;
        if pairs().any(|(a, b)| are_together(a, b) != (a.shard % hands == b.shard % hands)) {
            return None;
        }
        let sibling = self.members.iter().find(|member| member.shard % hands == shard % hands);
        sibling.map(|member| member.object.place())
    }

    /// Writes the whole input to `output`. Each stripe is checked before it is written.
    pub async fn get(&mut self, output: impl AsyncWrite + Unpin) -> Result<Report, Error> {
        self.read(Task::decode, Bound::Unbounded, output).await
    }

    /// Writes a range of the input, fetching only the groups of sub-blocks that hold it. It must
    /// lie within the input, and has only the checksums to protect it, not the input's hash.
    pub async fn get_range(
        &mut self,
        range: impl RangeBounds<u64>,
        output: impl AsyncWrite + Unpin,
    ) -> Result<Report, Error> {
        let range = (range.start_bound().cloned(), range.end_bound().cloned());
        let task = move |manifest: &_, sources| Task::read_range(manifest, sources, range);
        self.read(task, range.1, output).await
    }

    /// As [`get_range`](Self::get_range), but it writes zeros for the bytes that cannot be had, and
    /// lists them in [`Report::lost`].
    ///
    /// # Errors
    ///
    /// [`Error::Unreachable`] if there are such bytes while a store is out of reach.
    pub async fn salvage(
        &mut self,
        range: impl RangeBounds<u64>,
        output: impl AsyncWrite + Unpin,
    ) -> Result<Report, Error> {
        self.find_the_rest().await;
        let range = (range.start_bound().cloned(), range.end_bound().cloned());
        let task = move |manifest: &_, sources| Task::salvage(manifest, sources, range);
        let report = self.read(task, range.1, output).await?;
        self.require_reach_if(!report.lost.is_empty())?;
        Ok(report)
    }

    /// Checks every byte of every object, and the input's hash if it can be decoded.
    ///
    /// Damage is a finding, even when data is lost. An object found to have
    /// [`Fault::WrongContent`] is left out of this set's later operations.
    ///
    /// # Errors
    ///
    /// [`Error::Unreachable`] if too little is intact while a store is out of reach.
    pub async fn verify(&mut self) -> Result<Verified, Error> {
        self.find_the_rest().await;
        self.members.iter_mut().for_each(|member| member.is_distrusted = false);
        let start = |manifest: &_, sources| Task::verify(manifest, sources);
        let nowhere = &mut Shards::<Vec<u8>> { shards: &[], outputs: &mut [] };
        let manner = Manner { racing: Racing::Never, reach: self.reach(Bound::Unbounded) };
        let task = self.run(start, manner, 0, nowhere).await?;
        let mut health = task.health().expect("the verify is done");
        self.require_reach_if(health.spare_losses.is_none())?;
        health.damaged.retain(|damage| self.absences[damage.source].is_none());
        for damage in &health.damaged {
            self.members[damage.source].is_distrusted =
                damage.faults.contains(&Fault::WrongContent);
        }
        health.missing = self.missing();
        Ok(Verified { health, out_of_reach: self.out_of_reach(), outages: self.outages.clone() })
    }

    /// Writes the named shards afresh, byte for byte as they were, one to each of `outputs`, by
    /// the cheapest route. [`Entry::repair`](crate::Entry::repair) also puts them in place.
    ///
    /// As in [`stream::Set::repair_partly`], discard the outputs that [`Report::unrepaired`] lists.
    pub async fn rebuild(
        &mut self,
        shards: &[usize],
        outputs: &mut [impl AsyncWrite + Unpin],
    ) -> Result<Report, Error> {
        let (expected, actual) = (shards.len(), outputs.len());
        if expected != actual {
            return Err(stream::Error::OutputCount { expected, actual }.into());
        }
        self.find_the_rest().await;
        let wanted = shards.to_vec();
        let start = move |manifest: &_, sources| Task::repair_partly(manifest, sources, &wanted);
        let manner = Manner { racing: Racing::Late, reach: 0 };
        let task = self.run(start, manner, actual, &mut Shards { shards, outputs }).await?;
        for (output, &shard) in outputs.iter_mut().zip(shards) {
            output.flush().await.map_err(|error| stream::Error::WriteShard { shard, error })?;
        }
        Ok(self.report(&task))
    }

    async fn read(
        &mut self,
        start: impl FnOnce(&Manifest, Vec<Source>) -> Result<Task, stream::Error>
        + Copy
        + Send
        + 'static,
        end: Bound<u64>,
        writer: impl AsyncWrite + Unpin,
    ) -> Result<Report, Error> {
        let mut output = Input { writer, position: 0, written: 0 };
        let manner = Manner { racing: Racing::Soon, reach: self.reach(end) };
        let mut result = self.run(start, manner, 1, &mut output).await;
        if matches!(result, Err(Error::Unreachable(_))) && self.find_the_rest().await {
            // The hash is of the input from its start, so the read starts again too.
            output.position = 0;
            result = self.run(start, manner, 1, &mut output).await;
        }
        let task = result?;
        output.writer.flush().await.map_err(stream::Error::WriteOutput)?;
        Ok(self.report(&task))
    }

    /// An offset that no shard's frames for the input up to `end` fall short of.
    fn reach(&self, end: Bound<u64>) -> u64 {
        let manifest = &self.manifest;
        let Some((input_len, shard_len)) = manifest.input_len().zip(manifest.shard_len()) else {
            return 0;
        };
        let frames_end = shard_len - manifest.to_bytes().len() as u64;
        match end {
            Bound::Included(end) | Bound::Excluded(end) if end < input_len => {
                let share = u128::from(frames_end) * u128::from(end) / u128::from(input_len);
                (share as u64).saturating_sub(manifest.block_len() as u64)
            }
            _ => frames_end,
        }
    }

    async fn run(
        &mut self,
        start: impl FnOnce(&Manifest, Vec<Source>) -> Result<Task, stream::Error> + Send + 'static,
        manner: Manner,
        outputs: usize,
        sink: &mut impl Sink,
    ) -> Result<Task, Error> {
        let (manifest, sources) =
            (self.manifest.clone(), self.members.iter().map(Member::source).collect());
        let (task, code) =
            compute(move || (start(&manifest, sources), Code::new(manifest.spec()))).await;
        let most = if manner.reach > 0 { MEMORY_WHEN_READING_AHEAD } else { usize::MAX };
        let task = task?.with_memory(self.memory.min(most)).with_plans(&self.plans);
        let mut driver = Driver::new(&self.members, code, manner);
        let result = driver.run(task, outputs, sink).await;
        let troubles = driver.into_troubles();
        self.note(&troubles);
        result.or_else(|error| {
            use stream::Error::{NoTrailer, Read, TooFewBlocks};
            self.require_reach_if(matches!(error, TooFewBlocks { .. } | Read { .. } | NoTrailer))?;
            Err(error.into())
        })
    }

    fn note(&mut self, troubles: &[Option<io::Error>]) {
        self.outages.clone_from(&self.unsearched);
        self.absences.clear();
        for (member, trouble) in self.members.iter().zip(troubles) {
            self.absences.push(trouble.as_ref().map(|error| {
                if error.kind() == ErrorKind::NotFound {
                    return Absence::Deleted;
                }
                Outage::note(&mut self.outages, member.object.place(), error);
                Absence::OutOfReach
            }));
        }
    }

    fn report(&self, task: &Task) -> Report {
        let mut report = task.report();
        report.damaged.retain(|damage| {
            self.absences[damage.source].is_none() && !self.members[damage.source].is_distrusted
        });
        report
    }

    /// What seems lost may be in a store that did not answer.
    fn require_reach_if(&self, seems_lost: bool) -> Result<(), Error> {
        if seems_lost && !self.outages.is_empty() {
            return Err(Error::Unreachable(self.outages.clone()));
        }
        Ok(())
    }

    /// Waits for the places that a hurried search left behind, and says whether that gave more.
    async fn find_the_rest(&mut self) -> bool {
        let Some(search) = &self.patient_search else { return false };
        let sets = search.run().await.sets;
        self.patient_search = None;
        let Some(again) = sets.into_iter().find(|set| set.manifest == self.manifest) else {
            return false;
        };
        let has_more = again.members.len() > self.members.len();
        *self = Self { memory: self.memory, plans: self.plans.clone(), ..again };
        has_more
    }
}

/// Writes each byte of the input once, though a read may start again.
struct Input<W> {
    writer: W,
    position: u64,
    written: u64,
}

impl<W: AsyncWrite + Unpin> Sink for Input<W> {
    async fn write(&mut self, outputs: &[Vec<u8>]) -> Result<(), stream::Error> {
        let bytes = &outputs[0];
        let known = (self.written - self.position).min(bytes.len() as u64);
        self.position += bytes.len() as u64;
        self.written = self.written.max(self.position);
        self.writer.write_all(&bytes[known as usize..]).await.map_err(stream::Error::WriteOutput)
    }
}

struct Shards<'a, W> {
    shards: &'a [usize],
    outputs: &'a mut [W],
}

impl<W: AsyncWrite + Unpin> Sink for Shards<'_, W> {
    async fn write(&mut self, outputs: &[Vec<u8>]) -> Result<(), stream::Error> {
        let mut writes = Vec::new();
        for ((writer, &shard), bytes) in self.outputs.iter_mut().zip(self.shards).zip(outputs) {
            writes.push(async move {
                writer
                    .write_all(bytes)
                    .await
                    .map_err(|error| stream::Error::WriteShard { shard, error })
            });
        }
        try_join_all(writes).await.map(drop)
    }
}
