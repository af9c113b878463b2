//! Making a task, and its settings.

use std::collections::VecDeque;
use std::ops::RangeBounds;
use std::sync::{Arc, Mutex};

use super::Task;
use super::fetcher::Fetcher;
use super::goal::{Goal, Span};
use super::ledger::Ledger;
use super::link::Link;
use super::route::{Pricing, Router};
use super::source::Source;
use super::stripe::{Effort, Frame, Stripe};
use super::turn::Phase;
use super::window::{Lookahead, Window};
use super::work::Worker;
use crate::Code;
use crate::shard_set::ShardSet;
use crate::stream::format::{Header, Part, StripeSums};
use crate::stream::geometry::Geometry;
use crate::stream::{Error, Manifest, Plans};

const DEFAULT_MEMORY: usize = 32 << 20;

/// Bounds what each reply and each step must look through.
const MOST_STRIPES: usize = 512;

/// Each of these fails at once if a source, or a shard that is asked for, is not one of the set's.
impl Task {
    /// Gives the whole input. Each stripe is checked against the hash before it is handed out.
    pub fn decode(
        manifest: &Manifest,
        sources: impl IntoIterator<Item = impl Into<Source>>,
    ) -> Result<Self, Error> {
        Self::new(manifest, Goal::Decode, sources)
    }

    /// Gives a range of the input, which only the checksums protect. It must lie within the input.
    pub fn read_range(
        manifest: &Manifest,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        range: impl RangeBounds<u64>,
    ) -> Result<Self, Error> {
        Self::new(manifest, Goal::Range(Span::new(range, manifest.input_len())?), sources)
    }

    /// Gives every byte of a range that can be had, and zeros for the rest, which
    /// [`Report::lost`](crate::stream::Report::lost) lists. For `..`, the hash is checked as far as
    /// the first lost stripe; elsewhere only the checksums are.
    pub fn salvage(
        manifest: &Manifest,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        range: impl RangeBounds<u64>,
    ) -> Result<Self, Error> {
        Self::new(manifest, Goal::Salvage(Span::new(range, manifest.input_len())?), sources)
    }

    /// Checks every byte of every source, and writes nothing: see [`health`](Self::health).
    pub fn verify(
        manifest: &Manifest,
        sources: impl IntoIterator<Item = impl Into<Source>>,
    ) -> Result<Self, Error> {
        Self::new(manifest, Goal::Verify, sources)
    }

    /// Gives the named shards, byte for byte as they were. Each one's last output is its trailer,
    /// which comes only if all before it has matched the shard's digest.
    pub fn repair(
        manifest: &Manifest,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        shards: &[usize],
    ) -> Result<Self, Error> {
        ShardSet::checked(shards, manifest.spec().shards())?;
        Self::new(manifest, Goal::Repair(shards.to_vec()), sources)
    }

    /// As [`repair`](Self::repair), but it gives up the shards that too little is left of, and goes
    /// on with the others. [`Report::unrepaired`](crate::stream::Report::unrepaired) lists them.
    /// It fails if none is left.
    pub fn repair_partly(
        manifest: &Manifest,
        sources: impl IntoIterator<Item = impl Into<Source>>,
        shards: &[usize],
    ) -> Result<Self, Error> {
        Ok(Self { is_partial: true, ..Self::repair(manifest, sources, shards)? })
    }

    /// Gives one helper's piece for regenerating shard `lost`.
    pub fn assist(
        manifest: &Manifest,
        helper: impl Into<Source>,
        lost: usize,
    ) -> Result<Self, Error> {
        Self::new(manifest, Goal::Assist(lost), [helper])
    }

    /// Gives shard `lost` from sources that are pieces for it.
    pub fn regenerate(
        manifest: &Manifest,
        pieces: impl IntoIterator<Item = impl Into<Source>>,
        lost: usize,
    ) -> Result<Self, Error> {
        ShardSet::checked(&[lost], manifest.spec().shards())?;
        Self::new(manifest, Goal::Regenerate(lost), pieces)
    }

    fn new(
        manifest: &Manifest,
        goal: Goal,
        sources: impl IntoIterator<Item = impl Into<Source>>,
    ) -> Result<Self, Error> {
        Self::with_sources(manifest, goal, sources.into_iter().map(Into::into).collect())
    }

    fn with_sources(manifest: &Manifest, goal: Goal, sources: Vec<Source>) -> Result<Self, Error> {
        let (layout, code) = (manifest.layout, Code::new(manifest.spec()));
        let mut window = Window::default();
        window.headers.extend((0..code.shards()).map(|shard| Header::of_shard(layout, shard)));
        let mut read = window.headers[0];
        match goal {
            Goal::Assist(lost) => {
                let transfer = code.assist(sources[0].shard, lost)?;
                window.headers[lost] = Header::of_piece(layout, &transfer, lost);
            }
            Goal::Regenerate(lost) => {
                for helper in (0..code.shards()).filter(|&helper| helper != lost) {
                    read = Header::of_piece(layout, &code.assist(helper, lost)?, lost);
                    window.headers[helper] = read;
                }
            }
            _ => {}
        }
        // Without the input's length, only the marks on the way can tell where it ends.
        if let (Some(span), Some(_)) = (goal.span(), manifest.end) {
            window.next = layout.stripe_at(span.start);
        }
        let is_hashing = match goal {
            // A new trailer needs the hash, and every shard's digest.
            Goal::Repair(_) => manifest.trailer.is_none(),
            _ => goal.span().is_some() && goal.is_whole(),
        };
        let (geometry, whole) = (Geometry::new(&code, layout), Part::whole(&read));
        let worker = Worker { goal, geometry, whole, is_hashing, benches: Mutex::default() };
        let router = Router::new(layout, layout.sub_block_len_for(manifest.longest_stripe()));
        let mut task = Self {
            ledger: Ledger::new(&worker),
            fetcher: Fetcher::new(Arc::new(worker), router, manifest.end),
            window,
            searches: Vec::new(),
            ends: Vec::new(),
            trailer: manifest.trailer.clone(),
            lookahead: Lookahead::LOCKSTEP,
            memory: Some(DEFAULT_MEMORY),
            expects_sources: false,
            is_partial: false,
            phase: Phase::Starting,
            is_entered: false,
            due: VecDeque::new(),
            bytes_written: 0,
            requests: 0,
        };
        sources.into_iter().try_for_each(|source| task.add_source(source).map(drop))?;
        Ok(task)
    }

    /// Sets how many bytes the stripes that are under way may take: 32 MiB by default. More makes
    /// for fewer and longer requests, up to 256 frames each.
    ///
    /// One stripe is the least, with a frame for each shard and each further copy. Plans come on
    /// top, and so does working space: up to a stripe in a repair, or when mending damaged blocks.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Takes its plans from `plans`, and leaves new ones there.
    #[must_use]
    pub fn with_plans(mut self, plans: &Plans) -> Self {
        self.fetcher.router.plans = plans.clone();
        self
    }

    pub(in crate::stream) fn with_pricing(mut self, pricing: Pricing) -> Self {
        self.fetcher.router.pricing = pricing;
        self
    }

    /// In place of [`with_memory`](Self::with_memory).
    pub(in crate::stream) fn set_lookahead(&mut self, lookahead: Lookahead) {
        (self.lookahead, self.memory) = (lookahead, None);
    }

    /// Adds a source, even once the task is under way, and returns its position. A verify then
    /// judges it only from there on.
    ///
    /// # Errors
    ///
    /// If the set has no such shard, or if it is the one to regenerate or assist. A piece is made
    /// from copies of one shard, so to assist, any other is an [`Error::ForeignPiece`].
    pub fn add_source(&mut self, source: impl Into<Source>) -> Result<usize, Error> {
        let source: Source = source.into();
        let (shard, position) = (source.shard, self.fetcher.links.len());
        let shards = self.fetcher.router.layout.spec.shards();
        match *self.goal() {
            Goal::Assist(lost) | Goal::Regenerate(lost) => {
                ShardSet::checked(&[shard, lost], shards)?
            }
            _ => ShardSet::checked(&[shard], shards)?,
        };
        // A piece is made from one shard, so only a further copy of that can be of use.
        if let (Goal::Assist(lost), Some(first)) = (self.goal(), self.fetcher.links.first())
            && first.source.shard != shard
        {
            let set_id = first.header.layout.set_id;
            return Err(Error::ForeignPiece { source: position, set_id, piece_for: *lost });
        }
        let header = self.window.headers[shard];
        let is_copy = self.fetcher.links.iter().any(|link| link.source.shard == shard);
        let lane = if is_copy { self.window.add_lane(header) } else { shard };
        self.fetcher.links.push(Link::new(source, position, lane, header));
        self.searches.push(Default::default());
        self.ends.push(Default::default());
        for stripe in self.window.at_hand().flat_map(|batch| batch.in_use()) {
            if stripe.is_unsolved() {
                // With no good mark, its length was a guess.
                stripe.len.take_if(|_| stripe.mark.is_none() && self.fetcher.end.is_none());
                stripe.effort = Effort::Plain;
                stripe.routes.clear();
                stripe.stir();
            }
        }
        Ok(position)
    }

    /// Says whether more sources may yet be [added](Self::add_source). While they may, the task
    /// waits rather than take a stripe for lost.
    pub fn expect_sources(&mut self, are_expected: bool) {
        self.expects_sources = are_expected;
    }

    /// The memory that a stripe under way can take.
    pub(in crate::stream) fn footprint(&self) -> usize {
        /// Of a frame's two lists of ranges, if it is read in one piece.
        const LISTS: usize = 128;

        let (worker, links) = (&self.fetcher.worker, &self.fetcher.links);
        let is_one_end = matches!(worker.goal, Goal::Assist(_) | Goal::Regenerate(_));
        let is_used = |lane: usize| {
            !is_one_end
                || worker.goal.made().contains(&lane)
                || links.iter().any(|l| l.lane == lane)
        };
        let lanes = self.window.headers.iter().enumerate();
        let frames = lanes.map(|(lane, header)| {
            size_of::<Frame>() + if is_used(lane) { LISTS + header.full_frame_len() } else { 0 }
        });
        let sums =
            if worker.is_hashing { StripeSums::footprint(&worker.geometry.layout) } else { 0 };
        size_of::<Stripe>() + frames.sum::<usize>() + sums
    }

    /// The stripes that it has to go through, if that is known.
    pub(in crate::stream) fn stripes(&self) -> Option<u64> {
        Some(self.last_stripe()?.saturating_sub(self.window.next) + 1)
    }

    pub(super) fn start(&mut self) {
        if let Some(memory) = self.memory {
            let stripes = (memory / self.footprint()).clamp(1, MOST_STRIPES);
            // What fits at once is best fetched at once.
            let fits =
                self.stripes().is_some_and(|all| all <= stripes.min(MOST_STRIPES / 2) as u64);
            self.lookahead = Lookahead::of(stripes, if fits { 1 } else { 2 });
        }
        let all = self.stripes().unwrap_or(1);
        self.fetcher.router.joined = all.min(self.lookahead.stripes as u64) as usize;
        self.frame_each(|header| header.to_bytes().to_vec());
        let is_idle = matches!(self.goal(), Goal::Repair(shards) if shards.is_empty());
        self.phase = if is_idle { Phase::Done } else { Phase::Solving };
    }
}
