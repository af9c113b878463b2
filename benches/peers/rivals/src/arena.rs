//! One allocation that every contender of a cell works in.

const LINE: usize = 64;
const PAGE: usize = 4096;

/// What glibc keeps before an allocation, and aligns it to.
const HEADER: usize = 16;
const LEAST_MAPPED: usize = 128 << 10;

/// Where blocks lie relative to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Where glibc puts `Vec`s that are made one after another: sixteen bytes apart, or from
    /// 128 KiB on, each sixteen bytes into pages of its own.
    Vecs,
    /// On cache lines, one line apart, as consecutive aligned allocations are.
    Spaced,
    /// Back to back, so that blocks whose size is a power of two compete for cache sets.
    Packed,
    /// Each at a different odd offset from a cache line.
    Unaligned,
}

/// Random bytes that can be viewed as blocks.
pub struct Arena {
    bytes: Vec<u8>,
    layout: Layout,
    random: fastrand::Rng,
}

impl Arena {
    /// An empty arena, which grows to hold the blocks asked of it.
    pub fn new(layout: Layout) -> Self {
        Self { bytes: Vec::new(), layout, random: fastrand::Rng::with_seed(1) }
    }

    /// The first `count` blocks of `len` bytes.
    pub fn blocks(&mut self, count: usize, len: usize) -> Vec<&mut [u8]> {
        self.uneven_blocks(&vec![len; count])
    }

    /// Blocks of the given lengths. They keep their place and contents until the arena grows.
    pub fn uneven_blocks(&mut self, lens: &[usize]) -> Vec<&mut [u8]> {
        let layout = self.layout;
        let stride = |len: usize| match layout {
            Layout::Vecs if len >= LEAST_MAPPED => (HEADER + len).next_multiple_of(PAGE),
            Layout::Vecs => (HEADER + len).next_multiple_of(HEADER),
            Layout::Packed => len,
            Layout::Spaced | Layout::Unaligned => len.next_multiple_of(LINE) + LINE,
        };
        let needed = PAGE + lens.iter().map(|&len| stride(len)).sum::<usize>();
        if self.bytes.len() < needed {
            self.bytes = vec![0; needed];
            self.random.fill(&mut self.bytes);
        }

        let start = self.bytes.as_ptr().align_offset(PAGE);
        let mut rest = &mut self.bytes[start..];
        let mut blocks = Vec::with_capacity(lens.len());
        for (index, &len) in lens.iter().enumerate() {
            let offset = match layout {
                Layout::Vecs => HEADER,
                Layout::Spaced | Layout::Packed => 0,
                Layout::Unaligned => (1 + 6 * index) % LINE,
            };
            let slot = rest.split_off_mut(..stride(len)).expect("the arena holds every block");
            blocks.push(&mut slot[offset..offset + len]);
        }
        blocks
    }

    /// Fills the blocks that `which` picks with new random bytes, so that no earlier result can
    /// pass for a later one.
    pub fn scramble(&mut self, lens: &[usize], which: impl Fn(usize) -> bool) {
        let mut random = self.random.fork();
        for (index, block) in self.uneven_blocks(lens).into_iter().enumerate() {
            if which(index) {
                random.fill(block);
            }
        }
    }
}
