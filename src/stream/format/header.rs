//! The header, which starts and ends every shard and piece.

use super::groups::Groups;
use super::layout::BadLayout;
use super::{CRC_LEN, Layout, MARK_LEN, Trailer, crc, field};
use crate::stream::Error;
use crate::{Code, Transfer};

/// The version of the format that this library writes, and the latest that it reads.
pub const FORMAT_VERSION: u16 = 1;

pub(in crate::stream) const HEADER_LEN: usize = 96;

const MAGIC: [u8; 8] = *b"\x89REKNIT\n";
const VERSION_AT: usize = 8;
const SHARD_AT: usize = 10;
const PIECE_FOR_AT: usize = 12;
const SUB_BLOCKS_AT: usize = 14;
const LAYOUT_AT: usize = 16;
const CRC_AT: usize = HEADER_LEN - CRC_LEN;
const NOT_A_PIECE: u16 = 0xFFFF;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::stream) struct Header {
    pub layout: Layout,
    /// In a piece, the helper.
    pub shard: usize,
    pub piece_for: Option<usize>,
    /// In each frame.
    pub sub_blocks: usize,
}

impl Header {
    pub const BAD_SUB_BLOCKS: &str = "the count of sub-blocks does not fit the code";

    pub fn of_shard(layout: Layout, shard: usize) -> Self {
        let sub_blocks = layout.spec.sub_blocks();
        Self { layout, shard, piece_for: None, sub_blocks }
    }

    /// Of the piece that `transfer` makes for regenerating `lost`.
    pub fn of_piece(layout: Layout, transfer: &Transfer, lost: usize) -> Self {
        // With sub-blocks of one byte, bytes are sub-blocks.
        let sub_blocks = transfer.piece_len(layout.spec.sub_blocks());
        Self { layout, shard: transfer.helper(), piece_for: Some(lost), sub_blocks }
    }

    /// Of another shard of the set, or of its piece for the same shard, which may differ in size.
    pub fn of_sibling(&self, shard: usize) -> Option<Self> {
        let Some(lost) = self.piece_for else { return Some(Self::of_shard(self.layout, shard)) };
        let transfer = Code::new(self.layout.spec).assist(shard, lost).ok()?;
        Some(Self::of_piece(self.layout, &transfer, lost))
    }

    /// Whether both are shards of one set, or both its pieces for one shard.
    pub fn is_sibling_of(&self, other: &Self) -> bool {
        self.layout == other.layout && self.piece_for == other.piece_for
    }

    pub fn to_bytes(self) -> [u8; HEADER_LEN] {
        let mut bytes = [0; HEADER_LEN];
        let mut put = |at: usize, field: &[u8]| bytes[at..][..field.len()].copy_from_slice(field);
        put(0, &MAGIC);
        put(VERSION_AT, &FORMAT_VERSION.to_le_bytes());
        put(SHARD_AT, &(self.shard as u16).to_le_bytes());
        put(PIECE_FOR_AT, &self.piece_for_field().to_le_bytes());
        put(SUB_BLOCKS_AT, &(self.sub_blocks as u16).to_le_bytes());
        put(LAYOUT_AT, &self.layout.to_bytes());
        let crc = crc(&bytes[..CRC_AT]);
        bytes[CRC_AT..].copy_from_slice(&crc.to_le_bytes());
        bytes
    }

    /// Parses what `source` gave when asked for [`HEADER_LEN`] bytes.
    pub fn parse(bytes: &[u8], source: usize) -> Result<Self, Error> {
        if !bytes.starts_with(&MAGIC) {
            return Err(Error::NotAShard { source });
        }
        // Every version keeps this checksum, which tells a newer version from a damaged byte.
        if bytes.len() != HEADER_LEN || crc(&bytes[..CRC_AT]).to_le_bytes() != bytes[CRC_AT..] {
            return Err(Error::DamagedHeader { source });
        }
        let number = |at| u16::from_le_bytes(field(bytes, at));
        let invalid = |reason| Error::BadHeader { source, reason };
        match number(VERSION_AT) {
            0 => return Err(invalid("there is no format version 0")),
            FORMAT_VERSION => {}
            version => return Err(Error::NewerVersion { source, version }),
        }
        let layout = Layout::parse(&field(bytes, LAYOUT_AT)).map_err(|error| match error {
            BadLayout::UnknownCode(spec) => Error::UnknownCode { source, spec },
            BadLayout::SubBlockLen => invalid("a stripe's blocks must total 1 byte to 64 MiB"),
        })?;
        let header = Self {
            layout,
            shard: number(SHARD_AT).into(),
            piece_for: Some(number(PIECE_FOR_AT)).filter(|&n| n != NOT_A_PIECE).map(usize::from),
            sub_blocks: number(SUB_BLOCKS_AT).into(),
        };
        header.check().map_err(invalid)?;
        Ok(header)
    }

    fn check(&self) -> Result<(), &'static str> {
        let spec = self.layout.spec;
        if self.shard.max(self.piece_for.unwrap_or(0)) >= spec.shards() {
            return Err("the code has no shard of that index");
        }
        if self.piece_for == Some(self.shard) {
            return Err("a piece cannot be for the shard that it is from");
        }
        let fewest = if self.piece_for.is_some() { 1 } else { spec.sub_blocks() };
        if !(fewest..=spec.sub_blocks()).contains(&self.sub_blocks) {
            return Err(Self::BAD_SUB_BLOCKS);
        }
        Ok(())
    }

    pub(super) fn piece_for_field(&self) -> u16 {
        self.piece_for.map_or(NOT_A_PIECE, |shard| shard as u16)
    }

    pub(super) fn groups(&self) -> Groups {
        Groups::new(self.layout.spec, if self.piece_for.is_some() { 1 } else { self.sub_blocks })
    }

    /// The bytes before a frame's payload: its mark and checksums.
    pub fn prefix_len(&self) -> usize {
        MARK_LEN + self.groups().count() * CRC_LEN
    }

    /// The payload of a frame whose stripe holds `len` input bytes.
    pub fn payload_len(&self, len: usize) -> usize {
        self.sub_blocks * self.layout.sub_block_len_for(len)
    }

    /// The frame of a stripe that holds `len` input bytes.
    pub fn frame_len(&self, len: usize) -> usize {
        self.prefix_len() + self.payload_len(len)
    }

    pub fn full_frame_len(&self) -> usize {
        self.frame_len(self.layout.stripe_len())
    }

    /// Offsets saturate: one that no file can reach reads as the end of the file.
    pub fn frame_offset(&self, stripe: u64) -> u64 {
        stripe.saturating_mul(self.full_frame_len() as u64).saturating_add(HEADER_LEN as u64)
    }

    /// Where the frame of a stripe that holds `len` input bytes ends.
    pub fn frame_end(&self, stripe: u64, len: usize) -> u64 {
        self.frame_offset(stripe).saturating_add(self.frame_len(len) as u64)
    }

    /// The last stripe whose frame could start within a file of this length.
    pub fn last_stripe_within(&self, file_len: u64) -> u64 {
        file_len.saturating_sub(HEADER_LEN as u64) / self.full_frame_len() as u64
    }

    pub fn trailer_offset(&self, input_len: u64) -> u64 {
        let last = self.layout.stripe_at(input_len);
        self.frame_end(last, self.layout.len_of(last, input_len))
    }

    /// The trailer and the header's copy after it.
    pub fn tail_len(&self) -> usize {
        Trailer::len(&self.layout) + HEADER_LEN
    }

    /// Zeros stand in for a trailer that a helper has lost.
    pub fn tail(&self, trailer: Option<&Trailer>) -> Vec<u8> {
        let zeros = || vec![0; Trailer::len(&self.layout)];
        let mut tail = trailer.map_or_else(zeros, |trailer| trailer.to_bytes(&self.layout));
        tail.extend(self.to_bytes());
        tail
    }

    /// The trailer that starts `bytes`, which lie at `offset`. It counts only where its own length
    /// puts it, so it cannot claim absent data.
    pub fn trailer_at(&self, offset: u64, bytes: &[u8]) -> Option<Trailer> {
        Trailer::parse(&self.layout, bytes)
            .filter(|trailer| self.trailer_offset(trailer.input_len) == offset)
    }

    pub fn file_len(&self, input_len: u64) -> Option<u64> {
        self.trailer_offset(input_len).checked_add(self.tail_len() as u64)
    }
}
