//! Locating corrupt Reed-Solomon shards without checksums, held to what its documentation promises.

use arbitrary::Arbitrary;
use reknit::{Error, ReedSolomon};

use super::reed_solomon::Setup;
use crate::{noise, pick};

/// Rows without known structure are searched set by set, which is slow in wider codes.
const WIDEST_SEARCHED: usize = 13;

#[derive(Arbitrary, Debug)]
pub struct CorruptionCase {
    setup: Setup,
    most: Option<u8>,
    /// Moves the shards towards another codeword, which random errors almost never do.
    lure: Option<Lure>,
    garbles: Vec<Garble>,
}

#[derive(Arbitrary, Debug)]
struct Garble {
    shard: u8,
    offset: u16,
    len: u16,
}

#[derive(Arbitrary, Debug)]
struct Lure {
    data_shard: u8,
    offset: u16,
    shards: Vec<u8>,
}

impl CorruptionCase {
    pub fn check(&self) {
        let (code, generator) = (self.setup.code(), self.setup.generator());
        let is_searched = generator.is_none_or(|named| named == reknit::Generator::IsalVandermonde);
        if is_searched && code.shards() > WIDEST_SEARCHED {
            return;
        }
        let original = self.setup.shards(&code, 100_000 / code.shards());
        let mut shards = original.clone();
        if !shards[0].is_empty() {
            self.lure.iter().for_each(|lure| lure.apply(&code, &mut shards));
            self.garbles.iter().for_each(|garble| garble.apply(&mut shards));
        }
        let corrupt: Vec<usize> = (0..shards.len()).filter(|&i| shards[i] != original[i]).collect();

        let (k, m) = (code.data_shards(), code.parity_shards());
        let before = shards.clone();
        let (most, outcome) = match self.most.map(usize::from) {
            Some(most) => (most.min(m / 2), code.locate_corruption_up_to(&shards, most)),
            None => (m.saturating_sub(1) / 2, code.correct(&mut shards)),
        };
        match &outcome {
            Err(Error::NotMds) => assert!(generator.is_none_or(|named| !named.is_mds(k, m))),
            _ if corrupt.len() <= most => assert_eq!(outcome.as_ref(), Ok(&corrupt)),
            Ok(blamed) => assert!(corrupt.len() > m - most && blamed.len() <= most, "{blamed:?}"),
            Err(error) => assert_eq!(*error, Error::TooMuchCorruption { most }),
        }
        match outcome {
            Ok(_) if self.most.is_none() => {
                assert_eq!(code.verify(&shards[..k], &shards[k..]), Ok(true));
                assert!(corrupt.len() > most || shards == original, "corrected wrongly");
            }
            _ => assert!(shards == before, "changed by a call that corrected nothing"),
        }
    }
}

impl Garble {
    fn apply(&self, shards: &mut [Vec<u8>]) {
        let shard = &mut shards[usize::from(self.shard) % shards.len()];
        let offset = usize::from(self.offset) % shard.len();
        let len = 1 + usize::from(self.len) % (shard.len() - offset);
        oracle::add_multiple(&mut shard[offset..][..len], 1, &noise(self.len, len));
    }
}

impl Lure {
    /// Adds some of the m + 1 bytes of a lightest codeword to one column.
    fn apply(&self, code: &ReedSolomon, shards: &mut [Vec<u8>]) {
        let k = code.data_shards();
        let data_shard = usize::from(self.data_shard) % k;
        let offset = usize::from(self.offset) % shards[0].len();
        let parity: Vec<u8> = code.parity_rows().map(|row| row[data_shard]).collect();
        for shard in pick(&self.shards, (k..code.shards()).chain([data_shard])) {
            shards[shard][offset] ^= shard.checked_sub(k).map_or(1, |row| parity[row]);
        }
    }
}
