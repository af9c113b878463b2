//! What a command needs of a set, whichever driver reads it.

use std::io::Write;
use std::ops::Bound;
use std::rc::Rc;

use reknit::Kernel;
use reknit::stream::{self, Health, Manifest, Report, Set};
use serde_json::{Value, json};

use crate::error::Error;
use crate::files::{Input, Slow};
use crate::location::Location;

/// Files alone are read by the blocking driver, and objects, with any files beside them, by the
/// stores' driver.
pub trait Reader {
    fn manifest(&self) -> &Manifest;

    /// By the numbers that reports and errors know them by. Some may be of other sets.
    fn sources(&self) -> &[Location];

    fn members(&self) -> Vec<Member>;

    /// The shards that are nowhere.
    fn missing(&self) -> Vec<usize>;

    /// The shards that are, or may be, in a store that gave no proper answer.
    fn out_of_reach(&self) -> Vec<usize> {
        Vec::new()
    }

    /// Those stores.
    fn outages(&self) -> Vec<Outage> {
        Vec::new()
    }

    /// The pipes that it has gone on without from the start.
    fn passed_over(&self) -> Vec<&Location> {
        Vec::new()
    }

    fn read(&mut self, wanted: Wanted, output: &mut dyn Write) -> Result<Report, Failure>;

    fn verify(&mut self) -> Result<Health, Failure>;

    /// Goes on without the shards that it cannot rebuild, and lists them in the report.
    fn rebuild(
        &mut self,
        shards: &[usize],
        outputs: &mut [&mut dyn Write],
    ) -> Result<Report, Failure>;
}

#[derive(Clone, Copy)]
pub struct Member {
    pub source: usize,
    pub shard: usize,
}

pub type Span = (Bound<u64>, Bound<u64>);

/// What to read of the input.
#[derive(Clone, Copy)]
pub enum Wanted {
    All,
    Range(Span),
    /// With zeros for what is lost.
    Salvage(Span),
}

/// A store that is down or slow, or that refuses the key.
#[derive(Clone)]
pub struct Outage {
    pub place: Location,
    pub error: Error,
}

impl Outage {
    pub fn json(outages: &[Self]) -> Value {
        let entry =
            |it: &Self| json!({ "path": it.place.to_text(), "reason": it.error.to_string() });
        outages.iter().map(entry).collect()
    }

    /// The error of a job that cannot be done without these. There is at least one.
    pub fn too_many(outages: &[Self]) -> Error {
        let causes =
            String::from_iter(outages.iter().map(|outage| format!("\n  {}", outage.error)));
        let message =
            format!("too little is within reach, and nothing is known to be lost:{causes}");
        outages[0].error.clone().reworded(message)
    }
}

pub enum Failure {
    /// Its files are yet to be named.
    Stream(stream::Error),
    #[cfg(feature = "s3")]
    Told(Error),
}

/// A set among files and pipes.
pub(super) struct Files {
    pub set: Set<Input>,
    /// Every file of the scan.
    pub sources: Rc<[Location]>,
    /// The pipes that had not said what they hold when the set was opened.
    pub late: Vec<usize>,
}

impl Reader for Files {
    fn manifest(&self) -> &Manifest {
        self.set.manifest()
    }

    fn sources(&self) -> &[Location] {
        &self.sources
    }

    fn members(&self) -> Vec<Member> {
        self.set.members().map(|it| Member { source: it.source, shard: it.shard }).collect()
    }

    fn missing(&self) -> Vec<usize> {
        self.set.missing()
    }

    fn passed_over(&self) -> Vec<&Location> {
        let is_unused = |source: &&usize| self.set.members().all(|m| m.source != **source);
        self.late.iter().filter(is_unused).map(|&source| &self.sources[source]).collect()
    }

    fn read(&mut self, wanted: Wanted, output: &mut dyn Write) -> Result<Report, Failure> {
        let result = match wanted {
            Wanted::All => self.set.decode(output),
            Wanted::Range(span) => self.set.read_range(span, output),
            Wanted::Salvage(span) => self.set.salvage(span, output),
        };
        result.map_err(Failure::Stream)
    }

    fn verify(&mut self) -> Result<Health, Failure> {
        self.set.verify().map_err(Failure::Stream)
    }

    fn rebuild(
        &mut self,
        shards: &[usize],
        outputs: &mut [&mut dyn Write],
    ) -> Result<Report, Failure> {
        self.set.repair_partly(shards, outputs).map_err(Failure::Stream)
    }
}

/// How the shards that are found will be read.
#[derive(Clone, Copy)]
pub struct Reading {
    pub kernel: Kernel,
    pub slow: Slow,
    /// How many bytes one more read is worth, if not the library's default.
    pub request_cost: Option<u64>,
}

impl Reading {
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, slow: Slow::Await, request_cost: None }
    }
}
