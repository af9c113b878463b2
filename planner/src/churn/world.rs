//! One run: the lives of the nodes, and which of them holds and repairs what.

use std::collections::BTreeSet;
use std::ops::Range;

use rand::Rng as _;
use rand_distr::Exp1;

use super::Churn;
use super::network::{Ending, Network, NodeId, RepairId, Status};
use super::tally::Tally;
use crate::Error;
use crate::agenda::Agenda;
use crate::error::require;
use crate::experiment::Rng;
use crate::presence::Timeline;

/// A system in which repairs hardly ever finish would take for ever to simulate.
const MAX_OPEN_REPAIRS: usize = 1_000_000;
const MAX_RESTARTS_PER_REPAIR: u64 = 20;
const RESTARTS_ALWAYS_ALLOWED: u64 = 1_000_000;
const PROGRESS_REPORTS: usize = 100;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Arrival,
    /// The node goes online or offline.
    Change(NodeId),
    Departure(NodeId),
}

struct Node<'a> {
    timeline: Timeline<'a>,
    born: f64,
    /// Its present or next online period.
    period: Range<f64>,
    shards: usize,
    repairs: Vec<RepairId>,
}

/// Orders nodes from the least loaded.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Burden {
    repairs: usize,
    shards: usize,
    node: NodeId,
}

#[derive(Clone, Copy)]
struct Job {
    object: usize,
    due: f64,
}

#[derive(Clone, Copy)]
struct Assignment {
    job: Job,
    newcomer: NodeId,
}

pub(super) struct World<'a> {
    churn: &'a Churn<'a>,
    rng: Rng,
    agenda: Agenda<Event>,
    network: Network,
    nodes: Vec<Node<'a>>,
    online: BTreeSet<Burden>,
    /// For each object. Nodes that are gone are dropped when it is next looked at.
    holders: Vec<Vec<NodeId>>,
    /// By the network's number for the repair.
    assignments: Vec<Assignment>,
    restarts: u64,
    tally: Tally,
}

impl<'a> World<'a> {
    pub fn new(churn: &'a Churn<'a>, rng: Rng) -> Self {
        let system = churn.system;
        let mut world = Self {
            churn,
            rng,
            agenda: Agenda::new(),
            network: Network::new(system.downloads),
            nodes: Vec::new(),
            online: BTreeSet::new(),
            holders: Vec::with_capacity(churn.objects),
            assignments: Vec::new(),
            restarts: 0,
            tally: Tally::default(),
        };
        for timeline in system.presence.draw(system.nodes, &mut world.rng) {
            world.admit(timeline);
        }
        for _ in 0..churn.objects {
            let picks =
                rand::seq::index::sample(&mut world.rng, system.nodes, churn.scheme.shards());
            picks.iter().for_each(|node| world.nodes[node].shards += 1);
            world.holders.push(picks.iter().map(|node| node as NodeId).collect());
        }
        world.schedule(Event::Arrival, system.lifetime / system.nodes as f64);
        world
    }

    pub fn run(mut self, progress: impl Fn(f64)) -> Result<Tally, Error> {
        for report in 1..=PROGRESS_REPORTS {
            self.run_until(self.churn.system.duration * report as f64 / PROGRESS_REPORTS as f64)?;
            progress(1.0 / PROGRESS_REPORTS as f64);
        }
        Ok(self.finish())
    }

    fn run_until(&mut self, end: f64) -> Result<(), Error> {
        let spacing = self.churn.repair_spacing();
        loop {
            let next_due = (self.tally.repairs_due + 1) as f64 * spacing;
            let next = next_due.min(self.agenda.next_time()).min(end);
            // No delivery puts anything on the agenda, so `next` stands meanwhile.
            while self.network.next_delivery() <= next {
                self.network.deliver();
                self.settle();
            }
            self.network.now = next;
            if next == end {
                return Ok(());
            } else if next == next_due {
                self.start_due_repair();
            } else if let Some(event) = self.agenda.pop() {
                self.handle(event);
            }
            self.settle();
            let allowed =
                RESTARTS_ALWAYS_ALLOWED + MAX_RESTARTS_PER_REPAIR * self.tally.repairs_due;
            require!(
                self.restarts <= allowed && self.network.open_repairs() <= MAX_OPEN_REPAIRS,
                "at d = {} repairs hardly ever finish: they passed the limit of \
                 {MAX_RESTARTS_PER_REPAIR} restarts each or {MAX_OPEN_REPAIRS} under way",
                self.churn.scheme.helpers()
            );
        }
    }

    fn finish(mut self) -> Tally {
        for burden in &self.online {
            self.tally.online_time +=
                self.network.now - self.nodes[burden.node as usize].period.start;
        }
        let left: Vec<usize> =
            (0..self.holders.len()).map(|o| self.living_holders(o).len()).collect();
        let below = |least| left.iter().filter(|&&n| n < least).count() as f64 / left.len() as f64;
        self.tally.stranded = below(self.churn.fewest_helpers());
        self.tally.lost = below(self.churn.scheme.needed());
        self.tally.sending_time = self.network.sending_time();
        self.tally.wasted_time = self.network.wasted_time;
        self.tally
    }

    /// Puts an event an exponential wait from now.
    fn schedule(&mut self, event: Event, mean_wait: f64) {
        let wait = mean_wait * self.rng.sample::<f64, _>(Exp1);
        self.agenda.push(self.network.now + wait, event);
    }

    fn admit(&mut self, timeline: Timeline<'a>) {
        let (node, born) = (self.network.add_node(), self.network.now);
        self.nodes.push(Node {
            timeline,
            born,
            period: born..born,
            shards: 0,
            repairs: Vec::new(),
        });
        self.await_next_period(node);
        self.schedule(Event::Departure(node), self.churn.system.lifetime);
    }

    fn await_next_period(&mut self, id: NodeId) {
        let node = &mut self.nodes[id as usize];
        let period = node.timeline.next_period(&mut self.rng);
        node.period = (node.born + period.start).max(self.network.now)..node.born + period.end;
        self.agenda.push(node.period.start, Event::Change(id));
    }

    fn handle(&mut self, event: Event) {
        let system = self.churn.system;
        match event {
            Event::Arrival => {
                for timeline in system.presence.draw(1, &mut self.rng) {
                    self.admit(timeline);
                }
                self.schedule(Event::Arrival, system.lifetime / system.nodes as f64);
            }
            Event::Departure(node) => self.disconnect(node, Status::Gone),
            Event::Change(node) => match self.network.status(node) {
                Status::Gone => {}
                Status::Offline => {
                    self.online.insert(self.burden(node));
                    self.network.connect(node);
                    self.agenda.push(self.nodes[node as usize].period.end, Event::Change(node));
                }
                Status::Idle | Status::Sending => {
                    self.disconnect(node, Status::Offline);
                    self.await_next_period(node);
                }
            },
        }
    }

    fn disconnect(&mut self, node: NodeId, status: Status) {
        if self.online.remove(&self.burden(node)) {
            self.tally.online_time += self.network.now - self.nodes[node as usize].period.start;
        }
        self.network.disconnect(node, status);
        for repair in std::mem::take(&mut self.nodes[node as usize].repairs) {
            self.network.close(repair);
            self.restart(repair);
        }
    }

    fn burden(&self, node: NodeId) -> Burden {
        let Node { repairs, shards, .. } = &self.nodes[node as usize];
        Burden { repairs: repairs.len(), shards: *shards, node }
    }

    /// Changes an online node, and keeps its place in the order right.
    fn reload(&mut self, node: NodeId, change: impl FnOnce(&mut Node)) {
        self.online.remove(&self.burden(node));
        change(&mut self.nodes[node as usize]);
        self.online.insert(self.burden(node));
    }

    fn living_holders(&mut self, object: usize) -> &[NodeId] {
        self.holders[object].retain(|&node| self.network.status(node) != Status::Gone);
        &self.holders[object]
    }

    fn online_holders(&self, object: usize) -> usize {
        self.holders[object].iter().filter(|&&node| self.network.status(node).is_online()).count()
    }

    fn start_due_repair(&mut self) {
        let object = (self.tally.repairs_due % self.holders.len() as u64) as usize;
        self.tally.repairs_due += 1;
        self.tally.found_unreadable +=
            u64::from(self.online_holders(object) < self.churn.scheme.needed());
        self.assign(Job { object, due: self.network.now });
    }

    fn restart(&mut self, repair: RepairId) {
        self.restarts += 1;
        self.assign(self.assignments[repair as usize].job);
    }

    /// Gives the job to the least loaded online node that has no shard of the object and is not
    /// making one. It is dropped if there is none, or if too few shards are left.
    fn assign(&mut self, job: Job) {
        if self.living_holders(job.object).len() < self.churn.fewest_helpers() {
            return;
        }
        let holders = &self.holders[job.object];
        let is_for_object =
            |&repair: &RepairId| self.assignments[repair as usize].job.object == job.object;
        let is_new = |node: &NodeId| {
            !holders.contains(node) && !self.nodes[*node as usize].repairs.iter().any(is_for_object)
        };
        let Some(newcomer) = self.online.iter().map(|burden| burden.node).find(is_new) else {
            return;
        };
        let order = self.churn.order(self.online_holders(job.object));
        let repair = self.network.open(newcomer, holders, order);
        let assignment = Assignment { job, newcomer };
        match self.assignments.get_mut(repair as usize) {
            Some(earlier) => *earlier = assignment,
            None => self.assignments.push(assignment),
        }
        self.reload(newcomer, |node| node.repairs.push(repair));
    }

    fn settle(&mut self) {
        while let Some(ending) = self.network.take_ending() {
            let (Ending::Complete(repair) | Ending::Hopeless(repair)) = ending;
            let Assignment { job, newcomer } = self.assignments[repair as usize];
            let is_complete = ending == Ending::Complete(repair);
            self.network.close(repair);
            self.reload(newcomer, |node| {
                node.repairs.retain(|&other| other != repair);
                node.shards += usize::from(is_complete);
            });
            if is_complete {
                self.holders[job.object].push(newcomer);
                self.tally.record_repair(self.network.now - job.due);
            } else {
                self.restart(repair);
            }
        }
    }
}
