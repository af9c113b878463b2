//! The choices of one case.

/// Follows a fuzzer's bytes while they last, and then a sequence that they seed.
pub struct Dice<'a> {
    bytes: &'a [u8],
    state: u64,
}

impl<'a> Dice<'a> {
    pub fn new(seed: u64, bytes: &'a [u8]) -> Self {
        Self { bytes, state: seed }
    }

    pub fn below(&mut self, limit: usize) -> usize {
        if limit <= 256
            && let Some(&byte) = self.bytes.split_off_first()
        {
            self.state = self.state.wrapping_mul(257).wrapping_add(byte.into());
            return usize::from(byte) % limit;
        }
        (self.next() % limit as u64) as usize
    }

    /// Zeros say no, so that a fuzzer starts from a case in which nothing goes wrong.
    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn noise(&mut self, len: usize) -> Vec<u8> {
        let mut bytes =
            Vec::from_iter((0..len.div_ceil(8)).flat_map(|_| self.next().to_le_bytes()));
        bytes.truncate(len);
        bytes
    }

    /// SplitMix64.
    fn next(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }
}
