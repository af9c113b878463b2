//! Buffers that are laid out the same way for every code.

pub const CACHE_LINE: usize = 64;
/// Fills what a call should write, or must not read.
pub const SPOILED: u8 = 0xa5;

/// Each starts on a cache line, one line after the end of the one before, so that they do not
/// compete for cache sets. All lengths are multiples of [`CACHE_LINE`].
pub struct Buffers {
    bytes: Vec<u8>,
    count: usize,
    len: usize,
}

impl Buffers {
    pub fn new(count: usize, len: usize) -> Self {
        Self { bytes: vec![0; count * (len + CACHE_LINE) + CACHE_LINE], count, len }
    }

    /// One buffer, which can be [`cut`](Self::cut) in any of these ways.
    pub fn with_room_for(cuts: impl Iterator<Item = impl Iterator<Item = usize>>) -> Self {
        let room = cuts.map(|lens| lens.map(|len| len + CACHE_LINE).sum()).max();
        Self::new(1, room.unwrap_or(0))
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.start() + index * (self.len + CACHE_LINE)..][..self.len]
    }

    pub fn all_mut(&mut self) -> Vec<&mut [u8]> {
        self.cut(std::iter::repeat_n(self.len, self.count))
    }

    /// The same memory as buffers of other lengths.
    pub fn cut(&mut self, lens: impl Iterator<Item = usize>) -> Vec<&mut [u8]> {
        let start = self.start();
        let mut rest = &mut self.bytes[start..];
        let mut take = |len: usize| {
            &mut rest.split_off_mut(..len + CACHE_LINE).expect("room was made for them")[..len]
        };
        lens.map(&mut take).collect()
    }

    fn start(&self) -> usize {
        self.bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE
    }
}
