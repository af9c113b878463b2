//! The cheapest way to what a stripe must give: which parts of which frames, and what to run.

use std::ops::Range;
use std::sync::Arc;

use super::source::Cost;
use crate::stream::Plans;
use crate::stream::cache::Cache;
use crate::stream::format::{Header, Layout, Part};
use crate::stream::plans::{Answer, Question};
use crate::{Code, Error, Plan, Repair, Survivor};

/// All that a route depends on.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Query {
    pub aim: Aim,
    pub wants: Vec<Want>,
    /// At most one for each shard, in the order of the shards.
    pub offers: Vec<Offer>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Aim {
    /// The wanted sub-blocks, for one reader.
    #[default]
    Input,
    /// Those, which hold all the stripe's input, and from them every block.
    Recode,
    /// The wanted blocks, each for a node of its own.
    Shards,
    /// The one source's piece for this shard.
    Piece(usize),
    /// This shard's block, from pieces.
    Regenerate(usize),
}

#[derive(Clone, PartialEq)]
pub(super) struct Want {
    pub shard: usize,
    pub sub_blocks: Range<usize>,
}

/// A frame that is not known to be lost.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Offer {
    pub shard: usize,
    pub lane: usize,
    pub cost: Cost,
    /// Whether all of it is held or on its way.
    pub is_paid_for: bool,
}

pub(super) struct Route {
    pub aim: Aim,
    pub reads: Vec<Read>,
    pub work: Work,
    /// The shards whose blocks it gives.
    pub gives: Vec<usize>,
    /// What helpers send for it, in sub-blocks.
    pub sent: usize,
    pub code: Code,
}

pub(super) struct Read {
    pub shard: usize,
    pub lane: usize,
    pub part: Part,
}

pub(super) enum Work {
    Nothing,
    /// Both ends of a repair, from and to blocks.
    Repair(Arc<Repair>),
    /// From the lanes of the plan's sources to this one.
    Plan {
        plan: Arc<Plan>,
        target: usize,
    },
}

/// What a repair pays for a piece that must be computed.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::stream) enum Pricing {
    /// The bytes that it is made from, which the task fetches.
    Fetched,
    /// Its own, as if the helper made it and sent it.
    Sent,
}

pub(super) struct Router {
    pub layout: Layout,
    pub plans: Plans,
    pub pricing: Pricing,
    /// Routes are priced for stripes with sub-blocks this long, read so many at a time.
    sub_block_len: usize,
    pub joined: usize,
    routes: Cache<Query, Result<Arc<Route>, Error>>,
}

impl Router {
    pub fn new(layout: Layout, sub_block_len: usize) -> Self {
        let (plans, routes) = Default::default();
        Self { layout, plans, pricing: Pricing::Fetched, sub_block_len, joined: 1, routes }
    }

    pub fn code(&self) -> Code {
        self.plans.code(self.layout.spec)
    }

    pub fn find(&mut self, query: &Query) -> Result<Arc<Route>, Error> {
        if let Some(route) = self.routes.get(query) {
            return route.clone();
        }
        let route = self.make(query).map(Arc::new);
        self.routes.insert(query.clone(), route.clone());
        route
    }

    fn make(&self, query: &Query) -> Result<Route, Error> {
        match query.aim {
            Aim::Input => {
                let direct = self.cheapest(query)?;
                let is_cheaper =
                    |other: &Route| self.price(query, other) < self.price(query, &direct);
                Ok(self.round_dear_sources(query).filter(is_cheaper).unwrap_or(direct))
            }
            Aim::Recode | Aim::Shards => self.cheapest(query),
            Aim::Piece(lost) => self.piece(query, lost),
            Aim::Regenerate(lost) => self.regeneration(query, lost),
        }
    }

    fn cheapest(&self, query: &Query) -> Result<Route, Error> {
        let is_offered = |shard: usize| query.offers.iter().any(|offer| offer.shard == shard);
        let wanted = query.wants.iter().map(|want| want.shard);
        let lost = Vec::from_iter(wanted.filter(|&shard| !is_offered(shard)));
        if lost.is_empty() {
            return Ok(self.through(query, None));
        }
        let alive = self.survivors(query);
        let ask = |question| match self.plans.answer(self.layout.spec, question)? {
            Answer::Repair(repair) => Ok::<_, Error>(self.through(query, Some(repair))),
            Answer::Plan(_) => unreachable!("these questions are about repairs"),
        };
        let from_blocks =
            ask(Question::RepairFromBlocks { lost: lost.clone(), alive: alive.clone() })?;
        if self.layout.spec.helpers().is_none() {
            return Ok(from_blocks);
        }
        let from_pieces = ask(Question::Repair { lost, alive })?;
        let is_cheaper = self.price(query, &from_pieces) < self.price(query, &from_blocks);
        Ok(if is_cheaper { from_pieces } else { from_blocks })
    }

    /// The route that takes the dearest sources for lost, where bytes have several prices.
    fn round_dear_sources(&self, query: &Query) -> Option<Route> {
        let mut offers = query.offers.clone();
        if offers.iter().all(|offer| offer.cost.per_byte == offers[0].cost.per_byte) {
            return None;
        }
        offers.sort_by_key(|offer| {
            let is_wanted = query.wants.iter().any(|want| want.shard == offer.shard);
            (!offer.is_paid_for, offer.cost.per_byte, !is_wanted)
        });
        let (code, shards) = (self.code(), Vec::from_iter(offers.iter().map(|offer| offer.shard)));
        let mut lens = code.data_shards()..offers.len();
        offers.truncate(lens.find(|&len| code.is_decodable(&shards[..len]))?);
        offers.sort_by_key(|offer| offer.shard);
        self.cheapest(&Query { offers, ..query.clone() }).ok()
    }

    /// The offers as the code ranks them. A reader is sent the blocks that it wants anyway, so
    /// those help for nothing.
    fn survivors(&self, query: &Query) -> Vec<Survivor> {
        /// The cost of the dearest, to which the others are scaled.
        const SCALE: u128 = 1 << 16;

        let whole = Part::whole(&Header::of_shard(self.layout, 0));
        let price = |offer: &Offer| self.price_of_read(offer, &whole);
        let dearest = query.offers.iter().map(price).fold(1, u128::max);
        let survivor = |offer: &Offer| {
            let is_wanted = |want: &Want| want.shard == offer.shard;
            let is_free = query.aim != Aim::Shards && query.wants.iter().any(is_wanted);
            let cost = if is_free { 0 } else { 1 + price(offer) * SCALE / dearest };
            Survivor::new(offer.shard, cost as u32)
        };
        query.offers.iter().map(survivor).collect()
    }

    /// The route that reads what is wanted and there, and makes the rest by `repair`.
    fn through(&self, query: &Query, repair: Option<Arc<Repair>>) -> Route {
        let (header, sub_blocks) =
            (Header::of_shard(self.layout, 0), self.layout.spec.sub_blocks());
        let transfers = repair.as_ref().map_or(&[][..], |repair| repair.transfers());
        let read = |&Offer { shard, lane, .. }: &Offer| {
            let wanted = query.wants.iter().filter(|want| want.shard == shard);
            let sent = transfers.iter().filter(|transfer| transfer.helper() == shard);
            // With sub-blocks of one byte, bytes are sub-blocks.
            let cells = (wanted.map(|want| want.sub_blocks.clone()))
                .chain(sent.flat_map(|transfer| transfer.reads(sub_blocks)));
            let cells = Vec::from_iter(cells);
            (!cells.is_empty()).then(|| Read { shard, lane, part: Part::covering(&header, &cells) })
        };
        let reads = Vec::from_iter(query.offers.iter().filter_map(read));
        let sent = match query.aim {
            Aim::Shards => repair.as_ref().map_or(0, |repair| repair.bytes_sent(sub_blocks)),
            _ => reads.iter().flat_map(|read| read.part.ranges(sub_blocks)).flatten().count(),
        };
        let gives = query.wants.iter().map(|want| want.shard).collect();
        let work = repair.map_or(Work::Nothing, Work::Repair);
        Route { aim: query.aim, reads, work, gives, sent, code: self.code() }
    }

    fn price(&self, query: &Query, route: &Route) -> u128 {
        let transfers = match &route.work {
            Work::Repair(repair) if self.pays_for_sending(query) => repair.transfers(),
            _ => &[],
        };
        let block_len = self.sub_block_len * self.layout.spec.sub_blocks();
        let price = |read: &Read| {
            let offer = query.offers.iter().find(|offer| offer.shard == read.shard)?;
            let own = transfers.iter().filter(|transfer| transfer.helper() == read.shard);
            if own.clone().all(|transfer| transfer.is_verbatim()) {
                let offer =
                    Offer { is_paid_for: offer.is_paid_for && transfers.is_empty(), ..*offer };
                return Some(self.price_of_read(&offer, &read.part));
            }
            let sent: usize = own.map(|transfer| transfer.piece_len(block_len)).sum();
            Some(offer.cost.of_bytes(sent as u64) + self.share_of_request(offer.cost))
        };
        route.reads.iter().filter_map(price).sum()
    }

    fn pays_for_sending(&self, query: &Query) -> bool {
        self.pricing == Pricing::Sent && query.aim == Aim::Shards
    }

    /// For each stripe, when those of a batch are read together.
    fn price_of_read(&self, offer: &Offer, part: &Part) -> u128 {
        if offer.is_paid_for {
            return 0;
        }
        let (cost, block_len) = (offer.cost, self.sub_block_len * self.layout.spec.sub_blocks());
        let (mut price, mut end) = (self.share_of_request(cost), 0);
        for range in part.ranges(block_len) {
            price += cost.of_gap((range.start - end) as u64) + cost.of_bytes(range.len() as u64);
            end = range.end;
        }
        let joined = self.joined as u128;
        price + cost.of_gap((block_len - end) as u64) * (joined - 1) / joined
    }

    fn share_of_request(&self, cost: Cost) -> u128 {
        u128::from(cost.per_request) / self.joined as u128
    }

    fn piece(&self, query: &Query, lost: usize) -> Result<Route, Error> {
        let &[Offer { shard, lane, .. }] = query.offers.as_slice() else {
            return Err(Error::TooFewHelpers { found: 0, needed: 1 });
        };
        let (header, sub_blocks) =
            (Header::of_shard(self.layout, 0), self.layout.spec.sub_blocks());
        let transfer = self.code().assist(shard, lost)?;
        let part = Part::covering(&header, &Vec::from_iter(transfer.reads(sub_blocks)));
        let plan = self.plan(Question::Assist { helper: shard, lost })?;
        Ok(Route {
            aim: query.aim,
            reads: vec![Read { shard, lane, part }],
            work: Work::Plan { plan, target: lost },
            gives: vec![lost],
            sent: transfer.piece_len(sub_blocks),
            code: self.code(),
        })
    }

    fn regeneration(&self, query: &Query, lost: usize) -> Result<Route, Error> {
        let mut offers = query.offers.clone();
        offers.sort_by_key(|offer| (!offer.is_paid_for, offer.cost.per_byte));
        let helpers = offers.iter().map(|offer| offer.shard).collect();
        let plan = self.plan(Question::Regenerate { lost, helpers })?;
        // A piece has one checksum, whatever its length.
        let whole =
            Part::whole(&Header { piece_for: Some(lost), ..Header::of_shard(self.layout, 0) });
        offers.retain(|offer| plan.sources().contains(&offer.shard));
        let read = |&Offer { shard, lane, .. }| Read { shard, lane, part: whole.clone() };
        Ok(Route {
            aim: query.aim,
            reads: offers.iter().map(read).collect(),
            work: Work::Plan { plan, target: lost },
            gives: vec![lost],
            sent: 0,
            code: self.code(),
        })
    }

    fn plan(&self, question: Question) -> Result<Arc<Plan>, Error> {
        match self.plans.answer(self.layout.spec, question)? {
            Answer::Plan(plan) => Ok(plan),
            Answer::Repair(_) => unreachable!("these questions are about plans"),
        }
    }
}
