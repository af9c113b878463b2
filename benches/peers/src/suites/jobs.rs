//! The operations of any of reknit's codes, each run once and checked before it is timed.

use anyhow::{Result, ensure};
use reknit::{Code, Kernel, Plan};
use rivals::{Arena, Batch, Operation, Shape, Task};

const LINE: usize = 64;

/// One operation, and the work in one call of it.
pub struct Job {
    pub batch: Batch,
    /// What its speed counts.
    pub bytes: usize,
    pub multiplications: usize,
    pub read: usize,
    pub written: usize,
}

/// A stripe of random input and the blocks that the portable kernel makes of it.
pub struct Stripe {
    code: Code,
    block_len: usize,
    input: Vec<u8>,
    blocks: Vec<Vec<u8>>,
}

impl Stripe {
    /// Blocks are `len` bytes, rounded up until each sub-block is whole cache lines.
    pub fn new(code: Code, len: usize, arena: &mut Arena) -> Result<Self> {
        let block_len = len.next_multiple_of(LINE * code.sub_blocks());
        let lens = [block_len / code.sub_blocks() * code.data_sub_blocks()];
        arena.scramble(&lens, |_| true);
        let input = arena.uneven_blocks(&lens)[0].to_vec();
        let mut blocks = vec![vec![0; block_len]; code.shards()];
        code.split(&input, &mut blocks)?;
        code.clone().with_kernel("portable".parse::<Kernel>()?).encode(&mut blocks)?;
        Ok(Self { code, block_len, input, blocks })
    }

    pub fn block_len(&self) -> usize {
        self.block_len
    }

    /// Encodes input that is already in its blocks. Counts the input.
    pub fn encode(&self, arena: &mut Arena) -> Result<Job> {
        let (code, len) = (self.code.clone(), self.block_len);
        arena.scramble(&vec![len; code.shards()], |_| true);
        code.split(&self.input, &mut arena.blocks(code.shards(), len))?;
        let batch = move |arena: &mut Arena, calls| {
            let mut blocks = arena.blocks(code.shards(), len);
            for _ in 0..calls {
                code.encode(&mut blocks).expect("the blocks fit the code");
            }
        };
        self.checked_encode(arena, Box::new(batch))
    }

    /// Copies input that lies after the blocks into them, and encodes it. Counts the input.
    pub fn copy_and_encode(&self, arena: &mut Arena) -> Result<Job> {
        let code = self.code.clone();
        let mut lens = vec![self.block_len; code.shards()];
        lens.push(self.input.len());
        arena.scramble(&lens, |_| true);
        arena.uneven_blocks(&lens)[code.shards()].copy_from_slice(&self.input);
        let batch = move |arena: &mut Arena, calls| {
            let mut blocks = arena.uneven_blocks(&lens);
            let input = blocks.pop().expect("the input is last");
            for _ in 0..calls {
                code.split(input, &mut blocks).expect("the input fits the blocks");
                code.encode(&mut blocks).expect("the blocks fit the code");
            }
        };
        self.checked_encode(arena, Box::new(batch))
    }

    fn checked_encode(&self, arena: &mut Arena, mut batch: Batch) -> Result<Job> {
        batch(arena, 1);
        let shards = self.code.shards();
        ensure!(
            arena.blocks(shards, self.block_len) == self.blocks,
            "{:?} encodes wrongly",
            self.code
        );
        let bytes = self.input.len();
        let multiplications = self.multiplications(self.code.encode_plan());
        Ok(Job {
            batch,
            bytes,
            multiplications,
            read: bytes,
            written: shards * self.block_len - bytes,
        })
    }

    /// Restores `lost` of the blocks that hold input. Counts the input.
    pub fn decode(&self, lost: usize, arena: &mut Arena) -> Result<Job> {
        let holders = Vec::from_iter(self.code.data_ranges(self.block_len).map(|r| r.shard));
        let shape = Shape::new(holders.len(), self.code.parity_shards());
        let scattered = Task { shape, len: self.block_len, operation: Operation::Decode { lost } };
        let lost = Vec::from_iter(scattered.targets().into_iter().map(|index| holders[index]));
        let plan = self.code.decode_plan(&self.all_but(&lost))?;
        let blocks = |shards: &[usize]| Vec::from_iter(shards.iter().map(|&s| &*self.blocks[s]));
        let job = self.job(arena, &plan, &blocks(plan.sources()), &blocks(plan.targets()))?;
        Ok(Job { bytes: self.input.len(), ..job })
    }

    /// The newcomer's end of a repair, from pieces that are gathered. Counts the block rebuilt.
    pub fn regenerate(&self, lost: usize, arena: &mut Arena) -> Result<Job> {
        let repair = self.code.repair(&[lost], &self.all_but(&[lost]))?;
        let mut pieces = Vec::new();
        for transfer in repair.transfers() {
            let mut piece = [vec![0; transfer.piece_len(self.block_len)]];
            transfer.plan().run(&[&self.blocks[transfer.helper()]], &mut piece)?;
            pieces.extend(piece);
        }
        let pieces = Vec::from_iter(pieces.iter().map(Vec::as_slice));
        self.job(arena, repair.plan(), &pieces, &[&self.blocks[lost]])
    }

    /// One helper's end of a repair. Counts the block that it holds.
    pub fn assist(&self, helper: usize, lost: usize, arena: &mut Arena) -> Result<Job> {
        let transfer = self.code.assist(helper, lost)?;
        let portable = self.code.clone().with_kernel("portable".parse()?).assist(helper, lost)?;
        let mut piece = [vec![0; transfer.piece_len(self.block_len)]];
        portable.plan().run(&[&self.blocks[helper]], &mut piece)?;
        let job = self.job(arena, transfer.plan(), &[&self.blocks[helper]], &[&piece[0]])?;
        let read = transfer.reads(self.block_len).map(|range| range.len()).sum();
        Ok(Job { bytes: self.block_len, read, ..job })
    }

    /// A job that runs `plan` on copies of `inputs`. Counts the outputs.
    fn job(
        &self,
        arena: &mut Arena,
        plan: &Plan,
        inputs: &[&[u8]],
        expected: &[&[u8]],
    ) -> Result<Job> {
        let lens = Vec::from_iter(inputs.iter().chain(expected).map(|buffer| buffer.len()));
        arena.scramble(&lens, |_| true);
        for (place, input) in arena.uneven_blocks(&lens).into_iter().zip(inputs) {
            place.copy_from_slice(input);
        }
        let (kept_plan, kept_lens, split) = (plan.clone(), lens.clone(), inputs.len());
        let mut batch: Batch = Box::new(move |arena, calls| {
            let mut buffers = arena.uneven_blocks(&kept_lens);
            let (inputs, outputs) = buffers.split_at_mut(split);
            for _ in 0..calls {
                kept_plan.run(inputs, outputs).expect("the buffers fit the plan");
            }
        });
        batch(arena, 1);
        ensure!(
            arena.uneven_blocks(&lens)[split..] == *expected,
            "{:?} gives wrong bytes",
            self.code
        );

        let (read, written) = (lens[..split].iter().sum(), lens[split..].iter().sum());
        Ok(Job {
            batch,
            bytes: written,
            multiplications: self.multiplications(plan),
            read,
            written,
        })
    }

    fn multiplications(&self, plan: &Plan) -> usize {
        plan.multiplications() * (self.block_len / self.code.sub_blocks())
    }

    fn all_but(&self, lost: &[usize]) -> Vec<usize> {
        (0..self.code.shards()).filter(|shard| !lost.contains(shard)).collect()
    }
}
