//! Deciding what to fetch for each stripe, and deciding again round damage and slow sources.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::batch::Batch;
use super::goal::Goal;
use super::link::{Link, Wish};
use super::route::{Aim, Offer, Query, Route, Router, Want};
use super::source::Request;
use super::spans::overlap;
use super::stripe::{Effort, Frame, State, Stripe, Verdict};
use super::work::Worker;
use crate::stream::format::{End, MARK_LEN, Mark, Slot};
use crate::stream::{Error, Unrepaired};

pub(super) struct Fetcher {
    pub worker: Arc<Worker>,
    pub links: Vec<Link>,
    pub queue: VecDeque<Request>,
    pub router: Router,
    /// Where the input ends, once that is known.
    pub end: Option<End>,
    /// Whether a repair has decoded every stripe so far, and so could make a trailer.
    pub is_recoding: bool,
    /// The shards that a partial repair has given up.
    pub unrepaired: Vec<Unrepaired>,
    /// Kept for its memory.
    query: Query,
}

/// A shard or piece that is being written.
pub(super) struct Made {
    pub output: usize,
    pub lane: usize,
}

/// Which frames a route may use.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Among {
    Held,
    Prompt,
    Alive,
}

impl Fetcher {
    pub fn new(worker: Arc<Worker>, router: Router, end: Option<End>) -> Self {
        let is_recoding = matches!(worker.goal, Goal::Repair(_)) && worker.is_hashing;
        let (links, queue, unrepaired, query) = Default::default();
        Self { worker, links, queue, router, end, is_recoding, unrepaired, query }
    }

    /// The goal's outputs, less those given up.
    pub fn made(&self) -> impl Iterator<Item = Made> {
        let all = self.worker.goal.made().iter().enumerate();
        let kept = all.filter(|(_, lane)| is_kept(&self.unrepaired, **lane));
        kept.map(|(output, &lane)| Made { output, lane })
    }

    /// Why a stripe has no route to `shard`, even with the other outputs given up.
    pub fn lack_for(&mut self, stripe: &Stripe, shard: usize) -> Option<crate::Error> {
        self.list_offers(stripe, Among::Alive);
        self.find_repair(&[shard], stripe.len.unwrap_or(0)).err()
    }

    /// Plans each stripe that has been stirred. Doing a batch at once is what joins its reads.
    pub fn plan(&mut self, batch: &mut Batch) {
        for index in 0..batch.len {
            let stripe = &mut batch.stripes[index];
            if matches!(stripe.state, State::Open) && std::mem::take(&mut stripe.is_stirred) {
                batch.stripes[index].state =
                    self.decide(batch, index).unwrap_or_else(State::Failed);
            }
        }
        self.links.iter_mut().for_each(|link| link.send_draft(&mut self.queue));
    }

    fn update(&self, stripe: &mut Stripe) {
        for link in &self.links {
            stripe.frames[link.lane].update(link, stripe.number, stripe.len);
        }
    }

    /// Gives a stripe its length.
    pub fn measure(&self, stripe: &mut Stripe, len: usize) {
        stripe.len = Some(len);
        if self.worker.is_hashing {
            stripe.sums.start(&self.router.layout, len);
        }
        // An empty stripe needs no frame to say what its mark is.
        stripe.mark = self.end.filter(|_| len == 0).map(|end| Mark { len, hash: end.hash });
    }

    fn decide(&mut self, batch: &mut Batch, index: usize) -> Result<State, Error> {
        self.update(&mut batch.stripes[index]);
        if batch.stripes[index].len.is_none()
            && let Some(state) = self.learn_len(batch, index)?
        {
            return Ok(state);
        }
        let stripe = &mut batch.stripes[index];
        let is_verify = self.worker.goal.is_verify();
        // A pipe left unread could stall a writer that feeds the others too.
        let is_thorough = is_verify || self.is_recoding;
        let is_eager = |link: &Link| is_thorough || link.source.is_sequential;
        if is_thorough || self.links.len() > 1 {
            self.check_later(stripe, is_eager);
        }
        self.fetch_whole(stripe, is_eager);
        if self.lacks(stripe, |link| is_eager(link) && (is_verify || !link.is_slow)) {
            return Ok(State::Open);
        }
        let may_have_moved = |link: &Link| stripe.frames[link.lane].may_have_moved(link, true);
        if is_verify && stripe.effort == Effort::Plain && self.links.iter().any(may_have_moved) {
            return Ok(if stripe.has_unchecked() { State::Ready(None) } else { State::Stuck });
        }
        if let Some(position) = self.follow_routes(stripe) {
            let route = stripe.routes[position].clone();
            self.reserve(batch, &route);
            return Ok(State::Ready(Some(position)));
        }
        if !stripe.routes.is_empty() {
            return Ok(State::Open);
        }
        // No route is left. Whatever is to be tried next needs all that there is.
        self.check_later(stripe, |_| true);
        self.fetch_whole(stripe, |_| true);
        Ok(match self.lacks(stripe, |_| true) {
            true => State::Open,
            false if stripe.has_unchecked() => State::Ready(None),
            false => State::Stuck,
        })
    }

    /// Takes a stripe's length from the first good mark. Returns its state if that has to wait.
    fn learn_len(&mut self, batch: &mut Batch, index: usize) -> Result<Option<State>, Error> {
        let (stripe, layout) = (&mut batch.stripes[index], self.router.layout);
        let (mut len, mut is_waiting) = (None, false);
        for link in &mut self.links {
            let frame = &mut stripe.frames[link.lane];
            if frame.verdict != Verdict::Unchecked {
                continue;
            }
            if !frame.is_whole() {
                // A slow source is asked too, but the next one is not kept waiting for it.
                ask(link, frame, stripe.number, 0..MARK_LEN, &mut self.queue);
                is_waiting = true;
                if link.is_slow { continue } else { break }
            }
            let slot = Slot { header: &link.header, stripe: stripe.number };
            if let Some(mark) = slot.parse_mark(batch.lanes[link.lane].frames(index)) {
                self.end = End::of_mark(&layout, stripe.number, mark);
                len = Some(mark.len);
                break;
            }
            frame.verdict = Verdict::Unmarked;
        }
        let len = match len {
            Some(len) => len,
            None if is_waiting => return Ok(Some(State::Open)),
            None if stripe.effort == Effort::Plain => return Ok(Some(State::Stuck)),
            None => layout.stripe_len(),
        };
        if let Some(span) = self.worker.goal.span() {
            span.check(self.end.map(|end| end.input_len))?;
        }
        self.measure(stripe, len);
        self.update(stripe);
        Ok(None)
    }

    fn fetch_whole(&mut self, stripe: &mut Stripe, chosen: impl Fn(&Link) -> bool) {
        for link in self.links.iter_mut().filter(|link| chosen(link)) {
            let frame = &mut stripe.frames[link.lane];
            if frame.is_lacking() {
                ask(link, frame, stripe.number, 0..frame.len, &mut self.queue);
            }
        }
    }

    fn check_later(&self, stripe: &mut Stripe, chosen: impl Fn(&Link) -> bool) {
        for link in self.links.iter().filter(|link| chosen(link)) {
            stripe.frames[link.lane].is_due = true;
        }
    }

    fn lacks(&self, stripe: &Stripe, chosen: impl Fn(&Link) -> bool) -> bool {
        self.links.iter().any(|link| chosen(link) && stripe.frames[link.lane].is_lacking())
    }

    /// Returns the position of a route whose bytes are all here. Failing that, sees to it that one
    /// is on its way, and one that avoids the slow sources if there is such a route.
    fn follow_routes(&mut self, stripe: &mut Stripe) -> Option<usize> {
        let Stripe { routes, frames, .. } = stripe;
        routes.retain(|route| route.reads.iter().all(|read| frames[read.lane].verdict.is_alive()));
        if let Some(position) = stripe.routes.iter().position(|route| stripe.holds(route)) {
            return Some(position);
        }
        let is_spare = |(lane, frame): (usize, &Frame)| {
            let is_read = |route: &Arc<Route>| route.reads.iter().any(|read| read.lane == lane);
            frame.verdict.is_alive() && frame.is_whole() && !stripe.routes.iter().all(is_read)
        };
        let mut found = None;
        if stripe.frames.iter().enumerate().any(is_spare) {
            found = self.find(stripe, Among::Held).ok();
        }
        let is_prompt = |route: &Arc<Route>| !self.is_held_up(stripe, route);
        if found.is_none() && !stripe.routes.iter().any(is_prompt) {
            found = self.find(stripe, Among::Prompt).ok();
            if found.is_none() && stripe.routes.is_empty() {
                found = self.find(stripe, Among::Alive).ok();
            }
        }
        stripe.routes.extend(found);
        let route = stripe.routes.last()?.clone();
        if stripe.holds(&route) {
            return Some(stripe.routes.len() - 1);
        }
        if self.links.len() > 1 && self.is_held_up(stripe, &route) {
            // It cannot do without every slow source, so they all race.
            self.fetch_whole(stripe, |link| link.is_slow);
        }
        for route in &stripe.routes {
            for read in &route.reads {
                let link = self.links.iter_mut().find(|link| link.lane == read.lane)?;
                let frame = &mut stripe.frames[read.lane];
                for range in frame.ranges(&read.part) {
                    ask(link, frame, stripe.number, range, &mut self.queue);
                }
            }
        }
        None
    }

    fn is_held_up(&self, stripe: &Stripe, route: &Route) -> bool {
        self.links.iter().filter(|link| link.is_slow).any(|link| {
            let read = route.reads.iter().find(|read| read.lane == link.lane);
            read.is_some_and(|read| !stripe.frames[read.lane].holds(&read.part))
        })
    }

    /// Makes room for the blocks that a route makes or moves.
    fn reserve(&self, batch: &mut Batch, route: &Route) {
        match route.aim {
            Aim::Recode => {
                (0..self.router.layout.spec.shards()).for_each(|lane| batch.reserve(lane))
            }
            _ => {
                let read = route.reads.iter().map(|read| read.shard);
                let written = route.gives.iter().chain(self.worker.goal.made()).copied();
                read.chain(written).for_each(|lane| batch.reserve(lane));
            }
        }
    }

    /// The cheapest route to what the goal needs of a stripe, or why there is none.
    pub fn find(&mut self, stripe: &Stripe, among: Among) -> Result<Arc<Route>, crate::Error> {
        self.list_offers(stripe, among);
        let (worker, len) = (self.worker.clone(), stripe.len.unwrap_or(0));
        let aim = match worker.goal {
            Goal::Repair(ref shards) => return self.find_repair(shards, len),
            Goal::Assist(lost) => Aim::Piece(lost),
            Goal::Regenerate(lost) => Aim::Regenerate(lost),
            _ => Aim::Input,
        };
        let layout = &self.router.layout;
        let wanted =
            worker.goal.span().map_or(0..0, |span| span.within(layout, stripe.number, len));
        self.want_input(aim, len, wanted);
        if stripe.effort == Effort::Salvaged {
            let mut wants = std::mem::take(&mut self.query.wants);
            wants.retain(|want| {
                self.query.wants = vec![want.clone()];
                self.router.find(&self.query).is_ok()
            });
            self.query.wants = wants;
        } else if self.end.is_none() && self.is_exhausted(stripe) {
            // Nothing is left to say where the input ends, even if none of this stripe is wanted.
            self.want_input(aim, len, 0..len);
        }
        self.router.find(&self.query)
    }

    /// Decoding makes a trailer possible. It also reaches a short last stripe whose lost blocks
    /// held only parity and padding.
    fn find_repair(&mut self, shards: &[usize], len: usize) -> Result<Arc<Route>, crate::Error> {
        let recode = |this: &mut Self| {
            this.want_input(Aim::Recode, len, 0..len);
            this.router.find(&this.query)
        };
        if self.is_recoding
            && let Ok(route) = recode(self)
        {
            return Ok(route);
        }
        let sub_blocks = 0..self.router.layout.spec.sub_blocks();
        self.query.aim = Aim::Shards;
        self.query.wants.clear();
        let kept = shards.iter().filter(|&&shard| is_kept(&self.unrepaired, shard));
        let wants = kept.map(|&shard| Want { shard, sub_blocks: sub_blocks.clone() });
        self.query.wants.extend(wants);
        self.router.find(&self.query).or_else(|error| recode(self).map_err(|_| error))
    }

    fn want_input(&mut self, aim: Aim, len: usize, wanted: Range<usize>) {
        let layout = &self.router.layout;
        let (sub_block_len, is_whole) =
            (layout.sub_block_len_for(len), self.worker.goal.is_whole());
        self.query.aim = aim;
        self.query.wants.clear();
        self.query.wants.extend(self.worker.geometry.extents(len, wanted).map(|extent| {
            let Range { start, end } = extent.in_block;
            let sub_blocks = match is_whole {
                true => 0..layout.spec.sub_blocks(),
                false => start / sub_block_len..end.div_ceil(sub_block_len),
            };
            Want { shard: extent.shard, sub_blocks }
        }));
    }

    /// Lists the best copy of each shard.
    fn list_offers(&mut self, stripe: &Stripe, among: Among) {
        let offers = &mut self.query.offers;
        offers.clear();
        for link in &self.links {
            let frame = &stripe.frames[link.lane];
            let is_fit = match among {
                Among::Held => frame.is_whole(),
                Among::Prompt => frame.is_whole() || !link.is_slow,
                Among::Alive => true,
            };
            if is_fit && frame.verdict.is_alive() {
                let (shard, lane, cost) = (link.source.shard, link.lane, link.source.cost);
                offers.push(Offer {
                    shard,
                    lane,
                    cost,
                    is_paid_for: frame.asked.covers(0..frame.len),
                });
            }
        }
        offers.sort_unstable_by_key(|offer| {
            let cost = offer.cost.of_bytes(stripe.frames[offer.lane].len as u64);
            (offer.shard, !offer.is_paid_for, cost + u128::from(offer.cost.per_request), offer.lane)
        });
        offers.dedup_by_key(|offer| offer.shard);
    }

    /// Whether every source has ended before a stripe, or will give no more.
    pub fn is_exhausted(&self, stripe: &Stripe) -> bool {
        self.links.iter().all(|link| {
            let end = link.shifted(link.header.frame_end(stripe.number, 0));
            // With no length to go by, one that only ever fails could be asked for ever.
            let is_endless = self.end.is_none()
                && link.source.len.is_none()
                && stripe.frames[link.lane].verdict == Verdict::Unreadable;
            link.is_given_up || link.is_distrusted() || link.ends_before(end) || is_endless
        })
    }
}

fn is_kept(unrepaired: &[Unrepaired], shard: usize) -> bool {
    unrepaired.iter().all(|given_up| given_up.shard != shard)
}

/// Asks for whatever of `range` of a frame is not yet held or on its way.
fn ask(
    link: &mut Link,
    frame: &mut Frame,
    stripe: u64,
    range: Range<usize>,
    queue: &mut VecDeque<Request>,
) {
    let wish = Wish { stripe, is_alone: frame.is_alone };
    while let Some(gap) = frame.asked.first_gap(range.clone()) {
        let end = frame.start + gap.end as u64;
        let start = link.wish(frame.start + gap.start as u64..end, wish, queue);
        frame.asked.add(overlap(&(start..end), frame.start, frame.len));
    }
}
