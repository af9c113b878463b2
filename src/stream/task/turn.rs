//! The front stripe's turn: the efforts that are made for it if it lacks blocks, its entry in the
//! ledger, and after the last stripe the ends of the sources.

use std::task::{Poll, ready};

use super::Task;
use super::fetcher::{Among, Made};
use super::goal::Goal;
use super::ledger::Ledger;
use super::link::Link;
use super::output::Due;
use super::rescue::{mend_frames, salvage};
use super::stripe::{Effort, State, Stripe, Verdict};
use crate::stream::format::Trailer;
use crate::stream::{Error, Fault, Unrepaired};

/// Where a task is in its course.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Phase {
    Starting,
    /// The front stripe has yet to be handed out.
    Solving,
    /// It has been, and others follow.
    Written,
    /// It has been, and was the last.
    Finishing,
    Done,
    Failed,
}

impl Task {
    /// Takes the front stripe as far as it can go. `Pending` if that was nowhere.
    pub(super) fn take_turn(&mut self) -> Poll<Result<(), Error>> {
        let front = self.window.front;
        let Some(batch) = self.window.oldest() else { return Poll::Pending };
        match &mut batch.stripes[front].state {
            State::Open | State::Ready(_) => Poll::Pending,
            State::Failed(error) => {
                Poll::Ready(Err(std::mem::replace(error, Error::AlreadyFailed)))
            }
            State::Stuck => self.try_harder(),
            State::Solved => {
                ready!(self.search(false));
                self.hand_out()
            }
        }
    }

    fn front(&mut self) -> &mut Stripe {
        let front = self.window.front;
        &mut self.window.oldest().expect("the front stripe is at hand in its turn").stripes[front]
    }

    /// Looks for the front stripe's lost frames elsewhere, and says whether any was found.
    fn search(&mut self, thorough: bool) -> Poll<bool> {
        let (front, mut is_waiting, mut has_moved) = (self.window.front, false, false);
        let Some(batch) = self.window.oldest() else { return Poll::Pending };
        let (stripe, fetcher) = (&batch.stripes[front], &mut self.fetcher);
        for (position, search) in self.searches.iter_mut().enumerate() {
            let link = &mut fetcher.links[position];
            if stripe.frames[link.lane].may_have_moved(link, thorough)
                && (thorough || !link.is_slow)
            {
                match search.run(link, stripe.number, fetcher.end, &mut fetcher.queue) {
                    Poll::Ready(is_found) => has_moved |= is_found,
                    Poll::Pending => is_waiting = true,
                }
            }
        }
        if has_moved {
            self.window.stir();
        }
        if is_waiting && !has_moved { Poll::Pending } else { Poll::Ready(has_moved) }
    }

    fn try_harder(&mut self) -> Poll<Result<(), Error>> {
        let tried = self.front().effort;
        let effort = match tried {
            Effort::Plain if ready!(self.search(true)) => Effort::Plain,
            Effort::Plain => Effort::Searched,
            Effort::Searched => {
                let (code, front) = (self.fetcher.router.code(), self.window.front);
                let has_blocks = !matches!(self.goal(), Goal::Regenerate(_));
                if let Some(batch) = self.window.oldest().filter(|_| has_blocks) {
                    batch.with_stripe(front, |stripe, views| mend_frames(&code, stripe, views));
                }
                Effort::Mended
            }
            _ if self.expects_sources => return Poll::Pending,
            Effort::Mended if self.goal().outlives_a_lost_stripe() => Effort::Salvaged,
            Effort::Mended | Effort::Salvaged => {
                let stripe = std::mem::take(self.front());
                let loss = self.explain_loss(&stripe);
                let result = self.give_up_outputs(&stripe, loss);
                *self.front() = stripe;
                self.window.stir();
                return Poll::Ready(result);
            }
        };
        let stripe = self.front();
        stripe.effort = effort;
        stripe.stir();
        Poll::Ready(Ok(()))
    }

    /// Why the front stripe cannot give what the goal needs. A failed read comes first, since the
    /// data may well be there.
    fn explain_loss(&mut self, stripe: &Stripe) -> Error {
        let verdict = |link: &Link| stripe.frames[link.lane].verdict;
        if let Some(error) = self.take_read_error(|link| verdict(link) == Verdict::Unreadable) {
            return error;
        }
        let links = &self.fetcher.links;
        if let Goal::Assist(_) = self.goal() {
            return Error::DamagedBlock { source: links[0].member().source, stripe: stripe.number };
        }
        let alive = links.iter().filter(|link| verdict(link).is_alive());
        let mut intact = Vec::from_iter(alive.map(|link| link.source.shard));
        intact.sort_unstable();
        intact.dedup();
        match self.fetcher.find(stripe, Among::Alive) {
            Err(cause) => Error::TooFewBlocks { stripe: stripe.number, intact, cause },
            Ok(_) => unreachable!("a stripe is stuck only when it has no route"),
        }
    }

    /// Lets a partial repair go on past a `loss`. Even where the data is gone, a shard may yet be
    /// rebuilt from its local group, or from the intact blocks of its own copies.
    fn give_up_outputs(&mut self, stripe: &Stripe, loss: Error) -> Result<(), Error> {
        let (Error::TooFewBlocks { intact, .. }, true) = (&loss, self.is_partial) else {
            return Err(loss);
        };
        let shards = Vec::from_iter(self.fetcher.made().map(|made| made.lane));
        let hopeless = Vec::from_iter(shards.iter().filter_map(|&shard| {
            let cause = self.fetcher.lack_for(stripe, shard)?;
            Some(Unrepaired { shard, stripe: stripe.number, intact: intact.clone(), cause })
        }));
        if hopeless.is_empty() || hopeless.len() == shards.len() {
            return Err(loss);
        }
        self.fetcher.unrepaired.extend(hopeless);
        Ok(())
    }

    fn take_read_error(&mut self, is_to_blame: impl Fn(&Link) -> bool) -> Option<Error> {
        let mut links = self.fetcher.links.iter_mut().filter(|link| is_to_blame(link));
        links.find_map(|link| {
            Some(Error::Read { source: link.member().source, error: link.failure.take()? })
        })
    }

    /// Enters the front stripe, which is solved, in the ledger, and queues its bytes.
    fn hand_out(&mut self) -> Poll<Result<(), Error>> {
        let (worker, front) = (self.fetcher.worker.clone(), self.window.front);
        let (goal, layout, last) = (&worker.goal, &worker.geometry.layout, self.last_stripe());
        let Some(batch) = self.window.oldest() else { return Poll::Pending };
        let stripe = &batch.stripes[front];
        let (number, len, is_lost) =
            (stripe.number, stripe.len.unwrap_or(0), stripe.effort == Effort::Salvaged);
        // Past the end of every source, the rest of the input is lost without looking. A salvage
        // still writes zeros for it, if it knows how many.
        let is_past_all = is_lost
            && self.fetcher.is_exhausted(stripe)
            && (goal.is_verify() || self.fetcher.end.is_none());
        let is_last = is_past_all || last == Some(number);

        if !std::mem::replace(&mut self.is_entered, true) {
            let links = &mut self.fetcher.links;
            Ledger::note_faults(links, batch, front);
            for (link, search) in links.iter().zip(&mut self.searches) {
                let frame = &stripe.frames[link.lane];
                if matches!(frame.verdict, Verdict::Intact | Verdict::Damaged)
                    && frame.shift == link.shift
                {
                    search.saw_mark_at(frame.start);
                }
            }
            if goal.is_verify() {
                self.ledger.audit(&stripe.routes[0].code, links, batch, front);
            }
            self.ledger.enter(&worker, batch, front)?;
            self.fetcher.is_recoding &= self.ledger.is_hashing();
        }
        if is_last && goal.is_whole() {
            ready!(self.read_ends());
            // A digest is of all a shard's frames, so it says nothing if some were never reached.
            if goal.is_verify() && last == Some(number) && self.distrust_mismatches()? {
                return Poll::Ready(Ok(()));
            }
            self.ledger.check_input(self.trailer.as_ref())?;
        }

        let span = goal.span();
        let mut wanted = span.map_or(0..0, |span| span.within(layout, number, len));
        let start = layout.stripe_start(number);
        if is_past_all {
            let end = span.and_then(|span| span.end).or(self.input_len()).unwrap_or(u64::MAX);
            self.ledger.lost.add(span.map_or(start, |span| span.start.max(start))..end);
            wanted = 0..0;
        } else if let Some(batch) = self.window.oldest().filter(|_| is_lost) {
            let geometry = &worker.geometry;
            geometry.extents(len, wanted.clone()).for_each(|extent| batch.reserve(extent.shard));
            let lost = batch.with_stripe(front, |stripe, views| {
                salvage(geometry, stripe, views, wanted.clone())
            });
            for range in lost {
                self.ledger.lost.add(start + range.start as u64..start + range.end as u64);
            }
        }
        if !wanted.is_empty() && !goal.is_verify() {
            self.bytes_written += wanted.len() as u64;
            self.due.push_back(Due::Input(wanted));
        }
        for Made { output, lane } in self.fetcher.made() {
            self.bytes_written += self.window.headers[lane].frame_len(len) as u64;
            self.due.push_back(Due::Frame(output));
        }
        self.is_entered = false;
        self.phase = if is_last { Phase::Finishing } else { Phase::Written };
        Poll::Ready(Ok(()))
    }

    /// Reads the tails that are worth reading, and settles on a trailer.
    fn read_ends(&mut self) -> Poll<()> {
        let Some(input_len) = self.input_len() else { return Poll::Ready(()) };
        let is_verify = self.goal().is_verify();
        let needs_trailer = !self.goal().made().is_empty() && !self.fetcher.is_recoding;
        let (mut is_waiting, mut is_held_up) = (false, false);
        for (link, ends) in self.fetcher.links.iter_mut().zip(&mut self.ends) {
            let is_in_doubt = link.source.opened.as_ref().is_some_and(|o| !o.has_intact_tail);
            // A pipe's writer expects it to be read to its end.
            if (is_verify || self.trailer.is_none() || link.source.is_sequential || is_in_doubt)
                && ends.read(link, input_len, is_verify, &mut self.fetcher.queue).is_pending()
            {
                is_held_up |= link.is_slow;
                is_waiting |= is_verify || !link.is_slow;
            }
        }
        let copies = self.ends.iter().filter_map(|ends| ends.trailer.as_ref());
        let trailer = self.trailer.clone().or_else(|| Trailer::commonest(copies));
        if is_waiting || trailer.is_none() && needs_trailer && (is_held_up || self.expects_sources)
        {
            return Poll::Pending;
        }
        for (link, ends) in self.fetcher.links.iter_mut().zip(&self.ends) {
            if ends.trailer.is_some() && ends.trailer != trailer {
                link.faults.add(Fault::Trailer);
            }
        }
        self.trailer = trailer;
        Poll::Ready(())
    }

    /// Condemns the sources whose frames were all intact and yet do not give their digest. Their
    /// blocks were counted as good, so verifying starts again without them; says whether it has.
    fn distrust_mismatches(&mut self) -> Result<bool, Error> {
        let (Some(trailer), mut condemned) = (&self.trailer, None) else { return Ok(false) };
        for link in &mut self.fetcher.links {
            let shard = link.source.shard;
            if link.intact_frames == self.ledger.stripes
                && link.digest.value() != trailer.digests[shard]
            {
                link.faults.add(Fault::WrongContent);
                condemned = Some(shard);
            }
        }
        let Some(shard) = condemned else { return Ok(false) };
        if self.fetcher.links.iter().any(|link| link.source.is_sequential) {
            return Err(Error::DigestMismatch { shard });
        }
        for (position, link) in self.fetcher.links.iter_mut().enumerate() {
            link.faults.0.retain(|fault| !matches!(fault, Fault::Blocks { .. }));
            (link.digest, link.intact_frames, link.shift) = Default::default();
            (self.searches[position], self.ends[position]) = Default::default();
        }
        (self.ledger, self.is_entered) = (Ledger::new(&self.fetcher.worker), false);
        self.window.rewind();
        Ok(true)
    }

    /// Queues the tail of each shard or piece that was made, if it is the right one.
    pub(super) fn finish(&mut self) -> Result<(), Error> {
        let made = Vec::from_iter(self.fetcher.made().map(|made| made.lane));
        let computed = || self.ledger.trailer(self.input_len()?);
        let trailer = self.trailer.clone().or_else(computed);
        // A newcomer needs a trailer from just one of its helpers.
        if !made.is_empty() && !matches!(self.goal(), Goal::Assist(_)) {
            let Some(trailer) = &trailer else {
                return Err(self.take_read_error(|_| true).unwrap_or(Error::NoTrailer));
            };
            made.iter().try_for_each(|&shard| self.ledger.check_digest(shard, trailer))?;
        }
        self.frame_each(|header| header.tail(trailer.as_ref()));
        Ok(())
    }
}
