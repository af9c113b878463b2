//! Reading a set without I/O: the state machine under every driver.
//!
//! A task keeps a [window](window) of stripes under way, in [batches](batch). For each
//! [stripe](stripe) the [fetcher](fetcher) picks a [route](route) and asks the [sources](link) for
//! its bytes. When the [replies](replies) are in, the [work](work) checks them and runs the route,
//! or sends the stripe back to be planned round new damage. Stripes then take their [turn](turn) in
//! order: one that lacks blocks gets a [search](search) and a [rescue](rescue), and each is entered
//! in the [ledger](ledger) and becomes [output](output).

mod batch;
mod ends;
mod fetcher;
mod goal;
mod ledger;
mod link;
mod mend;
mod output;
mod replies;
mod rescue;
mod route;
mod search;
mod source;
mod spans;
mod start;
mod stripe;
mod turn;
mod window;
mod work;

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::task::Poll;

pub(super) use batch::Batch;
use ends::Ends;
use fetcher::{Fetcher, Made};
use goal::Goal;
use ledger::Ledger;
use output::Due;
pub use output::Output;
pub(super) use route::Pricing;
use search::Search;
pub(super) use source::Opened;
pub use source::{Cost, Request, Source};
use turn::Phase;
pub(super) use window::Lookahead;
use window::Window;
pub(super) use work::Worker;

use super::format::{Header, Trailer};
use super::{Damage, Error, Health, Report};

/// A decode, range read, salvage, verify or repair that leaves all I/O to its driver.
///
/// It says which bytes of which shards it wants, as many stripes ahead as its memory allows. It
/// takes bytes and failures in any order, checks them, plans again round damage, and hands out
/// finished bytes. It never blocks, and uses no clock: the driver decides when a source is
/// [slow](Self::set_slow) or [dead](Self::give_up).
///
/// ```
/// use reknit::stream::{self, Step, Task};
///
/// let mut shards = vec![Vec::new(); 6];
/// let manifest = stream::encode(&"rs:4+2".parse()?, &[7; 9000][..], &mut shards)?.manifest;
///
/// let alive = [1, 2, 4, 5];
/// let mut task = Task::decode(&manifest, alive)?;
/// let mut input = Vec::new();
/// loop {
///     match task.step()? {
///         Step::Fetch(request) => {
///             let (shard, range) = (&shards[alive[request.source()]], request.range());
///             task.reply(&request, Ok(&shard[range.start as usize..range.end as usize]));
///         }
///         Step::Write(output) => input.extend(output.to_vec()),
///         Step::Wait => unreachable!("every request has had its reply"),
///         Step::Done => break,
///     }
/// }
/// assert_eq!(input, [7; 9000]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// `examples/async_decode.rs` drives one from tokio.
pub struct Task {
    fetcher: Fetcher,
    window: Window,
    ledger: Ledger,
    /// One of each for each source.
    searches: Vec<Search>,
    ends: Vec<Ends>,
    /// The manifest's, or else the one that the sources agree on at the end.
    trailer: Option<Trailer>,
    lookahead: Lookahead,
    memory: Option<usize>,
    expects_sources: bool,
    /// Whether a repair goes on without the shards that it cannot rebuild.
    is_partial: bool,
    phase: Phase,
    /// Whether the front stripe is in the ledger.
    is_entered: bool,
    due: VecDeque<Due>,
    bytes_written: u64,
    requests: u64,
}

/// What a [`Task`] wants of its driver next.
#[derive(Debug)]
pub enum Step<'a> {
    /// Start fetching these bytes. Do not wait for them: there may be more to fetch.
    Fetch(Request),
    /// Write these.
    Write(Output<'a>),
    /// Wait until there is something to tell the task.
    Wait,
    /// Flush the outputs, and drop any request that is still out. The task has its
    /// [report](Task::report).
    Done,
}

/// Who does the work on stripes whose bytes have come.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hands {
    Own,
    /// The driver, on batches that it [borrows](Task::lend_batch). It is told to wait whenever
    /// there is one.
    Driver,
}

impl Task {
    /// Goes on until it needs its driver. One call works on at most the stripes that are under way.
    ///
    /// # Errors
    ///
    /// If too little is intact, or what is does not match the hashes. The task is then over, and
    /// what it has written is to be discarded.
    pub fn step(&mut self) -> Result<Step<'_>, Error> {
        self.step_with(Hands::Own)
    }

    pub(super) fn step_with(&mut self, hands: Hands) -> Result<Step<'_>, Error> {
        loop {
            if self.phase == Phase::Failed {
                return Err(Error::AlreadyFailed);
            }
            if let Some(due) = self.due.pop_front() {
                return Ok(Step::Write(Output { task: self, due }));
            }
            if self.phase == Phase::Done {
                return Ok(Step::Done);
            }
            if let Some(request) = self.fetcher.queue.pop_front() {
                self.requests += u64::from(request.purpose != source::Purpose::Probe);
                return Ok(Step::Fetch(request));
            }
            match self.advance(hands) {
                Poll::Ready(result) => result.inspect_err(|_| self.phase = Phase::Failed)?,
                Poll::Pending if self.fetcher.queue.is_empty() => return Ok(Step::Wait),
                Poll::Pending => {}
            }
        }
    }

    /// Does the next thing that there is to do. `Pending` if that was at most to make requests.
    fn advance(&mut self, hands: Hands) -> Poll<Result<(), Error>> {
        match self.phase {
            Phase::Starting => self.start(),
            Phase::Written => {
                self.window.retire_front();
                self.phase = Phase::Solving;
            }
            Phase::Finishing => {
                self.finish()?;
                self.phase = Phase::Done;
            }
            Phase::Solving => {
                self.window.at_hand().for_each(|batch| self.fetcher.plan(batch));
                let has_work = self.window.at_hand().any(|batch| batch.has_work());
                if !self.fetcher.queue.is_empty() || has_work && hands == Hands::Driver {
                    return Poll::Pending;
                }
                if self.open_batch() {
                    return Poll::Ready(Ok(()));
                }
                let turn = self.take_turn();
                if turn.is_ready() || !self.fetcher.queue.is_empty() {
                    return turn;
                }
                let Some(batch) = self.window.at_hand().find(|batch| batch.has_work()) else {
                    return Poll::Pending;
                };
                self.fetcher.worker.run(batch);
            }
            Phase::Done | Phase::Failed => return Poll::Pending,
        }
        Poll::Ready(Ok(()))
    }

    /// Starts on more stripes if there is room, and says whether it has.
    fn open_batch(&mut self) -> bool {
        let is_in_lockstep = self.fetcher.end.is_none()
            || self.fetcher.links.iter().any(|link| link.source.is_sequential);
        let lookahead = if is_in_lockstep { Lookahead::LOCKSTEP } else { self.lookahead };
        let (last, input_len) = (self.last_stripe().unwrap_or(u64::MAX), self.input_len());
        let has_room = self.window.batches.len() < lookahead.batches && self.window.next <= last;
        if has_room {
            let len = (last - self.window.next).min(lookahead.stripes as u64 - 1) + 1;
            for stripe in self.window.open(len as usize).in_use() {
                if let Some(input_len) = input_len {
                    let len = self.fetcher.router.layout.len_of(stripe.number, input_len);
                    self.fetcher.measure(stripe, len);
                }
            }
        }
        has_room
    }

    /// The last stripe that the goal needs, once that is known.
    fn last_stripe(&self) -> Option<u64> {
        let layout = &self.fetcher.router.layout;
        let of_span = self.goal().span().and_then(|span| span.last_stripe(layout));
        of_span.or(self.input_len().map(|len| layout.stripe_at(len)))
    }

    fn goal(&self) -> &Goal {
        &self.fetcher.worker.goal
    }

    fn input_len(&self) -> Option<u64> {
        self.fetcher.end.map(|end| end.input_len)
    }

    /// Queues some bytes for each shard or piece that is made.
    fn frame_each(&mut self, bytes: impl Fn(&Header) -> Vec<u8>) {
        for Made { output, lane } in self.fetcher.made() {
            let bytes = bytes(&self.window.headers[lane]);
            self.bytes_written += bytes.len() as u64;
            self.due.push_back(Due::Framing { output, bytes });
        }
    }

    /// Lends out a batch that has work to do, for other threads to do while this task goes on.
    pub(super) fn lend_batch(&mut self) -> Option<Batch> {
        // Verifying may start again at its last stripe, but no other batch is under way then.
        self.window.lend()
    }

    /// What does that work.
    pub(super) fn worker(&self) -> Arc<Worker> {
        self.fetcher.worker.clone()
    }

    pub(super) fn take_back(&mut self, batch: Batch) {
        self.window.take_back(batch);
    }

    /// The shard that an output is, if it is one.
    pub(super) fn shard_of_output(&self, output: usize) -> Option<usize> {
        let header = self.window.headers[*self.goal().made().get(output)?];
        header.piece_for.is_none().then_some(header.shard)
    }

    /// What it has moved so far, and the damage that it has met.
    pub fn report(&self) -> Report {
        let Ledger { bytes_read, bytes_sent, .. } = self.ledger;
        Report {
            input_len: self.input_len(),
            bytes_written: self.bytes_written,
            bytes_read,
            bytes_sent: if let Goal::Regenerate(_) = self.goal() { bytes_read } else { bytes_sent },
            requests: self.requests,
            lost: self.ledger.lost.clone(),
            unrepaired: self.fetcher.unrepaired.clone(),
            damaged: self.damaged(),
        }
    }

    /// The state of the set, if this is a [verify](Self::verify) that is done.
    pub fn health(&self) -> Option<Health> {
        let links = &self.fetcher.links;
        let is_missing = |&shard: &usize| links.iter().all(|link| link.source.shard != shard);
        let intact = links.iter().filter(|link| link.faults.0.is_empty());
        (self.goal().is_verify() && self.phase == Phase::Done).then(|| Health {
            missing: (0..self.fetcher.router.layout.spec.shards()).filter(is_missing).collect(),
            damaged: self.damaged(),
            intact: intact.map(|link| link.member()).collect(),
            spare_losses: self.ledger.spare_losses,
            first_lost_stripe: self.ledger.first_lost_stripe,
            lost: self.ledger.lost.clone(),
            input_len: self.input_len(),
            bytes_read: self.ledger.bytes_read,
        })
    }

    fn damaged(&self) -> Vec<Damage> {
        let damaged = self.fetcher.links.iter().filter(|link| !link.faults.0.is_empty());
        let damage = |link: &link::Link| {
            let super::Member { source, shard } = link.member();
            Damage { source, shard, faults: link.faults.0.clone() }
        };
        damaged.map(damage).collect()
    }
}

impl fmt::Debug for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Task").field("goal", self.goal()))
            .field("phase", &self.phase)
            .finish_non_exhaustive()
    }
}
