//! Rebuilding an entry's shards, and putting them in place.

use std::io;

use futures_util::future::join_all;
use reknit::stream::{self, Report};

use super::Entry;
use crate::{Error, Object, Outage, Place, Search, Set, Upload, names};

/// What a repair did, and what it left.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repaired {
    /// The objects that it wrote.
    pub rebuilt: Vec<Object>,
    /// The shards that it could not rebuild or could not store, in order.
    pub not_rebuilt: Vec<usize>,
    /// The shards that it left alone, since the stores of `outages` hold them or may.
    pub out_of_reach: Vec<usize>,
    /// The stores that gave no proper answer.
    pub outages: Vec<Outage>,
    /// What the rebuilding moved, if there was any.
    pub report: Option<Report>,
}

impl Repaired {
    /// Whether it left nothing to do.
    pub fn is_complete(&self) -> bool {
        self.not_rebuilt.is_empty() && self.out_of_reach.is_empty()
    }
}

/// An object to write.
struct Job {
    shard: usize,
    object: Object,
}

impl Entry {
    /// Verifies it, and rebuilds the missing and damaged shards byte for byte.
    ///
    /// A damaged object is replaced where it lies, once its replacement has matched the shard's
    /// digest. A missing shard goes to the store that it was dealt to, or to the one with the
    /// fewest if the list has changed. The shards of a store that is out of reach are not rebuilt,
    /// unless that store is left out of the list.
    ///
    /// # Errors
    ///
    /// If shards need rebuilding and none can be. Otherwise see [`Repaired::is_complete`].
    pub async fn repair(&self) -> Result<Repaired, Error> {
        let mut set = self.find(Search::new()).await?;
        let damaged = set.verify().await?.health.damaged;
        let job = |damage: &stream::Damage| Job {
            shard: damage.shard,
            object: set.members()[damage.source].object.clone(),
        };
        let jobs = damaged.iter().map(job).collect();
        self.restore(set, jobs).await
    }

    /// As [`repair`](Self::repair), but it does not look for damage, and so fetches only what
    /// rebuilding the missing shards takes.
    pub async fn repair_missing(&self) -> Result<Repaired, Error> {
        self.restore(self.find(Search::new()).await?, Vec::new()).await
    }

    async fn restore(&self, mut set: Set, mut jobs: Vec<Job>) -> Result<Repaired, Error> {
        let (out_of_reach, outages) = (set.out_of_reach(), set.outages().to_vec());
        let mut repaired = Repaired { out_of_reach, outages, ..Repaired::default() };
        for shard in set.missing() {
            let place = self.destination(&set, &jobs, shard);
            match self.free_name(place, shard).await {
                Ok(object) => jobs.push(Job { shard, object }),
                Err(error) => repaired.fail(shard, place, &error),
            }
        }
        // A round writes one copy of each shard, and ends early if a store fails.
        while !jobs.is_empty() {
            jobs.sort_by_key(|job| job.shard);
            let mut last = None;
            let round =
                jobs.extract_if(.., |job| last.replace(job.shard) != Some(job.shard)).collect();
            jobs.extend(rebuild(&mut set, round, &mut repaired).await?);
        }
        repaired.not_rebuilt.sort_unstable();
        repaired.not_rebuilt.dedup();
        Ok(repaired)
    }

    fn destination(&self, set: &Set, jobs: &[Job], shard: usize) -> &Place {
        let (stores, home) = (&self.stores, self.stores.home_of(shard));
        if set.members().iter().all(|member| member.object.place() == stores.home_of(member.shard))
        {
            return home;
        }
        let objects = || set.members().iter().map(|member| &member.object);
        let new =
            || jobs.iter().map(|job| &job.object).filter(|&new| objects().all(|old| old != new));
        let rank = |&place: &&Place| {
            let is_down = set.outages().iter().any(|outage| outage.place == *place);
            (
                is_down,
                objects().chain(new()).filter(|it| it.place() == place).count(),
                place != home,
            )
        };
        stores.places.iter().min_by_key(rank).unwrap_or(home)
    }

    /// The shard's usual name, unless another shard has it.
    async fn free_name(&self, place: &Place, shard: usize) -> io::Result<Object> {
        let (mut object, mut attempt) = (place.object(&names::of_shard(&self.name, shard))?, 1);
        while object.inspect().await?.is_some_and(|occupant| !occupant.is_unknown()) {
            attempt += 1;
            object = place.object(&names::of_spare(&self.name, shard, attempt))?;
        }
        Ok(object)
    }
}

/// Returns the jobs that are worth another try.
async fn rebuild(
    set: &mut Set,
    mut jobs: Vec<Job>,
    repaired: &mut Repaired,
) -> Result<Vec<Job>, Error> {
    let (manifest, shards) =
        (set.manifest().clone(), Vec::from_iter(jobs.iter().map(|job| job.shard)));
    let mut uploads: Vec<Upload> =
        jobs.iter().map(|job| job.object.upload(manifest.shard_len())).collect();
    let report = match set.rebuild(&shards, &mut uploads).await {
        Err(Error::Stream(stream::Error::WriteShard { shard, error })) => {
            for job in jobs.extract_if(.., |job| job.shard == shard) {
                repaired.fail(shard, job.object.place(), &error);
            }
            return Ok(jobs);
        }
        result => result?,
    };
    repaired.not_rebuilt.extend(report.unrepaired.iter().map(|given_up| given_up.shard));
    let mut publications = Vec::new();
    for (job, mut upload) in jobs.into_iter().zip(uploads) {
        if report.unrepaired.iter().all(|given_up| given_up.shard != job.shard) {
            let manifest = &manifest;
            publications
                .push(async move { (upload.publish_shard(manifest, job.shard).await, job) });
        }
    }
    for (result, Job { shard, object }) in join_all(publications).await {
        match result {
            Ok(_) => repaired.rebuilt.push(object),
            Err(error) => repaired.fail(shard, object.place(), &error),
        }
    }
    repaired.report = Some(report);
    Ok(Vec::new())
}

impl Repaired {
    fn fail(&mut self, shard: usize, place: &Place, error: &io::Error) {
        self.not_rebuilt.push(shard);
        Outage::note(&mut self.outages, place, error);
    }
}
