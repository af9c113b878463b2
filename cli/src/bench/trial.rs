//! One code's operations, timed one call at a time and checked after each.
//!
//! Before a call, whatever it should write is spoiled. Afterwards, that is compared with what the
//! portable kernel wrote. Neither step is timed.

use std::time::{Duration, Instant};

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reknit::{Code, Plan, Repair, Spec, Transfer};

use super::buffers::Buffers;
use super::measure::{Measurement, RepairCost};
use crate::error::{Error, Result};

/// A code with more shards than this repairs only so many, evenly spread.
const MOST_LOSSES: usize = 32;
/// Bounds the memory that timings take.
const MOST_SAMPLES: usize = 1 << 10;
const SPOILED: u8 = 0xa5;

pub struct Trial {
    code: Code,
    block_len: usize,
    input_len: usize,
    losses_survived: usize,
    expected: Buffers,
    /// Equal to `expected` between operations.
    blocks: Buffers,
    pieces: Buffers,
    decode_plan: Plan,
    encode: Stopwatch,
    decode: Stopwatch,
    losses: Vec<Loss>,
}

/// The repair of one shard.
struct Loss {
    shard: usize,
    repair: Repair,
    helpers: Vec<Helper>,
    newcomer: Stopwatch,
}

struct Helper {
    transfer: Transfer,
    read: usize,
    sent: usize,
    /// None for a helper that sends what it reads, and so computes nothing.
    computed: Option<ComputedPiece>,
}

struct ComputedPiece {
    expected: Vec<u8>,
    stopwatch: Stopwatch,
}

impl Trial {
    /// About the most memory that a trial takes, in blocks.
    pub fn blocks_held(spec: Spec) -> usize {
        let computed_pieces = spec.helpers().unwrap_or(0).div_ceil(spec.sub_blocks());
        3 * spec.shards() + spec.shards().min(MOST_LOSSES) * computed_pieces
    }

    pub fn new(code: Code, block_len: usize) -> Result<Self> {
        let shards = code.shards();
        let portable = code.clone().with_kernel("portable".parse().map_err(Error::usage)?);
        let mut expected = Buffers::new(shards, block_len);
        let mut random = SmallRng::seed_from_u64(1);
        expected.all_mut().into_iter().for_each(|block| random.fill_bytes(block));
        portable.encode(&mut expected.all_mut())?;
        let mut blocks = Buffers::new(shards, block_len);
        for (shard, block) in blocks.all_mut().into_iter().enumerate() {
            block.copy_from_slice(expected.get(shard));
        }

        let losses_survived = code.tolerance();
        // Spread out, because a run of neighbours can give a matrix that is cheaper to apply.
        let holders: Vec<usize> = code.data_ranges(block_len).map(|range| range.shard).collect();
        let count = losses_survived.min(holders.len());
        let lost: Vec<usize> = (0..count).map(|i| holders[i * holders.len() / count]).collect();
        let count = shards.min(MOST_LOSSES);
        let losses = (0..count).map(|i| Loss::new(&code, &portable, i * shards / count, &expected));
        Ok(Self {
            input_len: code.data_ranges(block_len).map(|range| range.bytes.len()).sum(),
            decode_plan: code.decode_plan(&all_but(&lost, shards))?,
            losses: losses.collect::<Result<_>>()?,
            pieces: Buffers::new(shards - 1, block_len),
            encode: Stopwatch::default(),
            decode: Stopwatch::default(),
            code,
            block_len,
            losses_survived,
            expected,
            blocks,
        })
    }

    /// Runs every operation at least once, giving a third of the time each to encoding, decoding
    /// and repair.
    pub fn run_for(&mut self, time: Duration) -> Result {
        for operation in [Self::encode, Self::decode, Self::repair] {
            let start = Instant::now();
            operation(self)?;
            while start.elapsed() < time / 3 {
                operation(self)?;
            }
        }
        Ok(())
    }

    fn encode(&mut self) -> Result {
        let mut blocks = self.blocks.all_mut();
        let mut inputs = vec![0..0; blocks.len()];
        self.code.data_ranges(self.block_len).for_each(|range| inputs[range.shard] = range.bytes);
        for (block, input) in blocks.iter_mut().zip(inputs) {
            block[..input.start].fill(SPOILED);
            block[input.end..].fill(SPOILED);
        }
        let plan = self.code.encode_plan();
        self.encode.time(|| plan.run_in_place(&mut blocks))?;
        self.check("encoding", plan.targets())
    }

    fn decode(&mut self) -> Result {
        let mut blocks = self.blocks.all_mut();
        self.decode_plan.targets().iter().for_each(|&shard| blocks[shard].fill(SPOILED));
        self.decode.time(|| self.decode_plan.run_in_place(&mut blocks))?;
        self.check("decoding", self.decode_plan.targets())
    }

    fn repair(&mut self) -> Result {
        for index in 0..self.losses.len() {
            let loss = &mut self.losses[index];
            let mut pieces = Vec::new();
            for (helper, buffer) in loss.helpers.iter_mut().zip(self.pieces.all_mut()) {
                let piece = &mut buffer[..helper.sent];
                if !helper.send(self.blocks.get(helper.transfer.helper()), piece)? {
                    return Err(wrong_bytes(&self.code, "a helper"));
                }
                pieces.push(piece);
            }
            let (shard, plan) = (loss.shard, loss.repair.plan());
            let mut rebuilt = [self.blocks.all_mut().swap_remove(shard)];
            rebuilt[0].fill(SPOILED);
            loss.newcomer.time(|| plan.run(&pieces, &mut rebuilt))?;
            self.check("the newcomer", &[shard])?;
        }
        Ok(())
    }

    fn check(&self, operation: &str, written: &[usize]) -> Result {
        let is_right = |&shard: &usize| self.blocks.get(shard) == self.expected.get(shard);
        if written.iter().all(is_right) { Ok(()) } else { Err(wrong_bytes(&self.code, operation)) }
    }

    pub fn measurement(&self) -> Measurement {
        let mean = |of: &dyn Fn(&Loss) -> f64| {
            self.losses.iter().map(of).sum::<f64>() / self.losses.len() as f64
        };
        let per_byte = |of: &dyn Fn(&Loss) -> f64| mean(of) / self.block_len as f64;
        let over_helpers = |of: fn(&Helper) -> f64, combine: fn(f64, f64) -> f64| {
            per_byte(&|loss| loss.helpers.iter().map(of).fold(0.0, combine))
        };
        let total = |of| over_helpers(of, std::ops::Add::add);
        let input_len = self.input_len as f64;
        Measurement {
            spec: self.code.spec(),
            block_len: self.block_len,
            storage_overhead: (self.code.shards() * self.block_len) as f64 / input_len,
            losses_survived: self.losses_survived,
            encode_bytes_per_second: input_len / self.encode.median(),
            decode_bytes_per_second: input_len / self.decode.median(),
            repair: RepairCost {
                helpers: mean(&|loss| loss.helpers.len() as f64),
                read: total(|helper| helper.read as f64),
                sent: total(|helper| helper.sent as f64),
                helper_seconds: total(Helper::seconds),
                slowest_helper_seconds: over_helpers(Helper::seconds, f64::max),
                newcomer_seconds: per_byte(&|loss| loss.newcomer.median()),
            },
        }
    }
}

impl Loss {
    fn new(code: &Code, portable: &Code, shard: usize, blocks: &Buffers) -> Result<Self> {
        let repair = code.repair(&[shard], &all_but(&[shard], code.shards()))?;
        let helpers = repair.transfers().iter().map(|transfer| {
            let reference = portable.assist(transfer.helper(), shard)?;
            Helper::new(transfer, &reference, blocks.get(transfer.helper()))
        });
        let helpers = helpers.collect::<Result<_>>()?;
        Ok(Self { shard, repair, helpers, newcomer: Stopwatch::default() })
    }
}

impl Helper {
    /// Makes the expected piece from nothing but the bytes that are counted as read.
    fn new(transfer: &Transfer, reference: &Transfer, block: &[u8]) -> Result<Self> {
        let read = transfer.reads(block.len()).map(|range| range.len()).sum();
        if transfer.is_verbatim() {
            return Ok(Self { transfer: transfer.clone(), read, sent: read, computed: None });
        }
        let mut visible = vec![SPOILED; block.len()];
        for range in transfer.reads(block.len()) {
            visible[range.clone()].copy_from_slice(&block[range]);
        }
        let mut expected = vec![0; transfer.piece_len(block.len())];
        reference.plan().run(&[visible], &mut [&mut expected])?;
        let sent = expected.len();
        let computed = Some(ComputedPiece { expected, stopwatch: Stopwatch::default() });
        Ok(Self { transfer: transfer.clone(), read, sent, computed })
    }

    /// Fills `piece`, and says whether it is right.
    fn send(&mut self, block: &[u8], piece: &mut [u8]) -> Result<bool> {
        let Some(ComputedPiece { expected, stopwatch }) = &mut self.computed else {
            let mut filled = 0;
            for range in self.transfer.reads(block.len()) {
                piece[filled..][..range.len()].copy_from_slice(&block[range.clone()]);
                filled += range.len();
            }
            return Ok(true);
        };
        piece.fill(SPOILED);
        let plan = self.transfer.plan();
        stopwatch.time(|| plan.run(&[block], &mut [&mut *piece]))?;
        Ok(piece == expected)
    }

    fn seconds(&self) -> f64 {
        self.computed.as_ref().map_or(0.0, |piece| piece.stopwatch.median())
    }
}

/// The durations of one operation's calls.
#[derive(Default)]
struct Stopwatch {
    seconds: Vec<f32>,
    calls: usize,
}

impl Stopwatch {
    fn time<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = call();
        // A coarse clock may not tick during a short call, and speeds must stay finite.
        let seconds = start.elapsed().as_secs_f32().max(1e-9);
        if self.seconds.len() < MOST_SAMPLES {
            self.seconds.push(seconds);
        } else {
            // Keeps a uniform sample of all calls, so that every round counts alike.
            let place =
                SmallRng::seed_from_u64(self.calls as u64).next_u64() % (self.calls as u64 + 1);
            if let Some(sample) = self.seconds.get_mut(place as usize) {
                *sample = seconds;
            }
        }
        self.calls += 1;
        result
    }

    fn median(&self) -> f64 {
        let mut seconds = self.seconds.clone();
        let middle = seconds.len() / 2;
        f64::from(*seconds.select_nth_unstable_by(middle, f32::total_cmp).1)
    }
}

fn all_but(lost: &[usize], shards: usize) -> Vec<usize> {
    (0..shards).filter(|shard| !lost.contains(shard)).collect()
}

fn wrong_bytes(code: &Code, operation: &str) -> Error {
    let (spec, kernel) = (code.spec(), code.kernel());
    Error::data(format!("{operation} gave wrong bytes for {spec} on the {kernel} kernel"))
        .hint("this is a fault in reknit or in this machine; try another --kernel and report it")
}

#[cfg(test)]
mod tests {
    use super::*;

    type Operation = fn(&mut Trial) -> Result;

    #[test]
    fn one_wrong_bit_fails_each_operation() {
        let cases: [(&str, Operation, usize, &str); 5] = [
            ("rs:3+2", Trial::encode, 0, "encoding"),
            ("mbr:3+2", Trial::encode, 0, "encoding"),
            ("rs:3+2", Trial::decode, 4, "decoding"),
            ("rs:3+2", Trial::repair, 1, "the newcomer"),
            ("msr:3+2", Trial::repair, 3, "a helper"),
        ];
        for (spec, operation, shard, culprit) in cases {
            let mut trial = Trial::new(spec.parse().unwrap(), 256).unwrap();
            // MSR's helpers compute their pieces for the last shard.
            trial.losses.reverse();
            operation(&mut trial).unwrap();
            trial.blocks.all_mut()[shard][0] ^= 1;
            let error = operation(&mut trial).unwrap_err().to_string();
            assert!(error.starts_with(culprit), "{spec}: {error}");
        }
    }
}
