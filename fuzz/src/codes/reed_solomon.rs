//! Reed-Solomon on the caller's buffers, with every generator and with the caller's own rows.

use arbitrary::Arbitrary;
use reknit::{Generator, MAX_SHARDS, ReedSolomon};

use crate::{DIRT, ENOUGH_FOR_BUTTERFLIES, noise, pick};

const GENERATORS: [Generator; 5] = [
    Generator::Cauchy,
    Generator::IsalVandermonde,
    Generator::Backblaze,
    Generator::Jerasure,
    Generator::Zfec,
];

/// Bounds the oracle's work in one case.
const MOST_PRODUCTS: usize = 50_000;

/// A code, and data for it.
#[derive(Arbitrary, Debug)]
pub struct Setup {
    rows: Rows,
    data: u8,
    parity: u8,
    /// Each count is divided by a power of two, so that most codes are narrow.
    narrowing: u8,
    kernel: u8,
    len: u16,
    seed: u8,
}

#[derive(Arbitrary, Debug)]
enum Rows {
    Named(u8),
    /// Few bits make dependent rows likely.
    Own {
        mask: u8,
    },
}

impl Setup {
    pub fn generator(&self) -> Option<Generator> {
        match self.rows {
            Rows::Named(choice) => Some(GENERATORS[usize::from(choice) % GENERATORS.len()]),
            Rows::Own { .. } => None,
        }
    }

    pub fn code(&self) -> ReedSolomon {
        let shift = |bits: u8| [4, 5, 4, 5, 4, 3, 2, 0][usize::from(bits % 8)];
        let data = 1 + usize::from(self.data >> shift(self.narrowing));
        let parity = usize::from(self.parity >> shift(self.narrowing / 8)).min(MAX_SHARDS - data);
        let code = match self.rows {
            Rows::Named(_) => ReedSolomon::with_generator(data, parity, self.generator().unwrap()),
            Rows::Own { mask } => {
                let entries: Vec<u8> =
                    noise(self.seed, data * parity).iter().map(|e| e & mask).collect();
                ReedSolomon::with_parity_rows(data, &entries.chunks(data).collect::<Vec<_>>())
            }
        };
        code.unwrap().with_kernel(crate::kernel(self.kernel))
    }

    /// Random data shards of at most `longest` bytes, and their parity.
    pub fn shards(&self, code: &ReedSolomon, longest: usize) -> Vec<Vec<u8>> {
        let len = usize::from(self.len) % (longest + 1);
        let shard = |index: usize| noise(u64::from(self.seed) << 8 | index as u64, len);
        let mut shards: Vec<Vec<u8>> = (0..code.shards()).map(shard).collect();
        let (data, parity) = shards.split_at_mut(code.data_shards());
        code.encode(data, parity).unwrap();
        shards
    }
}

#[derive(Arbitrary, Debug)]
pub struct BuffersCase {
    setup: Setup,
    change: Change,
    wanted: Wanted,
    lost: Vec<u8>,
}

#[derive(Arbitrary, Debug)]
struct Change {
    shard: u8,
    offset: u16,
    len: u16,
}

#[derive(Arbitrary, Debug)]
enum Wanted {
    All,
    Data,
    First(u8),
}

impl BuffersCase {
    pub fn check(&self) {
        let code = self.setup.code();
        let entries = code.data_shards() * code.parity_shards().max(1);
        let mut shards =
            self.setup.shards(&code, (MOST_PRODUCTS / entries).clamp(ENOUGH_FOR_BUTTERFLIES, 3000));
        let (data, parity) = shards.split_at_mut(code.data_shards());
        self.change.apply(&code, data, parity);
        for (row, parity) in code.parity_rows().zip(&*parity) {
            assert!(oracle::combine(row, data, parity.len()) == *parity, "parity is wrong");
        }
        assert_eq!(code.verify(data, parity), Ok(true));
        self.check_incremental(&code, data, parity);
        self.check_reconstruct(&code, &shards);
    }

    fn check_incremental(&self, code: &ReedSolomon, data: &[Vec<u8>], expected: &[Vec<u8>]) {
        let mut parity = vec![vec![DIRT; data[0].len()]; expected.len()];
        let mut encoder = code.encoder(&mut parity).unwrap();
        for index in pick(&noise(self.setup.seed, data.len()), 0..data.len()) {
            encoder.add(index, &data[index]).unwrap();
        }
        encoder.finish().unwrap();
        assert!(parity == expected, "parity made one shard at a time is wrong");
    }

    fn check_reconstruct(&self, code: &ReedSolomon, original: &[Vec<u8>]) {
        let (k, n) = (code.data_shards(), code.shards());
        let lost = pick(&self.lost, 0..n);
        let wanted: Vec<usize> = match self.wanted {
            Wanted::All => lost.clone(),
            Wanted::Data => lost.iter().copied().filter(|&shard| shard < k).collect(),
            Wanted::First(count) => lost.iter().copied().take(count.into()).collect(),
        };
        let (mut shards, mut expected) = (original.to_vec(), original.to_vec());
        for &shard in &lost {
            shards[shard].fill(DIRT);
            if !wanted.contains(&shard) {
                (shards[shard], expected[shard]) = (Vec::new(), Vec::new());
            }
        }
        let before = shards.clone();
        let outcome = match self.wanted {
            Wanted::All => code.reconstruct(&mut shards, &lost),
            Wanted::Data => code.reconstruct_data(&mut shards, &lost),
            Wanted::First(_) => code.reconstruct_only(&mut shards, &lost, &wanted),
        };
        assert!(shards == if outcome.is_ok() { expected } else { before }, "after {outcome:?}");

        let identity = (0..k).map(|row| (0..k).map(|column| u8::from(row == column)).collect());
        let rows = identity.chain(code.parity_rows().map(<[u8]>::to_vec)).collect();
        let alive: Vec<usize> = (0..n).filter(|shard| !lost.contains(shard)).collect();
        let possible = oracle::Generator { rows, sub_blocks: 1 }.determines(&alive, &wanted);
        assert_eq!(outcome.is_ok(), possible, "{outcome:?}");
    }
}

impl Change {
    /// Overwrites part of a data shard, and updates the parity in place.
    fn apply(&self, code: &ReedSolomon, data: &mut [Vec<u8>], parity: &mut [Vec<u8>]) {
        let shard = usize::from(self.shard) % data.len();
        let offset = usize::from(self.offset) % (data[shard].len() + 1);
        let len = usize::from(self.len) % (data[shard].len() - offset + 1);
        let (old, new) = (data[shard][offset..][..len].to_vec(), noise(self.len, len));
        data[shard][offset..][..len].copy_from_slice(&new);
        let goes_unseen = old == new || code.parity_rows().all(|row| row[shard] == 0);
        assert_eq!(code.verify(data, parity), Ok(goes_unseen));
        code.update(shard, offset, &old, &new, parity).unwrap();
    }
}
