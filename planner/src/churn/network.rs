//! Moves pieces: pairs idle helpers with newcomers that have room for another download.
//!
//! A newcomer with room looks through the helpers of its repairs, oldest repair first. A repair
//! that finds none idle leaves a request with each and sleeps. A helper that falls idle answers the
//! oldest request that it can, and hands back those whose newcomers have no room just then.

use std::collections::VecDeque;

pub(super) type NodeId = u32;
pub(super) type RepairId = u32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Idle,
    Sending,
    Offline,
    Gone,
}

impl Status {
    pub fn is_online(self) -> bool {
        matches!(self, Self::Idle | Self::Sending)
    }
}

/// How a repair ended for the network.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// The newcomer has all its pieces.
    Complete(RepairId),
    /// Too many of its helpers have left for good, or are offline and it does not wait.
    Hopeless(RepairId),
}

/// What a repair fetches.
#[derive(Clone, Copy, Default)]
pub(super) struct Order {
    pub pieces: usize,
    pub piece_time: f64,
    /// Whether it waits for helpers that are offline.
    pub waits: bool,
}

impl Order {
    fn counts_on(self, helper: Status) -> bool {
        helper.is_online() || self.waits && helper == Status::Offline
    }
}

/// When each helper will be done with a piece of one length. A queue keeps those in order.
struct Lane {
    piece_time: f64,
    deliveries: VecDeque<(f64, NodeId)>,
}

impl Lane {
    fn next_delivery(&self) -> f64 {
        self.deliveries.front().map_or(f64::INFINITY, |&(time, _)| time)
    }
}

/// A helper that has not sent its piece and is not sending it.
struct Candidate {
    node: NodeId,
    has_request: bool,
}

impl Candidate {
    fn new(node: NodeId) -> Self {
        Self { node, has_request: false }
    }
}

#[derive(Default)]
struct Fetch {
    newcomer: NodeId,
    order: Order,
    lane: usize,
    /// Tells this use of the slot from earlier ones.
    generation: u32,
    candidates: Vec<Candidate>,
    /// Where the last look through the candidates ended.
    cursor: usize,
    sending: Vec<NodeId>,
    /// Pieces that are neither received nor on their way.
    missing: usize,
    /// No candidate is idle, so the newcomer need not look.
    is_asleep: bool,
}

#[derive(Clone, Copy)]
struct Request {
    repair: RepairId,
    generation: u32,
}

#[derive(Default)]
struct Link {
    /// While sending: for which repair, and until when.
    repair: RepairId,
    sending_until: f64,
    requests: VecDeque<Request>,
    downloads: usize,
    /// Its repairs that are not asleep.
    awake: Vec<RepairId>,
}

pub(super) struct Network {
    pub now: f64,
    endings: Vec<Ending>,
    /// Seconds of upload, with pieces under way counted in full.
    sending_time: f64,
    pub wasted_time: f64,
    most_downloads: usize,
    status: Vec<Status>,
    links: Vec<Link>,
    fetches: Vec<Fetch>,
    free_fetches: Vec<RepairId>,
    lanes: Vec<Lane>,
}

impl Network {
    pub fn new(most_downloads: usize) -> Self {
        Self {
            now: 0.0,
            endings: Vec::new(),
            sending_time: 0.0,
            wasted_time: 0.0,
            most_downloads,
            status: Vec::new(),
            links: Vec::new(),
            fetches: Vec::new(),
            free_fetches: Vec::new(),
            lanes: Vec::new(),
        }
    }

    pub fn add_node(&mut self) -> NodeId {
        self.status.push(Status::Offline);
        self.links.push(Link::default());
        self.links.len() as NodeId - 1
    }

    pub fn status(&self, node: NodeId) -> Status {
        self.status[node as usize]
    }

    pub fn open_repairs(&self) -> usize {
        self.fetches.len() - self.free_fetches.len()
    }

    /// The seconds of upload until now.
    pub fn sending_time(&self) -> f64 {
        let links = self.links.iter().zip(&self.status);
        let sending = links.filter(|(_, status)| **status == Status::Sending);
        self.sending_time - sending.map(|(link, _)| link.sending_until - self.now).sum::<f64>()
    }

    /// Starts fetching pieces from `helpers`. Numbers of closed repairs are used again.
    pub fn open(&mut self, newcomer: NodeId, helpers: &[NodeId], order: Order) -> RepairId {
        let Order { pieces, piece_time, .. } = order;
        let lane =
            self.lanes.iter().position(|l| l.piece_time == piece_time).unwrap_or_else(|| {
                self.lanes.push(Lane { piece_time, deliveries: VecDeque::new() });
                self.lanes.len() - 1
            });
        let repair = self.free_fetches.pop().unwrap_or_else(|| {
            self.fetches.push(Fetch::default());
            self.fetches.len() as RepairId - 1
        });
        let fetch = &mut self.fetches[repair as usize];
        fetch.candidates.clear();
        fetch.candidates.extend(helpers.iter().copied().map(Candidate::new));
        fetch.newcomer = newcomer;
        (fetch.order, fetch.lane, fetch.missing) = (order, lane, pieces);
        fetch.is_asleep = false;
        self.links[newcomer as usize].awake.push(repair);
        self.look_for_helpers(newcomer);
        repair
    }

    /// Ends a repair. Unless it is complete, all that was sent for it is wasted.
    pub fn close(&mut self, repair: RepairId) {
        let fetch = &mut self.fetches[repair as usize];
        let newcomer = fetch.newcomer;
        fetch.generation += 1;
        self.endings.retain(|&ending| ending != Ending::Hopeless(repair));
        self.links[newcomer as usize].awake.retain(|&other| other != repair);
        self.free_fetches.push(repair);
        if fetch.missing == 0 && fetch.sending.is_empty() {
            return;
        }
        let received = fetch.order.pieces - fetch.missing - fetch.sending.len();
        self.wasted_time += received as f64 * fetch.order.piece_time;
        while let Some(&helper) = self.fetches[repair as usize].sending.last() {
            self.interrupt(helper);
            self.answer_requests(helper);
        }
        self.look_for_helpers(newcomer);
    }

    /// A repair for the caller to [`close`](Self::close).
    pub fn take_ending(&mut self) -> Option<Ending> {
        self.endings.pop()
    }

    pub fn next_delivery(&self) -> f64 {
        self.lanes.iter().map(Lane::next_delivery).fold(f64::INFINITY, f64::min)
    }

    /// Moves on to the next delivery.
    pub fn deliver(&mut self) {
        let lanes = self.lanes.iter_mut();
        let first = lanes.min_by(|a, b| a.next_delivery().total_cmp(&b.next_delivery()));
        let Some((time, helper)) = first.and_then(|lane| lane.deliveries.pop_front()) else {
            return;
        };
        self.now = time;
        let link = &self.links[helper as usize];
        let was_interrupted = self.status(helper) != Status::Sending || link.sending_until != time;
        if was_interrupted {
            return;
        }
        let repair = link.repair;
        let newcomer = self.stop_sending(helper);
        let fetch = &self.fetches[repair as usize];
        if fetch.missing == 0 && fetch.sending.is_empty() {
            self.endings.push(Ending::Complete(repair));
        }
        self.answer_requests(helper);
        self.look_for_helpers(newcomer);
    }

    pub fn connect(&mut self, node: NodeId) {
        self.status[node as usize] = Status::Idle;
        self.answer_requests(node);
    }

    /// Makes a node `Offline` or `Gone`. The caller then closes the repairs that it was doing.
    pub fn disconnect(&mut self, node: NodeId, status: Status) {
        let mut to_notify = Vec::new();
        if self.status(node) == Status::Sending {
            let repair = self.links[node as usize].repair;
            to_notify.push(self.interrupt(node));
            let fetch = &mut self.fetches[repair as usize];
            fetch.candidates.push(Candidate::new(node));
            fetch.missing += 1;
            self.wake(repair);
        }
        self.status[node as usize] = status;
        // Those that will not get its piece must look again, to see whether enough helpers are left.
        let mut requests = std::mem::take(&mut self.links[node as usize].requests);
        for request in &requests {
            let fetch = &self.fetches[request.repair as usize];
            if fetch.generation == request.generation && !fetch.order.counts_on(status) {
                to_notify.push(self.wake(request.repair));
            }
        }
        if status == Status::Gone {
            requests.clear();
        }
        self.links[node as usize].requests = requests;
        for newcomer in to_notify {
            self.look_for_helpers(newcomer);
        }
    }

    fn send(&mut self, repair: RepairId, candidate: usize) {
        let fetch = &mut self.fetches[repair as usize];
        let helper = fetch.candidates.swap_remove(candidate).node;
        fetch.sending.push(helper);
        fetch.missing -= 1;
        self.links[fetch.newcomer as usize].downloads += 1;
        self.status[helper as usize] = Status::Sending;
        let link = &mut self.links[helper as usize];
        (link.repair, link.sending_until) = (repair, self.now + fetch.order.piece_time);
        self.lanes[fetch.lane].deliveries.push_back((link.sending_until, helper));
        self.sending_time += fetch.order.piece_time;
    }

    /// Frees both ends of a helper's transfer, and returns the newcomer.
    fn stop_sending(&mut self, helper: NodeId) -> NodeId {
        let fetch = &mut self.fetches[self.links[helper as usize].repair as usize];
        if let Some(place) = fetch.sending.iter().position(|&other| other == helper) {
            fetch.sending.swap_remove(place);
        }
        self.links[fetch.newcomer as usize].downloads -= 1;
        self.status[helper as usize] = Status::Idle;
        fetch.newcomer
    }

    fn interrupt(&mut self, helper: NodeId) -> NodeId {
        let link = &self.links[helper as usize];
        let unsent = link.sending_until - self.now;
        self.sending_time -= unsent;
        self.wasted_time += self.fetches[link.repair as usize].order.piece_time - unsent;
        self.stop_sending(helper)
    }

    fn has_room(&self, newcomer: NodeId) -> bool {
        self.links[newcomer as usize].downloads < self.most_downloads
            && self.status(newcomer).is_online()
    }

    fn look_for_helpers(&mut self, newcomer: NodeId) {
        let mut place = 0;
        while self.has_room(newcomer) {
            let Some(&repair) = self.links[newcomer as usize].awake.get(place) else { return };
            let fetch = &mut self.fetches[repair as usize];
            if fetch.missing == 0 {
                place += 1;
            } else if let Some(candidate) = fetch.next_idle(&self.status) {
                self.send(repair, candidate);
            } else {
                self.request(repair);
                self.links[newcomer as usize].awake.remove(place);
            }
        }
    }

    /// Leaves a request with every candidate, and puts the repair to sleep.
    fn request(&mut self, repair: RepairId) {
        let fetch = &mut self.fetches[repair as usize];
        fetch.is_asleep = true;
        fetch.candidates.retain(|c| self.status[c.node as usize] != Status::Gone);
        let is_counted_on = |c: &&Candidate| fetch.order.counts_on(self.status[c.node as usize]);
        if fetch.candidates.iter().filter(is_counted_on).count() < fetch.missing {
            return self.endings.push(Ending::Hopeless(repair));
        }
        let request = Request { repair, generation: fetch.generation };
        for candidate in &mut fetch.candidates {
            if !std::mem::replace(&mut candidate.has_request, true) {
                self.links[candidate.node as usize].requests.push_back(request);
            }
        }
    }

    fn answer_requests(&mut self, helper: NodeId) {
        while let Some(Request { repair, generation }) =
            self.links[helper as usize].requests.pop_front()
        {
            let fetch = &mut self.fetches[repair as usize];
            if fetch.generation == generation
                && let Some(candidate) = fetch.candidates.iter().position(|c| c.node == helper)
            {
                fetch.candidates[candidate].has_request = false;
                let (missing, newcomer) = (fetch.missing, fetch.newcomer);
                if missing > 0 && self.has_room(newcomer) {
                    return self.send(repair, candidate);
                }
                self.wake(repair);
            }
        }
    }

    /// Returns its newcomer.
    fn wake(&mut self, repair: RepairId) -> NodeId {
        let fetch = &mut self.fetches[repair as usize];
        if std::mem::take(&mut fetch.is_asleep) {
            self.links[fetch.newcomer as usize].awake.insert(0, repair);
        }
        fetch.newcomer
    }
}

impl Fetch {
    /// Goes on from where it last stopped, so as not to pass the same busy helpers every time.
    fn next_idle(&mut self, status: &[Status]) -> Option<usize> {
        let is_idle = |c: &Candidate| status[c.node as usize] == Status::Idle;
        let (passed, ahead) = self.candidates.split_at(self.cursor.min(self.candidates.len()));
        self.cursor = match ahead.iter().position(is_idle) {
            Some(place) => passed.len() + place,
            None => passed.iter().position(is_idle)?,
        };
        Some(self.cursor)
    }
}
