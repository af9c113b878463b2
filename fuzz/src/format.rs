//! Where things lie in a shard or piece, and how to make their checksums hold again, following
//! docs/format.md.

use std::ops::Range;

use crc_fast::crc64_nvme as crc;
use reknit::Spec;
use twox_hash::XxHash3_64;

pub const HEADER_LEN: usize = 96;
pub const MAGIC: &[u8] = b"\x89REKNIT\n";
pub const MARK_LEN: usize = 16;

const CHECKSUM_LEN: usize = 8;
const HEADER_BODY_LEN: usize = HEADER_LEN - CHECKSUM_LEN;

pub fn is_sealed_header(bytes: &[u8]) -> bool {
    let (body, checksum) = bytes.split_at(HEADER_BODY_LEN);
    body.starts_with(MAGIC) && crc(body).to_le_bytes() == checksum
}

pub fn seal_header(bytes: &mut [u8]) {
    let (body, checksum) = bytes.split_at_mut(HEADER_BODY_LEN);
    checksum.copy_from_slice(&crc(body).to_le_bytes());
}

/// The parts of an intact shard or piece.
pub struct Map {
    pub frames: Vec<Range<usize>>,
    pub trailer: Range<usize>,
    pub last_header: Range<usize>,
    cells: usize,
    /// The cells that each checksum of a frame covers.
    groups: Vec<Vec<usize>>,
}

impl Map {
    pub fn new(file: &[u8], spec: Spec, input_len: usize) -> Self {
        let sub_blocks = usize::from(u16::from_le_bytes([file[14], file[15]]));
        let sub_block_len = u64::from_le_bytes(file[32..40].try_into().unwrap()) as usize;
        let is_piece = file[12..14] != [0xFF; 2];
        let cells = if is_piece { 1 } else { sub_blocks };
        let radix = if cells <= spec.shards() { cells } else { spec.parity_shards() };
        let digits = if cells <= spec.shards() { 1 } else { cells.ilog(radix) as usize };
        let group = |group: usize| {
            let place_value = radix.pow((group / radix) as u32);
            (0..cells).filter(|cell| cell / place_value % radix == group % radix).collect()
        };
        let groups: Vec<Vec<usize>> = (0..radix * digits).map(group).collect();

        let mut end = HEADER_LEN;
        let mut next = |len: usize| {
            end += len;
            end - len..end
        };
        let stripe_len = sub_block_len * spec.data_sub_blocks();
        let frame = |stripe: usize| {
            let width =
                stripe_len.min(input_len - stripe * stripe_len).div_ceil(spec.data_sub_blocks());
            next(MARK_LEN + groups.len() * CHECKSUM_LEN + sub_blocks * width)
        };
        let frames = (0..=input_len / stripe_len).map(frame).collect();
        let trailer = next(24 + (spec.shards() + 1) * CHECKSUM_LEN);
        let map = Self { frames, trailer, last_header: next(HEADER_LEN), cells, groups };

        let mut resealed = file.to_vec();
        map.seal(&mut resealed);
        assert!(map.last_header.end == file.len() && resealed == file, "not the documented format");
        map
    }

    /// The mark and checksums at the start of each frame.
    pub fn prefix_len(&self) -> usize {
        MARK_LEN + self.groups.len() * CHECKSUM_LEN
    }

    /// Recomputes every checksum that the file is long enough for, but no hash or digest.
    pub fn seal(&self, file: &mut [u8]) {
        let Some((header, _)) = file.split_first_chunk_mut::<HEADER_LEN>() else { return };
        seal_header(header);
        let key = crc(&header[16..HEADER_BODY_LEN]).to_le_bytes();
        let owner = [&key, &header[10..14]].concat();
        for (stripe, frame) in (0u64..).zip(&self.frames) {
            if let Some(frame) = file.get_mut(frame.clone()) {
                self.seal_frame(&[&owner[..], &stripe.to_le_bytes(), &frame[..12]].concat(), frame);
            }
        }
        if let Some(trailer) = file.get_mut(self.trailer.clone()) {
            let (body, checksum) = trailer.split_last_chunk_mut().unwrap();
            *checksum = crc(&[&key, &*body].concat()).to_le_bytes();
        }
        file.get_mut(self.last_header.clone()).into_iter().for_each(seal_header);
    }

    fn seal_frame(&self, context: &[u8], frame: &mut [u8]) {
        let (prefix, payload) = frame.split_at_mut(self.prefix_len());
        prefix[12..MARK_LEN].copy_from_slice(&(XxHash3_64::oneshot(context) as u32).to_le_bytes());
        let cell_len = payload.len() / self.cells;
        let cell_sum = |cell: usize| crc(&payload[cell * cell_len..][..cell_len]).to_le_bytes();
        let cell_sums: Vec<[u8; CHECKSUM_LEN]> = (0..self.cells).map(cell_sum).collect();
        let checksums = prefix[MARK_LEN..].chunks_exact_mut(CHECKSUM_LEN);
        for ((number, cells), checksum) in (0u16..).zip(&self.groups).zip(checksums) {
            let mut message = [context, &number.to_le_bytes()].concat();
            cells.iter().for_each(|&cell| message.extend_from_slice(&cell_sums[cell]));
            checksum.copy_from_slice(&XxHash3_64::oneshot(&message).to_le_bytes());
        }
    }
}
