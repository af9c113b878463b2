//! An encoded stripe, and checks that damage it and put it right.

use proptest::test_runner::{Config, RngSeed};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use reknit::{Code, Error, Plan, Repair, Transfer};

/// What unread and unwritten bytes hold, so that a plan which relies on them is caught.
const DIRT: u8 = 0xA5;

pub fn code(spec: &str) -> Code {
    spec.parse().unwrap_or_else(|error| panic!("{spec}: {error}"))
}

/// Every set of `size` numbers below `items`.
pub fn subsets(items: usize, size: usize) -> Vec<Vec<usize>> {
    let Some(smaller) = size.checked_sub(1) else { return vec![Vec::new()] };
    let ending_in =
        |last| subsets(last, smaller).into_iter().map(move |set| [set, vec![last]].concat());
    (smaller..items).flat_map(ending_in).collect()
}

/// Whether to sample the long sweeps, as a run under an emulator must.
pub fn is_short() -> bool {
    std::env::var_os("REKNIT_SHORT_TESTS").is_some()
}

/// All of `cases`, or in a short run a handful from throughout them.
pub fn sweep<T>(cases: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    let cases: Vec<T> = cases.into_iter().collect();
    let stride = if is_short() { cases.len().div_ceil(4).max(1) } else { 1 };
    cases.into_iter().step_by(stride)
}

/// The same `cases` on every run, or a tenth of them in a short one.
pub fn seeded(cases: u32) -> Config {
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::with_cases(if is_short() { cases / 10 } else { cases })
    }
}

pub fn all_but(code: &Code, shards: &[usize]) -> Vec<usize> {
    (0..code.shards()).filter(|shard| !shards.contains(shard)).collect()
}

pub struct Stripe {
    pub code: Code,
    pub input: Vec<u8>,
    pub blocks: Vec<Vec<u8>>,
}

impl Stripe {
    pub fn new(spec: &str) -> Self {
        Self::random(code(spec), 3, 1)
    }

    pub fn random(code: Code, sub_block_len: usize, seed: u64) -> Self {
        let mut input = vec![0; code.data_sub_blocks() * sub_block_len];
        SmallRng::seed_from_u64(seed).fill(&mut input[..]);
        let mut blocks = vec![vec![DIRT; code.block_len(input.len())]; code.shards()];
        code.split(&input, &mut blocks).unwrap();
        code.encode(&mut blocks).unwrap();
        Self { code, input, blocks }
    }

    pub fn block_len(&self) -> usize {
        self.blocks[0].len()
    }

    /// Fails if the library does; panics if it gives wrong bytes.
    pub fn decode(&self, alive: &[usize]) -> Result<(), Error> {
        let mut blocks = self.blocks.clone();
        for lost in all_but(&self.code, alive) {
            blocks[lost].fill(DIRT);
        }
        self.code.decode_plan(alive)?.run_in_place(&mut blocks).unwrap();
        let mut output = vec![DIRT; self.input.len()];
        self.code.join(&blocks, &mut output).unwrap();
        assert!(output == self.input, "{} decodes wrongly from {alive:?}", self.code.spec());
        Ok(())
    }

    pub fn rebuild(&self, alive: &[usize], wanted: &[usize]) -> Result<(), Error> {
        let plan = self.code.rebuild_plan(alive, wanted)?;
        assert!(plan.sources().iter().all(|source| alive.contains(source)));
        let inputs: Vec<_> = plan.sources().iter().map(|&s| self.blocks[s].clone()).collect();
        self.check_plan(&plan, &inputs, wanted);
        Ok(())
    }

    /// The piece that a helper makes when it has read no more than it said that it would.
    pub fn piece(&self, transfer: &Transfer) -> Vec<u8> {
        let block = &self.blocks[transfer.helper()];
        let mut partial = vec![DIRT; block.len()];
        let mut read = Vec::new();
        for range in transfer.reads(block.len()) {
            partial[range.clone()].copy_from_slice(&block[range.clone()]);
            read.extend_from_slice(&block[range]);
        }
        let mut piece = vec![DIRT; transfer.piece_len(block.len())];
        transfer.plan().run(&[partial], &mut [&mut piece]).unwrap();
        assert!(!transfer.is_verbatim() || piece == read);
        piece
    }

    /// Returns the bytes of all pieces together.
    pub fn regenerate(&self, lost: usize, helpers: &[usize]) -> usize {
        let plan = self.code.regenerate_plan(lost, helpers).unwrap();
        assert!(plan.sources().iter().all(|source| helpers.contains(source)));
        let piece_of = |&helper: &usize| self.piece(&self.code.assist(helper, lost).unwrap());
        let pieces: Vec<_> = plan.sources().iter().map(piece_of).collect();
        self.check_plan(&plan, &pieces, &[lost]);
        pieces.concat().len()
    }

    /// Carries out `repair`, and returns what it sent, in blocks.
    pub fn carry_out(&self, repair: &Repair, lost: &[usize]) -> f64 {
        let pieces: Vec<_> = repair.transfers().iter().map(|t| self.piece(t)).collect();
        self.check_plan(repair.plan(), &pieces, lost);
        let sent = pieces.concat().len();
        assert_eq!(repair.bytes_sent(self.block_len()), sent);

        let mut held: Vec<usize> = repair.transfers().iter().map(Transfer::helper).collect();
        assert!(held.iter().all(|helper| !lost.contains(helper)));
        for step in repair.steps() {
            assert!(step.sources().iter().all(|source| held.contains(source)), "{repair:?}");
            held.extend(step.rebuilds());
        }
        assert!(lost.iter().all(|shard| held.contains(shard)));
        sent as f64 / self.block_len() as f64
    }

    /// Repairs `lost` from all other shards, and returns what that sent, in blocks.
    pub fn repair(&self, lost: &[usize]) -> f64 {
        self.carry_out(&self.code.repair(lost, &all_but(&self.code, lost)).unwrap(), lost)
    }

    fn check_plan(&self, plan: &Plan, inputs: &[Vec<u8>], wanted: &[usize]) {
        assert_eq!(plan.targets(), wanted);
        let mut outputs = vec![vec![DIRT; self.block_len()]; wanted.len()];
        plan.run(inputs, &mut outputs).unwrap();
        for (&shard, output) in wanted.iter().zip(&outputs) {
            let (spec, sources) = (self.code.spec(), plan.sources());
            assert!(*output == self.blocks[shard], "{spec}: wrong {shard} from {sources:?}");
        }
    }
}
