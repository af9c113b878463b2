//! One stripe of any code: encode, lose shards, then decode and repair by every route.

use arbitrary::Arbitrary;
use oracle::Generator;
use reknit::harness::{Scenario, Scenarios, Trial};
use reknit::{Code, Error, Family, Plan, Survivor, Transfer};

use crate::{DIRT, noise};

/// Codes with more sub-blocks of data than this are too slow for the oracle.
const ORACLE_LIMIT: usize = 48;

#[derive(Arbitrary, Debug)]
pub struct StripeCase<'a> {
    encode_kernel: u8,
    decode_kernel: u8,
    /// Of the survivors' order and costs.
    seed: u8,
    /// How many of the lost shards to leave unrepaired.
    unwanted: u8,
    scenario: &'a [u8],
}

struct Stripe<'a> {
    code: Code,
    trial: Trial<'a>,
    block_len: usize,
    alive: Vec<usize>,
    generator: Option<Generator>,
}

impl StripeCase<'_> {
    pub fn check(&self) {
        let scenarios = Scenarios::losses().with_families(Family::all());
        let scenario = scenarios.with_max_input_len(8000).generate(self.scenario);
        let on_kernel = |choice| scenario.code().clone().with_kernel(crate::kernel(choice));
        let encoder = on_kernel(self.encode_kernel);
        let blocks = encode(&encoder, scenario.input());
        let generator = (encoder.data_sub_blocks() <= ORACLE_LIMIT).then(|| generator_of(&encoder));
        if let Some(generator) = &generator {
            check_is_linear(generator, &scenario, &blocks);
        }

        let block_len = blocks[0].len();
        let trial = scenario.apply(blocks);
        let (mut alive, mut wanted) = (trial.intact().to_vec(), trial.harmed());
        let mut random = fastrand::Rng::with_seed(self.seed.into());
        if self.seed != 0 {
            random.shuffle(&mut alive);
            random.shuffle(&mut wanted);
        }
        wanted.truncate(wanted.len() - usize::from(self.unwanted) % wanted.len().max(1));
        let costs: &[u32] =
            if self.seed.is_multiple_of(2) { &[1] } else { &[0, 1, 2, 10, u32::MAX] };
        let price = |&shard: &usize| Survivor::new(shard, costs[random.usize(..costs.len())]);
        let survivors: Vec<Survivor> = alive.iter().map(price).collect();

        let stripe =
            Stripe { code: on_kernel(self.decode_kernel), trial, block_len, alive, generator };
        stripe.check_margin();
        stripe.check_decode(scenario.input().len());
        stripe.check_rebuild(&wanted);
        stripe.check_repair(&wanted, &survivors);
        wanted.first().into_iter().for_each(|&lost| stripe.check_regenerate(lost));
    }
}

fn encode(code: &Code, input: &[u8]) -> Vec<Vec<u8>> {
    let mut blocks = vec![vec![DIRT; code.block_len(input.len())]; code.shards()];
    code.split(input, &mut blocks).unwrap();
    code.encode(&mut blocks).unwrap();
    blocks
}

/// Encoding the identity matrix gives the generator.
fn generator_of(code: &Code) -> Generator {
    let size = code.data_sub_blocks();
    let identity: Vec<u8> = (0..size * size).map(|at| u8::from(at / size == at % size)).collect();
    let rows = encode(code, &identity).concat().chunks(size).map(<[u8]>::to_vec).collect();
    Generator { rows, sub_blocks: code.sub_blocks() }
}

/// Checks the last column, which the kernels' tails compute.
fn check_is_linear(generator: &Generator, scenario: &Scenario, blocks: &[Vec<u8>]) {
    let width = blocks[0].len() / generator.sub_blocks;
    if width == 0 {
        return;
    }
    let byte = |index: usize| [*scenario.input().get(index * width + width - 1).unwrap_or(&0)];
    let column: Vec<[u8; 1]> = (0..scenario.code().data_sub_blocks()).map(byte).collect();
    for (row, sub_block) in generator.rows.iter().zip(blocks.iter().flat_map(|b| b.chunks(width))) {
        assert_eq!(oracle::combine(row, &column, 1), sub_block[width - 1..], "{scenario}");
    }
}

impl Stripe<'_> {
    fn block(&self, shard: usize) -> &[u8] {
        self.trial.shards()[shard].as_deref().expect("only survivors are read")
    }

    /// The trial takes the code's word for what is decodable, so that is checked apart.
    fn check_margin(&self) {
        let Self { code, alive, trial, .. } = self;
        let spare = code.spare_losses(alive);
        assert_eq!(spare.is_some(), trial.is_recoverable(), "{trial:?}");
        let spec = code.spec();
        let is_mds = match spec.generator() {
            Some(generator) => generator.is_mds(spec.data_shards(), spec.parity_shards()),
            None => {
                matches!(spec.family(), Family::Msr | Family::Mbr | Family::Clay | Family::Less)
            }
        };
        if is_mds {
            assert_eq!(spare, alive.len().checked_sub(spec.data_shards()), "{trial:?}");
        }
        if let Some(generator) = &self.generator {
            let left = &alive[spare.unwrap_or(0)..];
            assert_eq!(generator.is_decodable(left), spare.is_some(), "{trial:?}: {left:?}");
        }
    }

    fn check_decode(&self, len: usize) {
        let or_dirt = |shard: &Option<Vec<u8>>| shard.clone().unwrap_or(vec![DIRT; self.block_len]);
        let mut blocks: Vec<Vec<u8>> = self.trial.shards().iter().map(or_dirt).collect();
        let outcome = self.code.decode_plan(&self.alive).map(|plan| {
            plan.run_in_place(&mut blocks).unwrap();
            let mut output = vec![DIRT; len];
            self.code.join(&blocks, &mut output).unwrap();
            output
        });
        assert_eq!(outcome.is_ok(), self.trial.is_recoverable(), "{:?}", self.trial);
        self.trial.check_decode(outcome).unwrap();
    }

    fn check_rebuild(&self, wanted: &[usize]) {
        let outcome = self.code.rebuild_plan(&self.alive, wanted).map(|plan| {
            let blocks: Vec<&[u8]> =
                plan.sources().iter().map(|&shard| self.block(shard)).collect();
            self.run(&plan, &blocks)
        });
        self.judge(wanted, &outcome);
    }

    fn check_repair(&self, wanted: &[usize], survivors: &[Survivor]) {
        let outcome = self.code.repair(wanted, survivors).map(|repair| {
            let pieces: Vec<Vec<u8>> = repair.transfers().iter().map(|t| self.piece(t)).collect();
            assert_eq!(repair.bytes_sent(self.block_len), pieces.iter().map(Vec::len).sum());
            self.run(repair.plan(), &pieces)
        });
        self.judge(wanted, &outcome);
    }

    fn check_regenerate(&self, lost: usize) {
        let outcome = self.code.regenerate_plan(lost, &self.alive).map(|plan| {
            let piece = |&helper: &usize| self.piece(&self.code.assist(helper, lost).unwrap());
            self.run(&plan, &plan.sources().iter().map(piece).collect::<Vec<_>>())
        });
        match (self.code.spec().helpers(), &outcome) {
            (Some(needed), _) if self.alive.len() < needed => assert!(outcome.is_err()),
            (_, Err(Error::MissingHelpers { missing, .. })) => {
                assert!(missing.iter().all(|shard| !self.alive.contains(shard)));
                let with_them = [&self.alive[..], missing].concat();
                self.code.regenerate_plan(lost, &with_them).unwrap();
            }
            _ => self.judge(&[lost], &outcome),
        }
    }

    /// What a helper sends, having read no more than it said that it would.
    fn piece(&self, transfer: &Transfer) -> Vec<u8> {
        let (block, mut read) = (self.block(transfer.helper()), Vec::new());
        let mut partial = noise(0u8, self.block_len);
        for range in transfer.reads(self.block_len) {
            partial[range.clone()].copy_from_slice(&block[range.clone()]);
            read.extend_from_slice(&block[range]);
        }
        let mut piece = vec![DIRT; transfer.piece_len(self.block_len)];
        transfer.plan().run(&[partial], &mut [&mut piece]).unwrap();
        assert!(!transfer.is_verbatim() || piece == read, "{transfer:?}");
        piece
    }

    fn run(&self, plan: &Plan, inputs: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
        let mut outputs = vec![vec![DIRT; self.block_len]; plan.targets().len()];
        plan.run(inputs, &mut outputs).unwrap();
        outputs
    }

    fn judge(&self, wanted: &[usize], outcome: &Result<Vec<Vec<u8>>, Error>) {
        for (index, &shard) in wanted.iter().enumerate() {
            self.trial.check_repair(shard, outcome.as_ref().map(|blocks| &blocks[index])).unwrap();
        }
        // A local repair must work even when the whole input is beyond recovery.
        if let Some(generator) = &self.generator
            && matches!(self.code.spec().family(), Family::Hsrc | Family::Lrc)
        {
            let possible = generator.determines(&self.alive, wanted);
            assert_eq!(outcome.is_ok(), possible, "{:?}: {wanted:?}", self.trial);
        }
    }
}
