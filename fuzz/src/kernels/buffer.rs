//! Buffers at any alignment, with something at each end to notice a stray access.

use arbitrary::Arbitrary;
use reknit::Kernel;

const MARGIN: u8 = 0x3C;

#[derive(Arbitrary, Clone, Copy, Debug, Hash)]
pub struct Placement {
    offset: u8,
    /// How much further into its allocation each buffer starts than the one before.
    stagger: Option<u8>,
    /// AddressSanitizer sees reads past an allocation; a margin sees stores that it cannot.
    has_end_margin: bool,
}

pub struct Buffer {
    allocation: Box<[u8]>,
    start: usize,
    len: usize,
}

impl Buffer {
    pub fn new(content: &[u8], placement: Placement, index: usize) -> Self {
        let stagger = usize::from(placement.stagger.unwrap_or(0));
        let start = (usize::from(placement.offset) + index * stagger) % 64;
        let end_margin = if placement.has_end_margin { 64 } else { 0 };
        let allocation = [&[MARGIN; 64][..start], content, &[MARGIN; 64][..end_margin]].concat();
        Self { allocation: allocation.into(), start, len: content.len() }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.allocation[self.start..][..self.len]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.allocation[self.start..][..self.len]
    }

    pub fn assert_holds(&self, expected: &[u8], kernel: Kernel) {
        let first_wrong = || self.bytes().iter().zip(expected).position(|(a, b)| a != b);
        assert!(self.bytes() == expected, "{kernel}: byte {:?} of {}", first_wrong(), self.len);
        for margin in [&self.allocation[..self.start], &self.allocation[self.start + self.len..]] {
            assert_eq!(margin, &[MARGIN; 64][..margin.len()], "{kernel} wrote outside a buffer");
        }
    }
}
