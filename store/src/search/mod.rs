//! From places to the sets that they hold.

mod ends;

use std::collections::{BTreeMap, VecDeque};
use std::io;

use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use reknit::Code;
use reknit::stream::{self, Manifest};
use tokio::time::Instant;

use crate::object::Version;
use crate::place::Listed;
use crate::{Member, Object, Outage, Place, Set, failure};
use ends::{End, Looked};

/// Where to look for shards, and how.
///
/// It lists each place, and fetches the end of each object whose name ends with `.rk`. Those are
/// sorted into sets by their content, as [`stream::find_sets`] does.
#[derive(Clone, Debug, Default)]
pub struct Search {
    targets: Vec<Target>,
    name: Option<String>,
    is_recursive: bool,
    is_hurried: bool,
}

#[derive(Clone, Debug)]
enum Target {
    Place(Place),
    Object(Object),
}

/// What a [`Search`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Found {
    /// The sets, in the order of their first objects.
    pub sets: Vec<Set>,
    /// The objects that belong to none.
    pub rejected: Vec<Rejected>,
    /// The places that may hold more.
    pub outages: Vec<Outage>,
}

/// An object that holds no usable shard.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rejected {
    /// The object.
    pub object: Object,
    /// Why not.
    pub error: stream::Error,
}

impl Search {
    /// One that looks nowhere yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also lists this place.
    #[must_use]
    pub fn with_place(mut self, place: Place) -> Self {
        self.targets.push(Target::Place(place));
        self
    }

    /// Also opens this object, whatever its name.
    #[must_use]
    pub fn with_object(mut self, object: Object) -> Self {
        self.targets.push(Target::Object(object));
        self
    }

    /// Opens only those of the listed objects that are named as shards of this input.
    #[must_use]
    pub fn with_name(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }

    /// Lists everything under each place, not only its top level.
    #[must_use]
    pub fn recursive(self) -> Self {
        Self { is_recursive: true, ..self }
    }

    /// Leaves slow places behind once the others hold one set that can be decoded. That set goes
    /// back to them if it has need.
    #[must_use]
    pub fn hurried(self) -> Self {
        Self { is_hurried: true, ..self }
    }

    /// Searches. A place that fails is an outage, and the others are still searched.
    pub async fn run(&self) -> Found {
        let mut survey = Survey::new(self);
        let is_cut_short = survey.complete().await;
        let Survey { ends, mut rejected, mut outages, .. } = survey;
        let ends = Vec::from_iter(ends.into_values());
        let Looked { result: found, failures } = ends::look_at(&ends, stream::find_sets).await;
        for (end, error) in ends.iter().zip(&failures) {
            error.iter().for_each(|error| Outage::note(&mut outages, end.object.place(), error));
        }
        for stream::Rejected { source, error, .. } in found.rejected {
            if failures[source].is_none() {
                rejected.push(Rejected { object: ends[source].object.clone(), error });
            }
        }
        let patient = is_cut_short.then(|| Self { is_hurried: false, ..self.clone() });
        let set = |set: &stream::Set<_>| {
            let members = set.members().map(|stream::Member { source, shard, .. }| {
                Member::new(ends[source].object.clone(), shard, ends[source].version.clone())
            });
            Set::new(set.manifest().clone(), members.collect(), outages.clone(), patient.clone())
        };
        Found { sets: found.sets.iter().map(set).collect(), rejected, outages }
    }
}

/// The listings and the fetching of ends, all side by side.
struct Survey<'a> {
    search: &'a Search,
    queues: Vec<Queue>,
    out: FuturesUnordered<BoxFuture<'a, Answer>>,
    /// In an order that does not depend on timing.
    ends: BTreeMap<Position, End>,
    rejected: Vec<Rejected>,
    outages: Vec<Outage>,
}

/// What is left to ask of one place.
struct Queue {
    place: Place,
    waiting: VecDeque<Candidate>,
    out: usize,
    failures: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    target: usize,
    in_listing: usize,
}

struct Candidate {
    position: Position,
    object: Object,
    len: Option<u64>,
}

struct Answer {
    queue: usize,
    news: News,
}

enum News {
    Listing { target: usize, result: io::Result<Vec<Listed>> },
    End { candidate: Box<Candidate>, result: io::Result<Box<End>> },
}

impl<'a> Survey<'a> {
    fn new(search: &'a Search) -> Self {
        let (mut queues, out) = (Vec::<Queue>::new(), FuturesUnordered::new());
        for (target, kind) in search.targets.iter().enumerate() {
            let place = match kind {
                Target::Place(place) => place,
                Target::Object(object) => object.place(),
            };
            let queue =
                queues.iter().position(|queue| queue.place == *place).unwrap_or_else(|| {
                    let waiting = VecDeque::new();
                    queues.push(Queue { place: place.clone(), waiting, out: 0, failures: 0 });
                    queues.len() - 1
                });
            if let Target::Object(object) = kind {
                let (position, object) = (Position { target, in_listing: 0 }, object.clone());
                queues[queue].waiting.push_back(Candidate { position, object, len: None });
                continue;
            }
            queues[queue].out += 1;
            let listing = place.list(search.name.as_deref(), search.is_recursive);
            let answer = move |result| Answer { queue, news: News::Listing { target, result } };
            out.push(listing.map(answer).boxed());
        }
        let (ends, rejected, outages) = Default::default();
        Self { search, queues, out, ends, rejected, outages }
    }

    /// Says whether it has left any place behind.
    async fn complete(&mut self) -> bool {
        let (started, mut deadline) = (Instant::now(), None);
        (0..self.queues.len()).for_each(|queue| self.ask(queue));
        loop {
            let answer = match deadline {
                Some(deadline) => tokio::time::timeout_at(deadline, self.out.next()).await,
                None => Ok(self.out.next().await),
            };
            match answer {
                Ok(Some(answer)) => self.take(answer),
                Ok(None) => return false,
                Err(_) if self.has_enough() => break,
                Err(_) => deadline = None,
            }
            if self.search.is_hurried && deadline.is_none() && self.has_enough() {
                let patience = self.queues.iter().map(|queue| queue.place.patience).max();
                deadline =
                    (started + 2 * started.elapsed()).checked_add(patience.unwrap_or_default());
            }
        }
        for Queue { place, .. } in self.queues.iter().filter(|queue| queue.out > 0) {
            Outage::note(&mut self.outages, place, &place.lateness("slow to answer"));
        }
        true
    }

    fn ask(&mut self, queue: usize) {
        let Queue { waiting, out, failures, .. } = &mut self.queues[queue];
        // A place that has gone down would otherwise time out on every object in turn.
        while *out < Place::MOST_REQUESTS
            && *failures < Place::MOST_REQUESTS
            && let Some(candidate) = waiting.pop_front()
        {
            *out += 1;
            self.out.push(Box::pin(async move {
                let result = candidate.end().await.map(Box::new);
                Answer { queue, news: News::End { candidate: Box::new(candidate), result } }
            }));
        }
    }

    fn take(&mut self, Answer { queue: index, news }: Answer) {
        let queue = &mut self.queues[index];
        queue.out -= 1;
        match news {
            News::Listing { target, result: Ok(listing) } => {
                for (in_listing, Listed { key, len }) in listing.into_iter().enumerate() {
                    let (position, len) = (Position { target, in_listing }, Some(len));
                    let object = queue.place.object(&key).ok();
                    queue.waiting.extend(object.map(|object| Candidate { position, object, len }));
                }
            }
            News::End { candidate, result: Ok(end) } => {
                queue.failures = 0;
                self.ends.insert(candidate.position, *end);
            }
            News::End { candidate, result: Err(error) } if failure::is_of_object(&error) => {
                let error = stream::Error::Read { source: 0, error };
                self.rejected.push(Rejected { object: candidate.object, error });
            }
            News::Listing { result: Err(error), .. } | News::End { result: Err(error), .. } => {
                queue.failures += 1;
                Outage::note(&mut self.outages, &queue.place, &error);
            }
        }
        self.ask(index);
    }

    /// Whether the intact ends are all of one set, and enough to decode it.
    fn has_enough(&self) -> bool {
        let mut claims = self.ends.values().filter_map(|end| end.claim.as_ref()).peekable();
        let Some(manifest): Option<&Manifest> = claims.peek().map(|claim| &claim.manifest) else {
            return false;
        };
        let shards = claims.map(|claim| (claim.manifest == *manifest).then_some(claim.shard));
        let (spec, shards) = (manifest.spec(), shards.collect::<Option<Vec<usize>>>());
        shards.is_some_and(|s| s.len() >= spec.data_shards() && Code::new(spec).is_decodable(&s))
    }
}

impl Candidate {
    async fn end(&self) -> io::Result<End> {
        let absent = || io::Error::new(io::ErrorKind::NotFound, "there is no such object");
        let version = match self.len {
            Some(len) => Version::unseen(len),
            None => self.object.version().await?.ok_or_else(absent)?,
        };
        End::fetch(self.object.clone(), version).await
    }
}
