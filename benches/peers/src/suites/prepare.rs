//! The work between learning which shards are lost and being ready to decode.

use std::hint::black_box;

use anyhow::{Result, ensure};
use reknit::ReedSolomon;
use rivals::{Batch, Buffers, Operation, Shape, Task, isal};

use super::{reed_solomon::reknit, wide::DECODED};
use crate::{
    options::{KIB, Options},
    race::race,
    table::{Row, Table},
};

/// Gives narrow codes more patterns than a cache of recent plans would hold, and wide ones few
/// enough to check.
const SHARDS_IN_PATTERNS: usize = 10_000;

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let mut rows = Vec::new();
    for shape in options.shapes(&[[Shape::new(10, 4)].as_slice(), &DECODED].concat()) {
        let code = ReedSolomon::new(shape.k, shape.m)?.with_kernel(options.kernel);
        let mut coder = isal::Coder::new(shape, isal::Api::best())?;
        let patterns = loss_patterns(shape);

        let mut blocks = arena.blocks(shape.n(), 256);
        let (data, parity) = blocks.split_at_mut(shape.k);
        code.encode(data, parity)?;
        for lost in &patterns {
            let alive = (0..shape.n()).filter(|shard| !lost.contains(shard)).take(shape.k);
            let inputs = Vec::from_iter(alive.map(|shard| &*blocks[shard]));
            let expected = Vec::from_iter(lost.iter().map(|&shard| &*blocks[shard]));
            let [mut ours, mut theirs] = [(); 2].map(|()| vec![vec![0; 256]; lost.len()]);
            code.plan(lost, lost)?.run(&inputs, &mut ours)?;
            coder.prepare_decode(lost);
            let outputs = theirs.iter_mut().map(Vec::as_mut_slice).collect();
            coder.encode(&mut Buffers { inputs, outputs }.into());
            ensure!(ours == expected, "reknit's plan for {lost:?} is wrong");
            ensure!(theirs == expected, "ISA-L's tables for {lost:?} are wrong");
        }

        let label = format!("{shape}, {} lost", patterns[0].len());
        let task =
            Task { shape, len: KIB, operation: Operation::Decode { lost: patterns[0].len() } };
        let mut batches = [
            over_patterns(patterns.clone(), move |lost| drop(black_box(code.plan(lost, lost)))),
            over_patterns(patterns, move |lost| coder.prepare_decode(lost)),
            reknit(task, arena, options.kernel)?,
        ];
        let times = race(arena, &mut batches, options.effort());
        let row = Row::new(label, 1e6 * times[0]).with_ratio("÷ ISA-L", times[1] / times[0]);
        rows.push(row.with_ratio("KiB of each shard decoded in that time", times[0] / times[2]));
    }
    Ok(vec![Table::new("Prepare a decoding plan", "µs", rows).without_summary()])
}

/// Each call prepares for the next pattern.
fn over_patterns(patterns: Vec<Vec<usize>>, mut prepare: impl FnMut(&[usize]) + 'static) -> Batch {
    Box::new(move |_, calls| patterns.iter().cycle().take(calls).for_each(|lost| prepare(lost)))
}

/// Random ways to lose half of the data shards, or as many as the code survives.
fn loss_patterns(Shape { k, m }: Shape) -> Vec<Vec<usize>> {
    let mut random = fastrand::Rng::with_seed(1);
    let pattern = |_| {
        let mut lost = random.choose_multiple(0..k, m.min(k.div_ceil(2)));
        lost.sort_unstable();
        lost
    };
    (0..SHARDS_IN_PATTERNS / k).map(pattern).collect()
}
