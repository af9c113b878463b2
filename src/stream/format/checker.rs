//! Making and checking the checksums of a frame.

use std::ops::Range;

use reknit_kernels::sums::Summer;

use super::groups::Groups;
use super::{CRC_LEN, Header, MARK_LEN, Mark, Part, RunSums, Slot, field, mix};

/// Holds the CRCs of one payload's cells, from which its checksums follow once the mark is known.
#[derive(Default)]
pub(in crate::stream) struct Checker {
    summer: Summer,
    crcs: Vec<[u8; CRC_LEN]>,
    message: Vec<u8>,
}

impl Checker {
    /// Goes over a whole payload, and in the same pass adds up the input in it for the hash.
    pub fn scan(&mut self, header: &Header, payload: &[u8], mut input: Option<RunSums>) {
        let cells = header.groups().cells;
        self.crcs.resize(cells, [0; CRC_LEN]);
        let cell_len = payload.len() / cells;
        for (cell, crc) in self.crcs.iter_mut().enumerate() {
            let bytes = &payload[cell * cell_len..][..cell_len];
            *crc = match input.as_mut().and_then(|input| input.of_sub_block(cell)) {
                Some(sums) => self.summer.crc_and_sum(bytes, sums),
                None => self.summer.crc(bytes),
            }
            .to_le_bytes();
        }
    }

    /// Goes over only a part of a payload.
    pub fn scan_part(&mut self, header: &Header, payload: &[u8], part: &Part) {
        let cells = header.groups().cells;
        self.crcs.resize(cells, [0; CRC_LEN]);
        let cell_len = payload.len() / cells;
        for cell in part.runs.iter().cloned().flatten() {
            let crc = self.summer.crc(&payload[cell * cell_len..][..cell_len]);
            self.crcs[cell] = crc.to_le_bytes();
        }
    }

    /// Fills `prefix` with the mark and checksums of the payload that was scanned.
    pub fn seal(&mut self, slot: Slot, mark: Mark, prefix: &mut [u8]) {
        prefix[..MARK_LEN].copy_from_slice(&slot.mark_bytes(mark));
        let (context, groups) = (slot.context(mark), slot.header.groups());
        for (group, checksum) in prefix[MARK_LEN..].chunks_exact_mut(CRC_LEN).enumerate() {
            checksum.copy_from_slice(&self.checksum(&context, groups, group));
        }
    }

    /// Whether a part that was scanned is intact, in a frame with this mark.
    pub fn holds(&mut self, slot: Slot, mark: Mark, prefix: &[u8], part: &Part) -> bool {
        part.groups.iter().all(|&group| self.group_holds(slot, mark, prefix, group))
    }

    /// The runs of cells that a checksum vouches for, in a payload that was scanned whole. They
    /// may overlap.
    pub fn intact_cells(&mut self, slot: Slot, mark: Mark, prefix: &[u8]) -> Vec<Range<usize>> {
        let groups = slot.header.groups();
        let intact = (0..groups.count()).filter(|&g| self.group_holds(slot, mark, prefix, g));
        intact.flat_map(|group| groups.runs(group)).collect()
    }

    fn group_holds(&mut self, slot: Slot, mark: Mark, prefix: &[u8], group: usize) -> bool {
        let checksum = self.checksum(&slot.context(mark), slot.header.groups(), group);
        checksum == field(prefix, MARK_LEN + group * CRC_LEN)
    }

    fn checksum(&mut self, context: &[u8], groups: Groups, group: usize) -> [u8; CRC_LEN] {
        self.message.clear();
        self.message.extend_from_slice(context);
        self.message.extend_from_slice(&(group as u16).to_le_bytes());
        for run in groups.runs(group) {
            self.message.extend_from_slice(self.crcs[run].as_flattened());
        }
        mix(0, &self.message).to_le_bytes()
    }
}
