//! CRC-64/NVME by tables, for short messages and for processors with no carry-less multiply.
//!
//! The CRC is reflected: bit 63 of a remainder is the coefficient of 1, and bit 0 that of x^63.

pub(super) const POLYNOMIAL: u64 = 0xAD93_D235_94C9_3659_u64.reverse_bits();

/// `remainder` times x^`power`.
pub(super) const fn shifted(mut remainder: u64, mut power: usize) -> u64 {
    while power > 0 {
        remainder = (remainder >> 1) ^ ((remainder & 1) * POLYNOMIAL);
        power -= 1;
    }
    remainder
}

/// For each place in a word, what each byte there leaves once the word has passed.
static TABLES: [[u64; 256]; 8] = {
    let mut tables = [[0; 256]; 8];
    let mut entry = 0;
    while entry < 8 * 256 {
        let (place, byte) = (entry / 256, entry % 256);
        tables[place][byte] = shifted(byte as u64, 8 * (8 - place));
        entry += 1;
    }
    tables
};

/// The remainder after some more bytes.
#[inline]
pub(super) fn update(mut remainder: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    for &word in words {
        let bytes = (remainder ^ u64::from_le_bytes(word)).to_le_bytes();
        remainder = (0..8).fold(0, |sum, place| sum ^ TABLES[place][usize::from(bytes[place])]);
    }
    for &byte in rest {
        remainder = (remainder >> 8) ^ TABLES[7][usize::from(remainder as u8 ^ byte)];
    }
    remainder
}

pub(super) fn by_table(bytes: &[u8]) -> u64 {
    !update(!0, bytes)
}
