//! The crate reed-solomon-simd: an FFT over GF(2^16) that copies its inputs into its own buffer.

use anyhow::{Context, Result, ensure};
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::{Arena, Batch, Operation, Shape, Task, one_off};

/// Longer blocks go through in parts, which keeps its passes over its own buffer in cache.
const PART_LEN: usize = 64 << 10;

/// Whether it can do the task at all: its symbols have two bytes.
pub fn supports(task: Task) -> bool {
    task.len.is_multiple_of(2)
}

enum Coder {
    Encoder(ReedSolomonEncoder),
    Decoder(ReedSolomonDecoder),
}

#[derive(Clone, Copy, PartialEq)]
enum Results {
    CopyOut,
    /// A caller could use them where they are, so the copy is not charged.
    Leave,
}

struct Job {
    task: Task,
    part_len: usize,
    coder: Coder,
}

impl Job {
    fn new(task: Task) -> Result<Self> {
        let Shape { k, m } = task.shape;
        let part_len = if task.len.is_multiple_of(PART_LEN) { PART_LEN } else { task.len };
        let coder = match task.operation {
            Operation::Encode => Coder::Encoder(ReedSolomonEncoder::new(k, m, part_len)?),
            Operation::Decode { .. } => Coder::Decoder(ReedSolomonDecoder::new(k, m, part_len)?),
        };
        Ok(Self { task, part_len, coder })
    }

    fn run(&mut self, arena: &mut Arena, calls: usize, results: Results) -> Result<()> {
        let mut buffers = self.task.buffers(arena);
        let (k, sources, targets) = (self.task.shape.k, self.task.sources(), self.task.targets());
        for start in (0..calls).flat_map(|_| (0..self.task.len).step_by(self.part_len)) {
            let part = start..start + self.part_len;
            let mut deliver = |index: usize, result: Option<&[u8]>| {
                let result = std::hint::black_box(result).context("a result is missing")?;
                if results == Results::CopyOut {
                    buffers.outputs[index][part.clone()].copy_from_slice(result);
                }
                anyhow::Ok(())
            };
            let inputs = buffers.inputs.iter().map(|block| &block[part.clone()]);
            let mut indices = 0..targets.len();
            match &mut self.coder {
                Coder::Encoder(encoder) => {
                    for input in inputs {
                        encoder.add_original_shard(input)?;
                    }
                    let parity = encoder.encode()?;
                    indices.try_for_each(|index| deliver(index, parity.recovery(index)))?;
                }
                Coder::Decoder(decoder) => {
                    for (&shard, input) in sources.iter().zip(inputs) {
                        match shard.checked_sub(k) {
                            None => decoder.add_original_shard(shard, input)?,
                            Some(parity) => decoder.add_recovery_shard(parity, input)?,
                        }
                    }
                    let data = decoder.decode()?;
                    indices.try_for_each(|index| {
                        deliver(index, data.restored_original(targets[index]))
                    })?;
                }
            }
        }
        Ok(())
    }
}

/// No other library shares its field, so the check is a round trip: the opposite operation must
/// leave the blocks as they are.
pub fn batch(task: Task, arena: &mut Arena) -> Result<Batch> {
    let Shape { k, m } = task.shape;
    let mut job = Job::new(task)?;
    task.scramble_targets(arena);
    job.run(arena, 1, Results::CopyOut)?;

    let compared = task.targets().len().min(k);
    let operation = match task.operation {
        Operation::Encode => Operation::Decode { lost: k.min(m) },
        Operation::Decode { .. } => Operation::Encode,
    };
    let opposite = Task { operation, ..task };
    let outputs = opposite.buffers(arena).outputs;
    let expected = Vec::from_iter(outputs[..compared].iter().map(|block| block.to_vec()));
    opposite.scramble_targets(arena);
    Job::new(opposite)?.run(arena, 1, Results::CopyOut)?;
    ensure!(opposite.buffers(arena).outputs[..compared] == expected, "wrong output for {task:?}");

    let results = if job.part_len < task.len { Results::CopyOut } else { Results::Leave };
    Ok(Box::new(move |arena, calls| {
        job.run(arena, calls, results).expect("it worked when it was checked");
    }))
}

/// Through one reused decoder. The results stay in its buffer, so it allocates nothing.
pub fn one_off_batch(shape: Shape, len: usize, arena: &mut Arena) -> Result<Batch> {
    let mut decoder = ReedSolomonDecoder::new(shape.k, shape.m, len)?;
    one_off::batch(shape, len, arena, move |shards, _, deliver| {
        for (shard, bytes) in shards.iter().enumerate() {
            match (bytes, shard.checked_sub(shape.k)) {
                (None, _) => {}
                (Some(bytes), None) => decoder.add_original_shard(shard, bytes)?,
                (Some(bytes), Some(parity)) => decoder.add_recovery_shard(parity, bytes)?,
            }
        }
        decoder.decode()?.restored_original_iter().for_each(|(_, shard)| deliver(shard));
        Ok(())
    })
}
