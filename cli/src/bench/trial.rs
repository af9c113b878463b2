//! One code's operations, timed one call at a time and checked after each.
//!
//! Before a call, whatever it should write is spoiled. Afterwards, that is compared with what the
//! portable kernel wrote. Neither step is timed.

use std::time::{Duration, Instant};

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reknit::{Code, Plan, Spec};

use super::buffers::{Buffers, SPOILED};
use super::outage::{Outage, all_but};
use super::repair::{RepairCost, TimedRepair};
use super::stopwatch::{Quartile, Stopwatch};
use crate::error::{Error, Result};

/// What one code costs on one thread. Speeds count bytes of input, and lengths are of one stripe.
#[derive(Clone, Copy)]
pub struct Measurement {
    pub input_len: usize,
    pub rebuilt_len: usize,
    /// Bytes stored for each byte of input.
    pub storage_overhead: f64,
    pub losses_survived: usize,
    pub encode_bytes_per_second: f64,
    /// With as many data shards lost as the code always survives.
    pub decode_bytes_per_second: f64,
    /// A mean over which shards are lost and away.
    pub repair: RepairCost,
}

impl Measurement {
    /// Bytes rebuilt in a second of the helpers' and the newcomer's CPU time together.
    pub fn repair_bytes_per_second(&self) -> f64 {
        self.rebuilt_len as f64 / self.repair.cpu_seconds()
    }
}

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
    repairs: Vec<TimedRepair>,
}

impl Trial {
    /// About the most memory that a trial takes, in blocks.
    pub fn blocks_held(spec: Spec, outage: Outage) -> usize {
        let computed_pieces =
            (outage.lost * spec.helpers().unwrap_or(0)).div_ceil(spec.sub_blocks());
        3 * spec.shards() + outage.measured_patterns(spec) * computed_pieces
    }

    pub fn new(code: Code, block_len: usize, outage: Outage) -> Result<Self> {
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
        let repairs = (outage.patterns(code.spec()).iter())
            .map(|pattern| TimedRepair::new(&code, &portable, pattern, &expected))
            .collect::<Result<Vec<_>>>()?;
        Ok(Self {
            input_len: code.data_ranges(block_len).map(|range| range.bytes.len()).sum(),
            decode_plan: code.decode_plan(&all_but(&lost, shards))?,
            pieces: Buffers::with_room_for(repairs.iter().map(TimedRepair::piece_lens)),
            repairs,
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
        for index in 0..self.repairs.len() {
            let repair = &mut self.repairs[index];
            let mut pieces = self.pieces.cut(repair.piece_lens());
            if !repair.make_pieces(&self.blocks, &mut pieces)? {
                return Err(wrong_bytes(&self.code, "a helper"));
            }
            repair.rebuild(&pieces, &mut self.blocks)?;
            self.check("the newcomer", self.repairs[index].lost())?;
        }
        Ok(())
    }

    fn check(&self, operation: &str, written: &[usize]) -> Result {
        let is_right = |&shard: &usize| self.blocks.get(shard) == self.expected.get(shard);
        if written.iter().all(is_right) { Ok(()) } else { Err(wrong_bytes(&self.code, operation)) }
    }

    /// What the code would cost if every call took as long as it did at `quartile`.
    pub fn measurement(&self, quartile: Quartile, outage: Outage, seek: Duration) -> Measurement {
        let input_len = self.input_len as f64;
        let costs = self.repairs.iter().map(|repair| repair.cost(quartile, seek));
        Measurement {
            input_len: self.input_len,
            rebuilt_len: outage.lost * self.block_len,
            storage_overhead: (self.code.shards() * self.block_len) as f64 / input_len,
            losses_survived: self.losses_survived,
            encode_bytes_per_second: input_len / self.encode.seconds(quartile),
            decode_bytes_per_second: input_len / self.decode.seconds(quartile),
            repair: RepairCost::mean(&Vec::from_iter(costs)),
        }
    }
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
            let mut trial =
                Trial::new(spec.parse().unwrap(), 256, Outage { lost: 1, absent: 0 }).unwrap();
            // MSR's helpers compute their pieces for the last shard.
            trial.repairs.reverse();
            operation(&mut trial).unwrap();
            trial.blocks.all_mut()[shard][0] ^= 1;
            let error = operation(&mut trial).unwrap_err().to_string();
            assert!(error.starts_with(culprit), "{spec}: {error}");
        }
    }
}
