//! A frame's place in its set, which its mark and checksums depend on.

use super::{Header, MARK_LEN, Mark, mix};

const MARK_CHECK_AT: usize = 12;

/// Where a frame belongs. Its checksums hold nowhere else.
#[derive(Clone, Copy)]
pub(in crate::stream) struct Slot<'a> {
    pub header: &'a Header,
    pub stripe: u64,
}

impl Slot<'_> {
    /// The bytes that start each of the frame's checksummed messages.
    pub(super) fn context(self, mark: Mark) -> [u8; 32] {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&self.header.layout.key.to_le_bytes());
        bytes[8..10].copy_from_slice(&(self.header.shard as u16).to_le_bytes());
        bytes[10..12].copy_from_slice(&self.header.piece_for_field().to_le_bytes());
        bytes[12..20].copy_from_slice(&self.stripe.to_le_bytes());
        bytes[20..24].copy_from_slice(&(mark.len as u32).to_le_bytes());
        bytes[24..].copy_from_slice(&mark.hash.to_le_bytes());
        bytes
    }

    pub(super) fn mark_bytes(self, mark: Mark) -> [u8; MARK_LEN] {
        let context = self.context(mark);
        let mut bytes = [0; MARK_LEN];
        bytes[..MARK_CHECK_AT].copy_from_slice(&context[context.len() - MARK_CHECK_AT..]);
        bytes[MARK_CHECK_AT..].copy_from_slice(&(mix(0, &context) as u32).to_le_bytes());
        bytes
    }

    /// The mark that starts `frame`, if it is intact and belongs here.
    pub fn parse_mark(self, frame: &[u8]) -> Option<Mark> {
        let bytes = frame.first_chunk()?;
        let mark = Mark::unchecked(bytes);
        let fits = mark.len <= self.header.layout.stripe_len();
        (fits && self.mark_bytes(mark) == *bytes).then_some(mark)
    }
}
