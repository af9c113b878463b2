//! Looking at a reader's marks before it is known what they belong to.

use std::io::Read;

use super::offset_reader::OffsetReader;
use crate::stream::format::{Header, MARK_LEN, Mark, Slot};

/// A read that fails finds no mark: whatever needs those bytes will meet the error again.
impl<R: Read> OffsetReader<R> {
    /// The bytes where the mark of `stripe` would be, in a file like that of `header`.
    pub fn mark_bytes(&mut self, header: &Header, stripe: u64) -> Option<[u8; MARK_LEN]> {
        let mut bytes = [0; MARK_LEN];
        (self.fill_at(header.frame_offset(stripe), &mut bytes).ok()? == MARK_LEN).then_some(bytes)
    }

    pub fn mark(&mut self, header: &Header, stripe: u64) -> Option<Mark> {
        Slot { header, stripe }.parse_mark(&self.mark_bytes(header, stripe)?)
    }

    /// The stripes whose marks are sampled to see whose frames these are: for a pipe the first, and
    /// for a file the first few, ever sparser ones, and the last few.
    pub fn samples(&self, header: &Header) -> Vec<u64> {
        let last = self.len().map_or(0, |len| header.last_stripe_within(len));
        let mut stripes: Vec<u64> = (0..=last.min(15))
            .chain((4..u64::BITS).map(|power| 1 << power).take_while(|&stripe| stripe < last))
            .chain(last.saturating_sub(2)..=last)
            .collect();
        stripes.sort_unstable();
        stripes.dedup();
        stripes
    }

    /// For each sibling of `known`, how many of the sampled marks are its own.
    pub fn votes(&mut self, known: &Header) -> Vec<usize> {
        let mut votes = vec![0; known.layout.spec.shards()];
        for stripe in self.samples(known) {
            let Some(bytes) = self.mark_bytes(known, stripe) else { continue };
            let owner = (0..votes.len()).find(|&shard| {
                let header = &Header { shard, ..*known };
                known.piece_for != Some(shard)
                    && Slot { header, stripe }.parse_mark(&bytes).is_some()
            });
            owner.into_iter().for_each(|shard| votes[shard] += 1);
        }
        votes
    }

    pub fn votes_for(&mut self, header: &Header) -> usize {
        self.votes(header)[header.shard]
    }

    /// Whether every mark is this header's, as far as one that says that it is the last.
    pub fn is_marked_throughout(&mut self, header: &Header) -> bool {
        let mut marks = (0..).map_while(|stripe| self.mark(header, stripe));
        marks.any(|mark| mark.len < header.layout.stripe_len())
    }
}
