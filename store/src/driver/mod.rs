//! Serving a task from objects.
//!
//! ```text
//! until the task is done:
//!     give it the bytes that have come, and let it take a turn on a blocking thread
//!     send its requests, as far as each place has room
//!     write its output
//!     if it can do no more, wait for bytes, and tell it which sources are late
//! ```

mod flight;
mod pace;
mod turn;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::io;
use std::time::Duration;

use reknit::Code;
use reknit::stream::{self, Request, Task};
use tokio::sync::mpsc;
use tokio::time::Instant;

use crate::{Member, Place, compute, failure};
use flight::{Event, Flight, News};
use pace::{Pace, Progress};
use turn::{Answer, Pause, Table};

/// How many chunks may wait for the task's next turn.
const BACKLOG: usize = 32;
/// How often lateness is looked for.
const TICK: Duration = Duration::from_millis(25);
/// A late source is tried again after so many times its patience, doubled for each relapse.
const REST: u32 = 10;

/// Where a task's output goes.
pub(crate) trait Sink {
    /// Takes the next bytes of each output.
    async fn write(&mut self, outputs: &[Vec<u8>]) -> Result<(), stream::Error>;
}

/// How soon other sources are raced against a late one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Racing {
    /// A spare costs no more bytes, as in a read.
    Soon,
    /// Another route costs more, as in a repair.
    Late,
    /// Every source is needed.
    Never,
}

pub(crate) struct Driver<'a> {
    members: &'a [Member],
    code: Code,
    racing: Racing,
    /// One for each member.
    tracks: Vec<Track>,
    gates: Vec<Gate<'a>>,
    flights: BTreeMap<u64, Flight>,
    flights_started: u64,
    /// By the cost of a byte.
    paces: HashMap<u32, Pace>,
    sender: mpsc::Sender<Event>,
    events: mpsc::Receiver<Event>,
    /// Runs only while the task waits, so that no store is blamed for a slow reader of the output.
    clock: Duration,
    judged_at: Instant,
    has_raced: bool,
}

/// How one source has fared.
#[derive(Default)]
struct Track {
    gate: usize,
    out: usize,
    /// While the task is to do without it.
    resting_until: Option<Instant>,
    relapses: u32,
    /// What went wrong last, unless it has delivered since.
    trouble: Option<io::Error>,
    is_given_up: bool,
}

/// The requests of one place.
struct Gate<'a> {
    place: &'a Place,
    waiting: VecDeque<Request>,
    out: usize,
    heard_at: Duration,
}

impl<'a> Driver<'a> {
    pub fn new(members: &'a [Member], code: Code, racing: Racing) -> Self {
        let mut gates: Vec<Gate> = Vec::new();
        let track = |member: &'a Member| {
            let place = member.object.place();
            let gate = gates.iter().position(|gate| gate.place == place).unwrap_or_else(|| {
                gates.push(Gate {
                    place,
                    waiting: VecDeque::new(),
                    out: 0,
                    heard_at: Duration::ZERO,
                });
                gates.len() - 1
            });
            Track { gate, ..Track::default() }
        };
        let tracks = members.iter().map(track).collect();
        let (sender, events) = mpsc::channel(BACKLOG);
        Self {
            members,
            code,
            racing,
            tracks,
            gates,
            flights: BTreeMap::new(),
            flights_started: 0,
            paces: HashMap::new(),
            sender,
            events,
            clock: Duration::ZERO,
            judged_at: Instant::now(),
            has_raced: false,
        }
    }

    /// Takes a task, whose sources are the members, to its end.
    pub async fn run(
        &mut self,
        task: Task,
        outputs: usize,
        sink: &mut impl Sink,
    ) -> Result<Task, stream::Error> {
        let outputs = vec![Vec::new(); outputs];
        let mut table =
            Box::new(Table { task, answers: Vec::new(), requests: Vec::new(), outputs });
        loop {
            let pause;
            (pause, table) = compute(move || (table.take_turn(), table)).await;
            let pause = pause?;
            for request in table.requests.drain(..) {
                self.gates[self.tracks[request.source()].gate].waiting.push_back(request);
            }
            match pause {
                Pause::Done => self.flights.clear(),
                _ => self.send(&table.task),
            }
            sink.write(&table.outputs).await?;
            table.outputs.iter_mut().for_each(Vec::clear);
            match pause {
                Pause::Done => return Ok(table.task),
                Pause::Wait => self.wait(&mut table).await,
                Pause::Full => {}
            }
            for _ in 0..BACKLOG {
                let Ok(event) = self.events.try_recv() else { break };
                self.take(event, &mut table);
            }
        }
    }

    /// For each member, why the task had to do without it.
    pub fn into_troubles(self) -> Vec<Option<io::Error>> {
        let trouble = |(track, member): (Track, &Member)| {
            let lateness = || member.object.place().lateness("slow to answer");
            let is_dropped = track.is_given_up || track.resting_until.is_some();
            is_dropped.then(|| track.trouble.unwrap_or_else(lateness))
        };
        self.tracks.into_iter().zip(self.members).map(trouble).collect()
    }

    fn send(&mut self, task: &Task) {
        for gate in &mut self.gates {
            while gate.out < Place::MOST_REQUESTS
                && let Some(request) = gate.waiting.pop_front()
            {
                let (source, id) = (request.source(), self.flights_started);
                if self.tracks[source].is_given_up || !task.is_wanted(&request) {
                    continue;
                }
                let flight =
                    Flight::start(id, request, &self.members[source], &self.sender, self.clock);
                self.flights.insert(id, flight);
                self.flights_started += 1;
                self.tracks[source].out += 1;
                gate.out += 1;
            }
        }
    }

    /// Returns once the task has something new to go on.
    async fn wait(&mut self, table: &mut Table) {
        loop {
            if self.judged_at.elapsed() >= TICK && self.judge(&mut table.task) {
                return;
            }
            let started = Instant::now();
            let event = tokio::time::timeout(TICK, self.events.recv()).await;
            // More than a tick means that this process was held up, and its requests with it.
            self.clock += started.elapsed().min(2 * TICK);
            if let Ok(Some(event)) = event {
                return self.take(event, table);
            }
        }
    }

    fn take(&mut self, Event { flight: id, news }: Event, table: &mut Table) {
        let Some(flight) = self.flights.get_mut(&id) else { return };
        let (source, now) = (flight.request.source(), self.clock);
        let gate = &mut self.gates[self.tracks[source].gate];
        match news {
            News::Bytes(bytes) => {
                let pace = self.paces.entry(gate.place.cost.per_byte).or_default();
                if flight.received == 0 {
                    pace.note_first_byte(now - flight.sent_at);
                }
                let offset = flight.left().start;
                flight.received += bytes.len() as u64;
                (flight.heard_at, gate.heard_at) = (now, now);
                table.answers.push(Answer::Bytes { source, offset, bytes });
                if flight.left().is_empty() {
                    pace.note_last_byte(flight.received, now - flight.sent_at);
                    self.land(id);
                    let track = &mut self.tracks[source];
                    // It has caught up.
                    if track.out == 0 && track.resting_until.take().is_some() {
                        table.task.set_slow(source, false);
                    }
                    track.trouble = None;
                }
            }
            News::Faltered(error) => {
                self.tracks[source].trouble = Some(error);
                if self.racing == Racing::Soon {
                    self.rest(source, &mut table.task);
                }
            }
            News::Failed(error) if error.kind() == failure::OF_DISK => {
                table.answers.push(Answer::Unreadable { request: flight.request.clone(), error });
                self.land(id);
            }
            News::Failed(error) => {
                table.task.give_up(source, io::Error::new(error.kind(), error.to_string()));
                let track = &mut self.tracks[source];
                (track.trouble, track.is_given_up) = (Some(error), true);
                self.cancel(|flight| flight.request.source() == source);
            }
        }
    }

    fn land(&mut self, id: u64) {
        if let Some(flight) = self.flights.remove(&id) {
            let track = &mut self.tracks[flight.request.source()];
            track.out -= 1;
            self.gates[track.gate].out -= 1;
        }
    }

    /// Says whether there was any to cancel.
    fn cancel(&mut self, is_needless: impl Fn(&Flight) -> bool) -> bool {
        let needless = self.flights.iter().filter(|(_, flight)| is_needless(flight));
        let ids = Vec::from_iter(needless.map(|(&id, _)| id));
        ids.iter().for_each(|&id| self.land(id));
        !ids.is_empty()
    }

    /// Starts and ends races, and says whether it has changed anything.
    fn judge(&mut self, task: &mut Task) -> bool {
        self.judged_at = Instant::now();
        let mut has_changed =
            self.has_raced && self.cancel(|flight| !task.is_wanted(&flight.request));
        for (source, track) in self.tracks.iter_mut().enumerate() {
            if track.out == 0 && track.resting_until.take_if(|end| *end <= self.judged_at).is_some()
            {
                task.set_slow(source, false);
                has_changed = true;
            }
        }
        let late = self.flights.values().filter(|flight| self.is_late(flight));
        let mut suspects = Vec::from_iter(late.map(|flight| flight.request.source()));
        // Asking a silent place for its other shards would only cost another wait.
        let is_silent =
            |gate: usize| self.clock - self.gates[gate].heard_at >= self.gates[gate].place.patience;
        let silent =
            suspects.iter().map(|&source| self.tracks[source].gate).filter(|&gate| is_silent(gate));
        let silent = Vec::from_iter(silent);
        suspects.extend(
            (0..self.tracks.len()).filter(|&source| silent.contains(&self.tracks[source].gate)),
        );
        suspects
            .into_iter()
            .fold(has_changed, |has_changed, source| self.rest(source, task) | has_changed)
    }

    fn is_late(&self, flight: &Flight) -> bool {
        let place = self.members[flight.request.source()].object.place();
        let (age, silence) = (self.clock - flight.sent_at, self.clock - flight.heard_at);
        let patience = match self.racing {
            Racing::Soon => place.patience,
            Racing::Late => place.patience.saturating_mul(10),
            Racing::Never => return false,
        };
        let progress = Progress { bytes: flight.received, age, silence };
        let lag = |pace: &Pace| pace.lag(&progress) > patience.as_secs_f64();
        age > patience && self.paces.get(&place.cost.per_byte).is_none_or(lag)
    }

    /// Has the task do without a source for a while, and says whether it has. If the others could
    /// not manage, a race would only fetch more.
    fn rest(&mut self, source: usize, task: &mut Task) -> bool {
        let is_fit = |other: &usize| {
            let Track { resting_until, is_given_up, .. } = &self.tracks[*other];
            resting_until.is_none() && !is_given_up && !self.members[*other].is_distrusted
        };
        let others = (0..self.tracks.len()).filter(is_fit).filter(|&other| other != source);
        let others = others.map(|other| self.members[other].shard);
        if !is_fit(&source) || !self.code.is_decodable(&Vec::from_iter(others)) {
            return false;
        }
        let (track, patience) =
            (&mut self.tracks[source], self.members[source].object.place().patience);
        let rest = patience.saturating_mul(REST << track.relapses.min(5));
        track.resting_until = Some(Instant::now() + rest.min(Duration::from_secs(600)));
        track.relapses += 1;
        task.set_slow(source, true);
        self.has_raced = true;
        true
    }
}
