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
use flight::{Event, Flight, News, Radio};
use pace::Pace;
use turn::{Answer, Pause, Table};

/// How many chunks may wait for the task's next turn.
const BACKLOG: usize = 32;
/// How often lateness is looked for.
const TICK: Duration = Duration::from_millis(25);
/// A late source is tried again after so many times its patience, doubled for each relapse.
const REST: u32 = 10;
/// A flight that is asked for nothing more is closed after so many times its place's patience.
const LINGER: u32 = 40;

/// Where a task's output goes.
pub(crate) trait Sink {
    /// Takes the next bytes of each output.
    async fn write(&mut self, outputs: &[Vec<u8>]) -> Result<(), stream::Error>;
}

/// How a task's requests are served.
#[derive(Clone, Copy)]
pub(crate) struct Manner {
    pub racing: Racing,
    /// A source that is being read without a gap will be wanted up to this offset, so one flight
    /// fetches all that. With 0, each request has a flight of its own.
    pub reach: u64,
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
    manner: Manner,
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
    /// Where its latest request ended.
    asked_end: Option<u64>,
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
    heard_at: Duration,
    /// Until that has done harm here.
    reads_ahead: bool,
}

impl<'a> Driver<'a> {
    pub fn new(members: &'a [Member], code: Code, manner: Manner) -> Self {
        let mut gates: Vec<Gate> = Vec::new();
        let track = |member: &'a Member| {
            let place = member.object.place();
            let gate = gates.iter().position(|gate| gate.place == place).unwrap_or_else(|| {
                gates.push(Gate {
                    place,
                    waiting: VecDeque::new(),
                    heard_at: Duration::ZERO,
                    reads_ahead: true,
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
            manner,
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
        for gate in 0..self.gates.len() {
            let mut busy = self.flights_at(gate).filter(|flight| flight.is_busy()).count();
            while busy < Place::MOST_REQUESTS
                && let Some(request) = self.gates[gate].waiting.pop_front()
            {
                if self.tracks[request.source()].is_given_up || !task.is_wanted(&request) {
                    continue;
                }
                let (source, end) = (request.source(), request.range().end);
                match self.flights.values_mut().find(|flight| flight.leads_to(&request)) {
                    Some(flight) => {
                        busy += usize::from(!flight.is_busy());
                        flight.extend(request, self.clock);
                    }
                    None => {
                        busy += 1;
                        self.start(request);
                    }
                }
                self.tracks[source].asked_end = Some(end);
            }
        }
    }

    fn start(&mut self, request: Request) {
        let (member, track) = (&self.members[request.source()], &self.tracks[request.source()]);
        // One request alone may be for a spare block, in place of a damaged one.
        let is_running_on = track.asked_end == Some(request.range().start);
        let reads_ahead = is_running_on && self.gates[track.gate].reads_ahead;
        let reach = if reads_ahead { self.manner.reach.min(member.version.len) } else { 0 };
        let radio = Radio { flight: self.flights_started, events: self.sender.clone() };
        let flight = Flight::start(request, reach, member, radio, self.clock);
        self.flights.insert(self.flights_started, flight);
        self.flights_started += 1;
    }

    fn flights_at(&self, gate: usize) -> impl Iterator<Item = &Flight> {
        self.flights.values().filter(move |flight| self.tracks[flight.source].gate == gate)
    }

    fn is_awaited(&self, source: usize) -> bool {
        self.flights.values().any(|flight| flight.source == source && flight.is_busy())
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
        let (source, now) = (flight.source, self.clock);
        let gate = &mut self.gates[self.tracks[source].gate];
        match news {
            News::Bytes(bytes) => {
                let (pace, pending) = (
                    self.paces.entry(gate.place.cost.per_byte).or_default(),
                    flight.requests.len(),
                );
                let offset = flight.advance(bytes.len(), pace, now);
                gate.heard_at = now;
                table.answers.push(Answer::Bytes { source, offset, bytes });
                if flight.requests.len() < pending {
                    if flight.is_over() {
                        self.flights.remove(&id);
                    }
                    self.tracks[source].trouble = None;
                    // It has caught up.
                    if !self.is_awaited(source)
                        && self.tracks[source].resting_until.take().is_some()
                    {
                        table.task.set_slow(source, false);
                    }
                }
            }
            News::Faltered(error) => {
                self.tracks[source].trouble = Some(error);
                if self.manner.racing == Racing::Soon {
                    self.rest(source, &mut table.task);
                }
            }
            News::Failed(error) if error.kind() == failure::OF_DISK => {
                if flight.reads_ahead() {
                    // The bad sector may lie past what was asked for.
                    gate.reads_ahead = false;
                    gate.waiting.extend(flight.requests.drain(..));
                } else if let Some(request) = flight.requests.pop_front() {
                    table.answers.push(Answer::Unreadable { request, error });
                }
                self.flights.remove(&id);
            }
            News::Failed(error) => {
                table.task.give_up(source, io::Error::new(error.kind(), error.to_string()));
                let track = &mut self.tracks[source];
                (track.trouble, track.is_given_up) = (Some(error), true);
                self.flights.retain(|_, flight| flight.source != source);
            }
        }
    }

    /// Says whether there was any to close.
    fn close_needless_flights(&mut self, task: &Task) -> bool {
        let is_needless = |flight: &Flight| {
            let patience = self.members[flight.source].object.place().patience;
            if flight.is_busy() {
                self.has_raced && !flight.requests.iter().any(|request| task.is_wanted(request))
            } else {
                flight.progress(self.clock).silence > patience.saturating_mul(LINGER)
            }
        };
        let needless = self.flights.iter().filter(|(_, flight)| is_needless(flight));
        let ids = Vec::from_iter(needless.map(|(&id, _)| id));
        for id in &ids {
            let Some(flight) = self.flights.remove(id).filter(|it| !it.is_busy()) else { continue };
            // A store that allows only a few requests at once may have been held up by this one.
            let gate = self.tracks[flight.source].gate;
            if !self.flights_at(gate).all(Flight::has_answered) {
                self.gates[gate].reads_ahead = false;
            }
        }
        !ids.is_empty()
    }

    /// Starts and ends races, and says whether it has changed anything.
    fn judge(&mut self, task: &mut Task) -> bool {
        self.judged_at = Instant::now();
        let mut has_changed = self.close_needless_flights(task);
        for source in 0..self.tracks.len() {
            let is_rested =
                self.tracks[source].resting_until.is_some_and(|end| end <= self.judged_at);
            if is_rested && !self.is_awaited(source) {
                self.tracks[source].resting_until = None;
                task.set_slow(source, false);
                has_changed = true;
            }
        }
        let late = self.flights.values().filter(|flight| flight.is_busy() && self.is_late(flight));
        let mut suspects = Vec::from_iter(late.map(|flight| flight.source));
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
        let place = self.members[flight.source].object.place();
        let patience = match self.manner.racing {
            Racing::Soon => place.patience,
            Racing::Late => place.patience.saturating_mul(10),
            Racing::Never => return false,
        };
        let progress = flight.progress(self.clock);
        let lag = |pace: &Pace| pace.lag(&progress) > patience.as_secs_f64();
        progress.age > patience && self.paces.get(&place.cost.per_byte).is_none_or(lag)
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
