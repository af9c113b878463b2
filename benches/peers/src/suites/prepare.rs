//! The work between learning which shards are lost and being ready to decode.

use std::hint::black_box;

use anyhow::{Result, ensure};
use reknit::ReedSolomon;
use rivals::{Batch, Buffers, Shape, isal};

use crate::{
    options::Options,
    race::race,
    table::{Row, Table},
};

/// More than a cache of recent plans would hold.
const MOST_PATTERNS: usize = 1000;

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let mut rows = Vec::new();
    for shape in options.shapes(&[Shape::new(10, 4)]) {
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
        let mut batches = [
            over_patterns(patterns.clone(), move |lost| drop(black_box(code.plan(lost, lost)))),
            over_patterns(patterns, move |lost| coder.prepare_decode(lost)),
        ];
        let times = race(arena, &mut batches, options.effort());
        rows.push(Row::new(label, 1e-6 / times[0]).against("ISA-L", 1e-6 / times[1]));
    }
    Ok(vec![Table::new("Prepare a decoding plan", "million/s", rows)])
}

/// Each call prepares for the next pattern.
fn over_patterns(patterns: Vec<Vec<usize>>, mut prepare: impl FnMut(&[usize]) + 'static) -> Batch {
    Box::new(move |_, calls| patterns.iter().cycle().take(calls).for_each(|lost| prepare(lost)))
}

/// Ways to lose as many data shards as the code survives.
fn loss_patterns(Shape { k, m }: Shape) -> Vec<Vec<usize>> {
    itertools::Itertools::combinations(0..k, m.min(k)).take(MOST_PATTERNS).collect()
}
