//! XXH3-128 of long inputs, with seed 0, cut where its work can be shared out.
//!
//! ```text
//! for each KiB but the last:  state = scramble(state + sum(KiB))
//! hash = merge(state + sum(what is left, with its last 64 bytes keyed apart))
//! ```

use super::Summer;

/// The bytes that one [`KibSum`] stands for.
pub const KIB: usize = 1024;

/// The bytes that are added to the eight words of a sum at once.
pub(super) const ROW: usize = 64;

/// What one KiB, at a multiple of 1,024 bytes into an input, adds to the state of XXH3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct KibSum([u64; 8]);

/// The specification's default secret. Row r of a KiB is keyed by words r to r + 7.
pub(super) static SECRET: [u64; 24] = [
    0xBE4BA423396CFEB8,
    0x1CAD21F72C81017C,
    0xDB979083E96DD4DE,
    0x1F67B3B7A4A44072,
    0x78E5C0CC4EE679CB,
    0x2172FFCC7DD05A82,
    0x8E2443F7744608B8,
    0x4C263A81E69035E0,
    0xCB00C391BB52283C,
    0xA32E531B8B65D088,
    0x4EF90DA297486471,
    0xD8ACDEA946EF1938,
    0x3F349CE33F76FAA8,
    0x1D4F0BC7C7BBDCF9,
    0x3159B4CD4BE0518A,
    0x647378D9C97E9FC8,
    0xC3EBD33483ACC5EA,
    0xEB6313FAFFA081C5,
    0x49DAF0B751DD0D17,
    0x9E68D429265516D3,
    0xFCA1477D58BE162B,
    0xCE31D07AD1B8F88F,
    0x280416958F3ACB45,
    0x7E404BBBCAFBD7AF,
];

const PRIMES_32: [u64; 3] = [0x9E37_79B1, 0x85EB_CA77, 0xC2B2_AE3D];
const PRIMES_64: [u64; 5] = [
    0x9E37_79B1_85EB_CA87,
    0xC2B2_AE3D_27D4_EB4F,
    0x1656_67B1_9E37_79F9,
    0x85EB_CA77_C2B2_AE63,
    0x27D4_EB2F_1656_67C5,
];

/// Where in the secret, in bytes, each step finds its key.
const SCRAMBLE_KEY: usize = 128;
const LAST_ROW_KEY: usize = 121;
const LOW_HALF_KEY: usize = 11;
const HIGH_HALF_KEY: usize = 117;

/// XXH3 has other methods for inputs up to this long.
const LONGEST_SHORT_INPUT: usize = 240;

#[inline(always)]
fn key_at(offset: usize) -> [u64; 8] {
    let (first, bits) = (offset / 8, offset % 8 * 8);
    core::array::from_fn(|word| match bits {
        0 => SECRET[first + word],
        _ => SECRET[first + word] >> bits | SECRET[first + word + 1] << (64 - bits),
    })
}

impl KibSum {
    #[inline(always)]
    fn add_row(&mut self, row: &[u8; ROW], key: [u64; 8]) {
        for (lane, &word) in row.as_chunks().0.iter().enumerate() {
            let word = u64::from_le_bytes(word);
            let keyed = word ^ key[lane];
            self.0[lane] = self.0[lane].wrapping_add((keyed & 0xFFFF_FFFF) * (keyed >> 32));
            self.0[lane ^ 1] = self.0[lane ^ 1].wrapping_add(word);
        }
    }

    /// Adds the whole rows of `bytes`, which are at most a KiB.
    fn add_rows(&mut self, bytes: &[u8]) {
        for (index, row) in bytes.as_chunks().0.iter().enumerate() {
            self.add_row(row, key_at(8 * index));
        }
    }

    #[inline]
    fn absorb(&mut self, sums: &[Self]) {
        let (mut state, key) = (self.0, key_at(SCRAMBLE_KEY));
        for sum in sums {
            for lane in 0..8 {
                let word = state[lane].wrapping_add(sum.0[lane]);
                state[lane] = (word ^ word >> 47 ^ key[lane]).wrapping_mul(PRIMES_32[0]);
            }
        }
        self.0 = state;
    }

    fn merge(&self, key: [u64; 8], start: u64) -> u64 {
        let keyed = |lane: usize| u128::from(self.0[lane] ^ key[lane]);
        let products = (0..4).map(|pair| keyed(2 * pair) * keyed(2 * pair + 1));
        let sum = products.fold(start, |sum, wide| sum.wrapping_add((wide ^ wide >> 64) as u64));
        let mixed = (sum ^ sum >> 37).wrapping_mul(0x1656_6791_9E37_79F9);
        mixed ^ mixed >> 32
    }
}

pub(super) fn sum_each(bytes: &[u8], sums: &mut [KibSum]) {
    for (kib, sum) in bytes.chunks_exact(KIB).zip(sums) {
        *sum = KibSum::default();
        sum.add_rows(kib);
    }
}

/// The running XXH3-128 of an input, whose value can be had at any point.
#[derive(Clone)]
pub struct LongHash {
    summer: Summer,
    state: KibSum,
    len: u64,
    /// The last row that `state` has taken in, then the bytes that it has not. They wait even as
    /// a whole KiB, since the input's last is treated apart.
    recent: [u8; ROW + KIB],
    waiting: usize,
}

impl LongHash {
    /// Of no bytes yet.
    pub fn new(summer: Summer) -> Self {
        let ([a, b, c], [d, e, f, g, h]) = (PRIMES_32, PRIMES_64);
        let state = KibSum([c, d, e, f, g, b, h, a]);
        Self { summer, state, len: 0, recent: [0; ROW + KIB], waiting: 0 }
    }

    /// Takes in the next bytes.
    pub fn add(&mut self, bytes: &[u8]) {
        let (first, rest) = bytes.split_at(bytes.len().min((KIB - self.waiting) % KIB));
        self.wait(first);
        let (whole, last) = rest.split_at(rest.len() / KIB * KIB);
        let mut sums = [KibSum::default(); 16];
        for bytes in whole.chunks(sums.len() * KIB) {
            let sums = &mut sums[..bytes.len() / KIB];
            self.summer.sum(bytes, sums);
            self.add_summed(bytes, sums);
        }
        if !last.is_empty() {
            self.absorb_waiting();
            self.wait(last);
        }
    }

    /// As [`add`](Self::add), for bytes whose sums are known. It looks only at their end.
    ///
    /// # Panics
    ///
    /// Unless the input so far is whole KiBs, and there is exactly one more for each of `sums`.
    pub fn add_summed(&mut self, bytes: &[u8], sums: &[KibSum]) {
        assert!(self.waiting.is_multiple_of(KIB) && bytes.len() == sums.len() * KIB);
        let Some((_, earlier)) = sums.split_last() else { return };
        self.absorb_waiting();
        self.state.absorb(earlier);
        let kept = bytes.len().min(ROW + KIB);
        self.recent[ROW + KIB - kept..].copy_from_slice(&bytes[bytes.len() - kept..]);
        self.waiting = KIB;
        self.len += bytes.len() as u64;
    }

    fn wait(&mut self, bytes: &[u8]) {
        self.recent[ROW + self.waiting..][..bytes.len()].copy_from_slice(bytes);
        self.waiting += bytes.len();
        self.len += bytes.len() as u64;
    }

    /// Either no bytes are waiting, or a whole KiB.
    fn absorb_waiting(&mut self) {
        if core::mem::take(&mut self.waiting) == KIB {
            let mut sum = [KibSum::default()];
            self.summer.sum(&self.recent[ROW..], &mut sum);
            self.state.absorb(&sum);
            self.recent.copy_within(KIB.., 0);
        }
    }

    /// The hash of the input so far. If that is 240 bytes or fewer, `short` is asked for it.
    pub fn value(&self, short: impl FnOnce(&[u8]) -> u128) -> u128 {
        let waiting = &self.recent[ROW..][..self.waiting];
        if self.len <= LONGEST_SHORT_INPUT as u64 {
            return short(waiting);
        }
        let last_row = self.recent[self.waiting..].first_chunk().expect("a row precedes them");
        let mut state = self.state;
        state.add_rows(&waiting[..waiting.len() - 1]);
        state.add_row(last_row, key_at(LAST_ROW_KEY));
        let low = state.merge(key_at(LOW_HALF_KEY), self.len.wrapping_mul(PRIMES_64[0]));
        let high = state.merge(key_at(HIGH_HALF_KEY), !self.len.wrapping_mul(PRIMES_64[1]));
        u128::from(high) << 64 | u128::from(low)
    }
}
