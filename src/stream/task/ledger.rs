//! What is carried from each stripe to the next: the hash, the digests, and the account of damage.

use super::batch::Batch;
use super::link::Link;
use super::route::Aim;
use super::stripe::{Effort, Verdict};
use super::work::Worker;
use crate::Code;
use crate::stream::cache::Cache;
use crate::stream::format::{Digest, InputHasher, Trailer};
use crate::stream::{Error, Fault, Lost};

pub(super) struct Ledger {
    /// For as long as every stripe so far has gone into it.
    hasher: Option<InputHasher>,
    /// Of the frames that were made, for each shard.
    digests: Vec<Digest>,
    /// When verifying, which reads on past it.
    has_wrong_hash: bool,
    margins: Cache<Vec<usize>, Option<usize>>,
    intact_shards: Vec<usize>,
    pub stripes: u64,
    pub spare_losses: Option<usize>,
    pub first_lost_stripe: Option<u64>,
    pub lost: Lost,
    pub bytes_read: u64,
    pub bytes_sent: u64,
}

impl Ledger {
    pub fn new(worker: &Worker) -> Self {
        Self {
            hasher: worker.is_hashing.then(InputHasher::new),
            digests: vec![Digest::default(); worker.geometry.layout.spec.shards()],
            has_wrong_hash: false,
            margins: Cache::default(),
            intact_shards: Vec::new(),
            stripes: 0,
            spare_losses: Some(usize::MAX),
            first_lost_stripe: None,
            lost: Lost::default(),
            bytes_read: 0,
            bytes_sent: 0,
        }
    }

    pub fn is_hashing(&self) -> bool {
        self.hasher.is_some()
    }

    /// Takes in the next stripe, which is solved, and checks it against the hash in its mark.
    pub fn enter(&mut self, worker: &Worker, batch: &Batch, index: usize) -> Result<(), Error> {
        let (stripe, geometry) = (&batch.stripes[index], &worker.geometry);
        let (len, route) = (stripe.len.unwrap_or(0), &stripe.routes[0]);
        self.stripes += 1;
        self.bytes_sent += (route.sent * geometry.layout.sub_block_len_for(len)) as u64;
        for (lane, digest) in self.digests.iter_mut().enumerate() {
            if route.aim == Aim::Recode || worker.goal.made().contains(&lane) {
                let lane = &batch.lanes[lane];
                digest.add(&lane.frames(index)[..lane.header.prefix_len()]);
            }
        }
        if stripe.effort == Effort::Salvaged {
            self.first_lost_stripe.get_or_insert(stripe.number);
            (self.hasher, self.spare_losses, self.has_wrong_hash) = (None, None, false);
        } else if route.aim == Aim::Shards {
            self.hasher = None;
        }
        let Some(hasher) = &mut self.hasher else { return Ok(()) };
        let extents = geometry.extents(len, 0..len);
        let input = extents.map(|extent| &batch.lanes[extent.shard].block(index)[extent.in_block]);
        hasher.add_stripe(input, &stripe.sums);
        self.has_wrong_hash |= stripe.mark.is_none_or(|mark| mark.hash != hasher.value() as u64);
        // Verifying reads on, since the digests may name the shard that is to blame.
        if self.has_wrong_hash && !worker.goal.is_verify() {
            return Err(Error::HashMismatch);
        }
        Ok(())
    }

    /// Notes what was wrong with each source's frame of a stripe.
    pub fn note_faults(links: &mut [Link], batch: &Batch, index: usize) {
        let stripe = &batch.stripes[index];
        // A frame that was looked for in the wrong place is not to blame.
        for link in links.iter_mut().filter(|link| stripe.frames[link.lane].shift == link.shift) {
            match stripe.frames[link.lane].verdict {
                Verdict::Damaged | Verdict::Unmarked | Verdict::Mended => {
                    link.faults.add(Fault::Blocks { count: 1, first_stripe: stripe.number });
                }
                Verdict::Truncated => link.faults.add(Fault::Truncated),
                _ => {}
            }
        }
    }

    /// Notes how much a stripe that was read whole has to spare, and its share of each digest.
    pub fn audit(&mut self, code: &Code, links: &mut [Link], batch: &Batch, index: usize) {
        self.intact_shards.clear();
        for link in links {
            if batch.stripes[index].frames[link.lane].verdict == Verdict::Intact {
                link.digest.add(&batch.lanes[link.lane].frames(index)[..link.header.prefix_len()]);
                link.intact_frames += 1;
                self.intact_shards.push(link.source.shard);
            }
        }
        let intact = &self.intact_shards;
        let margin = self.margins.get_or_make(intact, || code.spare_losses(intact));
        // A stripe that decodes with too few whole blocks has none to spare.
        self.spare_losses = self.spare_losses.min(margin.or(Some(0)));
    }

    /// Checks all the stripes together. With no trailer left, the last mark has had to do.
    pub fn check_input(&self, trailer: Option<&Trailer>) -> Result<(), Error> {
        let hashes = self.hasher.as_ref().zip(trailer);
        if self.has_wrong_hash || hashes.is_some_and(|(ours, its)| ours.value() != its.input_hash) {
            return Err(Error::HashMismatch);
        }
        Ok(())
    }

    /// The trailer of a set whose every stripe was decoded and encoded again.
    pub fn trailer(&self, input_len: u64) -> Option<Trailer> {
        Some(Trailer::new(input_len, self.hasher.as_ref()?.value(), &self.digests))
    }

    /// Fails unless the frames made for `shard` are those of the original.
    pub fn check_digest(&self, shard: usize, trailer: &Trailer) -> Result<(), Error> {
        if self.digests[shard].value() != trailer.digests[shard] {
            return Err(Error::DigestMismatch { shard });
        }
        Ok(())
    }
}
