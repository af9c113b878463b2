//! The work on a stripe whose bytes have come: checking them, and running its route. It depends on
//! no other stripe, so any thread can do it.

use std::mem;
use std::sync::{Mutex, PoisonError};

use super::batch::{Batch, View};
use super::goal::Goal;
use super::route::{Aim, Route, Work};
use super::stripe::{State, Stripe, Verdict};
use crate::Repair;
use crate::stream::Error;
use crate::stream::buffer::recycle;
use crate::stream::format::{Checker, Part, Slot};
use crate::stream::geometry::Geometry;

/// What a task's stripes have in common, which never changes.
pub(in crate::stream) struct Worker {
    pub(super) goal: Goal,
    pub(super) geometry: Geometry,
    /// Of the frames that are read.
    pub(super) whole: Part,
    /// Whether each stripe's input goes into the hash.
    pub(super) is_hashing: bool,
    /// One for each thread that has been at work at once.
    pub(super) benches: Mutex<Vec<Bench>>,
}

/// One thread's working space.
#[derive(Default)]
pub(super) struct Bench {
    checker: Checker,
    pieces: Vec<u8>,
    blocks: Vec<&'static mut [u8]>,
    inputs: Vec<&'static [u8]>,
    outputs: Vec<&'static mut [u8]>,
}

impl Worker {
    /// Works on each stripe that is ready.
    pub(in crate::stream) fn run(&self, batch: &mut Batch) {
        let benches = || self.benches.lock().unwrap_or_else(PoisonError::into_inner);
        let mut bench = benches().pop().unwrap_or_default();
        for index in 0..batch.len {
            if let State::Ready(route) = batch.stripes[index].state {
                batch.with_stripe(index, |stripe, views| {
                    self.work(stripe, views, route, &mut bench)
                });
            }
        }
        benches().push(bench);
    }

    fn work(
        &self,
        stripe: &mut Stripe,
        views: &mut [View],
        route: Option<usize>,
        bench: &mut Bench,
    ) {
        let route = route.map(|position| stripe.routes[position].clone());
        match self.solve(stripe, views, route.as_deref(), bench) {
            Ok(true) => {
                stripe.routes.clear();
                stripe.routes.extend(route);
                stripe.state = State::Solved;
            }
            Ok(false) => stripe.stir(),
            Err(error) => stripe.state = State::Failed(error),
        }
    }

    /// Says whether the route was run. New damage calls for new plans first.
    fn solve(
        &self,
        stripe: &mut Stripe,
        views: &mut [View],
        route: Option<&Route>,
        bench: &mut Bench,
    ) -> Result<bool, Error> {
        let mut is_sound = true;
        for (lane, view) in views.iter().enumerate() {
            if stripe.frames[lane].awaits_check() {
                is_sound &= self.check(stripe, lane, view, &self.whole, &mut bench.checker)?;
            }
        }
        let Some(route) = route else { return Ok(false) };
        for read in &route.reads {
            if stripe.frames[read.lane].verdict == Verdict::Unchecked {
                let view = &views[read.lane];
                is_sound &= self.check(stripe, read.lane, view, &read.part, &mut bench.checker)?;
            }
        }
        if is_sound {
            self.follow(route, stripe, views, bench)?;
        }
        Ok(is_sound)
    }

    fn check(
        &self,
        stripe: &mut Stripe,
        lane: usize,
        view: &View,
        part: &Part,
        checker: &mut Checker,
    ) -> Result<bool, Error> {
        let (slot, frame) =
            (Slot { header: view.header, stripe: stripe.number }, &mut stripe.frames[lane]);
        let Some(mark) = slot.parse_mark(view.prefix) else {
            frame.verdict = Verdict::Unmarked;
            return Ok(false);
        };
        if Some(mark.len) != stripe.len {
            return Err(Error::ReusedSetId);
        }
        // Further copies have lanes past those of the shards, and so no sums to spoil.
        let sums = self.geometry.sums_of(lane, &mut stripe.sums).filter(|_| self.is_hashing);
        if part.is_whole() {
            checker.scan(view.header, view.payload, sums);
        } else {
            checker.scan_part(view.header, view.payload, part);
        }
        if !checker.holds(slot, mark, view.prefix, part) {
            frame.verdict = Verdict::Damaged;
            return Ok(false);
        }
        if *stripe.mark.get_or_insert(mark) != mark {
            return Err(Error::ReusedSetId);
        }
        if part.is_whole() {
            (frame.verdict, frame.is_summed) = (Verdict::Intact, true);
        }
        Ok(true)
    }

    fn follow(
        &self,
        route: &Route,
        stripe: &mut Stripe,
        views: &mut [View],
        bench: &mut Bench,
    ) -> Result<(), Error> {
        let shards = route.code.shards();
        for read in route.reads.iter().filter(|read| read.lane != read.shard) {
            let (own, copies) = views.split_at_mut(shards);
            own[read.shard].payload.copy_from_slice(copies[read.lane - shards].payload);
        }
        let views = &mut views[..shards];
        bench.run(&route.work, views)?;
        let len = stripe.len.unwrap_or(0);
        if route.aim == Aim::Recode {
            for extent in self.geometry.padding(len) {
                views[extent.shard].payload[extent.in_block].fill(0);
            }
            route.code.encode(views)?;
        }
        if self.is_hashing && route.aim != Aim::Shards {
            for &shard in route.gives.iter().filter(|&&shard| !stripe.frames[shard].is_summed) {
                if let Some(sums) = self.geometry.sums_of(shard, &mut stripe.sums) {
                    sums.make(views[shard].payload);
                }
            }
        }
        let Some(mark) = stripe.mark else { return Ok(()) };
        for (lane, view) in views.iter_mut().enumerate() {
            if route.aim == Aim::Recode || self.goal.made().contains(&lane) {
                bench.checker.scan(view.header, view.payload, None);
                let slot = Slot { header: view.header, stripe: stripe.number };
                bench.checker.seal(slot, mark, view.prefix);
            }
        }
        Ok(())
    }
}

impl Bench {
    fn run(&mut self, work: &Work, views: &mut [View]) -> Result<(), Error> {
        let (plan, targets) = match work {
            Work::Nothing => return Ok(()),
            Work::Repair(repair) => (repair.plan(), repair.plan().targets()),
            Work::Plan { plan, target } => (&**plan, std::slice::from_ref(target)),
        };
        let mut blocks: Vec<&mut [u8]> = recycle(mem::take(&mut self.blocks));
        blocks.extend(views.iter_mut().map(|view| &mut *view.payload));
        let mut outputs: Vec<&mut [u8]> = recycle(mem::take(&mut self.outputs));
        outputs.extend(targets.iter().map(|&lane| mem::take(&mut blocks[lane])));
        let mut inputs: Vec<&[u8]> = mem::take(&mut self.inputs);
        match work {
            Work::Repair(repair) => {
                make_pieces(repair, outputs[0].len(), &blocks, &mut self.pieces, &mut inputs)?;
            }
            _ => inputs.extend(plan.sources().iter().map(|&lane| &*blocks[lane])),
        }
        plan.run(&inputs, &mut outputs)?;
        self.inputs = recycle(inputs);
        (self.blocks, self.outputs) = (recycle(blocks), recycle(outputs));
        Ok(())
    }
}

/// Plays every helper's end of a repair. A piece that is one stretch of its block stays there.
fn make_pieces<'a>(
    repair: &Repair,
    block_len: usize,
    blocks: &'a [&mut [u8]],
    room: &'a mut Vec<u8>,
    pieces: &mut Vec<&'a [u8]>,
) -> Result<(), Error> {
    let stretch = |transfer: &crate::Transfer| {
        let mut reads = transfer.reads(block_len);
        reads.next().filter(|_| transfer.is_verbatim() && reads.next().is_none())
    };
    let made = repair.transfers().iter().filter(|transfer| stretch(transfer).is_none());
    room.resize(made.map(|transfer| transfer.piece_len(block_len)).sum(), 0);
    let mut room = room.as_mut_slice();
    for transfer in repair.transfers() {
        let block = &*blocks[transfer.helper()];
        if let Some(stretch) = stretch(transfer) {
            pieces.push(&block[stretch]);
            continue;
        }
        let piece;
        (piece, room) = room.split_at_mut(transfer.piece_len(block_len));
        transfer.plan().run(&[block], &mut [&mut *piece])?;
        pieces.push(piece);
    }
    Ok(())
}
