//! Equally long buffers that are laid out the same way for every code.

pub const CACHE_LINE: usize = 64;

/// Each starts on a cache line, one line after the end of the one before, so that they do not
/// compete for cache sets.
pub struct Buffers {
    bytes: Vec<u8>,
    count: usize,
    len: usize,
}

impl Buffers {
    /// `len` is a multiple of [`CACHE_LINE`].
    pub fn new(count: usize, len: usize) -> Self {
        Self { bytes: vec![0; count * (len + CACHE_LINE) + CACHE_LINE], count, len }
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.start() + index * self.stride()..][..self.len]
    }

    pub fn all_mut(&mut self) -> Vec<&mut [u8]> {
        let (start, stride) = (self.start(), self.stride());
        let slots = self.bytes[start..].chunks_mut(stride).take(self.count);
        slots.map(|slot| &mut slot[..self.len]).collect()
    }

    fn start(&self) -> usize {
        self.bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE
    }

    fn stride(&self) -> usize {
        self.len + CACHE_LINE
    }
}
