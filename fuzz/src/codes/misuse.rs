//! Wrong counts, lengths and indices: each call succeeds, or fails having written nothing.

use arbitrary::Arbitrary;
use reknit::harness::Scenarios;
use reknit::{Code, Error, Family, ReedSolomon};

use crate::noise;

#[derive(Arbitrary, Debug)]
pub struct MisuseCase<'a> {
    call: Call,
    sub_block_len: u8,
    mistakes: Vec<Mistake>,
    alive: Vec<Number>,
    wanted: Vec<Number>,
    scenario: &'a [u8],
}

#[derive(Arbitrary, Debug)]
enum Call {
    Split { len: u16 },
    Join { len: u16 },
    Encode,
    Decode,
    Rebuild,
    Repair,
    Regenerate(Number),
    Assist { helper: Number, lost: Number },
    Margin,
    Buffers(BuffersCall),
}

#[derive(Arbitrary, Debug)]
enum BuffersCall {
    New { data: Number, parity: Number },
    Encode,
    Verify,
    Reconstruct,
    Correct,
    Update { shard: Number, offset: Number, old_len: u8, new_len: u8 },
}

#[derive(Arbitrary, Debug)]
enum Mistake {
    Resize { block: u8, len: u8 },
    ResizeAll { len: u8 },
    OneFewer,
    OneMore,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Number {
    Small(u8),
    Medium(u16),
    Huge(u8),
}

impl Number {
    fn get(&self) -> usize {
        match *self {
            Self::Small(number) => usize::from(number % 16),
            Self::Medium(number) => usize::from(number % 600),
            Self::Huge(below) => usize::MAX - usize::from(below),
        }
    }
}

impl MisuseCase<'_> {
    pub fn check(&self) {
        let scenarios = Scenarios::losses().with_families(Family::all());
        let scenario = scenarios.with_max_input_len(0).generate(self.scenario);
        let code = scenario.code();
        let len = usize::from(self.sub_block_len % 8) * code.sub_blocks();
        let mut blocks: Vec<Vec<u8>> = (0..code.shards()).map(|i| noise(i as u64, len)).collect();
        for mistake in &self.mistakes {
            match *mistake {
                Mistake::Resize { block, len } => (blocks.get_mut(usize::from(block)).into_iter())
                    .for_each(|b| b.resize(len.into(), 1)),
                Mistake::ResizeAll { len } => {
                    blocks.iter_mut().for_each(|b| b.resize(len.into(), 1))
                }
                Mistake::OneFewer => drop(blocks.pop()),
                Mistake::OneMore => blocks.push(vec![1; len]),
            }
        }
        let before = blocks.clone();
        if let Err(error) = self.call(code, &mut blocks) {
            assert!(blocks == before, "{code:?} wrote before failing with: {error}");
        }
    }

    fn call(&self, code: &Code, blocks: &mut [Vec<u8>]) -> Result<(), Error> {
        let alive: Vec<usize> = self.alive.iter().map(Number::get).collect();
        let wanted: Vec<usize> = self.wanted.iter().map(Number::get).collect();
        match &self.call {
            Call::Split { len } => code.split(&vec![2; usize::from(*len)], blocks),
            Call::Join { len } => code.join(blocks, &mut vec![2; usize::from(*len)]),
            Call::Encode => code.encode(blocks),
            Call::Decode => code.decode_plan(&alive)?.run_in_place(blocks),
            Call::Rebuild => code.rebuild_plan(&alive, &wanted)?.run_in_place(blocks),
            Call::Repair => {
                let repair = code.repair(&wanted, &alive)?;
                let (pieces, rest) =
                    blocks.split_at_mut(repair.transfers().len().min(blocks.len()));
                let outputs = wanted.len().min(rest.len());
                repair.plan().run(pieces, &mut rest[..outputs])
            }
            Call::Regenerate(lost) => {
                code.regenerate_plan(lost.get(), &alive)?.run_in_place(blocks)
            }
            Call::Assist { helper, lost } => {
                code.assist(helper.get(), lost.get())?.plan().run_in_place(blocks)
            }
            Call::Margin => {
                assert_eq!(code.spare_losses(&alive).is_some(), code.is_decodable(&alive));
                Ok(())
            }
            Call::Buffers(call) => {
                let code = ReedSolomon::new(code.data_shards(), code.parity_shards())?;
                call.call(&code, blocks, &alive, &wanted)
            }
        }
    }
}

impl BuffersCall {
    fn call(
        &self,
        code: &ReedSolomon,
        shards: &mut [Vec<u8>],
        lost: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        let (data, parity) = shards.split_at_mut(code.data_shards().min(shards.len()));
        match self {
            Self::New { data, parity } => ReedSolomon::new(data.get(), parity.get()).map(drop),
            Self::Encode => code.encode(data, parity),
            Self::Verify => code.verify(data, parity).map(drop),
            Self::Reconstruct => code.reconstruct_only(shards, lost, wanted),
            Self::Correct => code.correct(shards).map(drop),
            Self::Update { shard, offset, old_len, new_len } => {
                let (old, new) = (vec![1; usize::from(*old_len)], vec![2; usize::from(*new_len)]);
                code.update(shard.get(), offset.get(), &old, &new, parity)
            }
        }
    }
}
