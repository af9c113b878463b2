//! Finding corrupt shards without checksums, against encoding the same shards.

use anyhow::Result;
use reknit::ReedSolomon;
use rivals::{Batch, Shape, Task};

use super::UNIT;
use super::reed_solomon::{Work, reknit, row, speed};
use crate::{
    options::{MIB, Options},
    race::race,
    table::Table,
};

const GARBLED: usize = 1;

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let mut rows = Vec::new();
    for task in Work::Encode.tasks(options, &[Shape::new(8, 3), Shape::new(10, 4)], &[MIB]) {
        let Shape { k, m } = task.shape;
        anyhow::ensure!(m >= 3, "locating a corrupt shard takes three parity shards");
        let code = ReedSolomon::new(k, m)?.with_kernel(options.kernel);
        // Grown first, so that it keeps the parity that the encode's check leaves in it.
        arena.blocks(task.shape.n() + 1, task.len);
        let mut batches = [
            reknit(task, arena, options.kernel)?,
            asserting(&code, task, |code, blocks| {
                let (data, parity) = blocks[..code.shards()].split_at(code.data_shards());
                code.verify(data, parity).is_ok_and(|intact| intact)
            }),
            asserting(&code, task, |code, blocks| {
                code.locate_corruption(&blocks[..code.shards()]).is_ok_and(|found| found.is_empty())
            }),
            asserting(&code, task, |code, blocks| {
                blocks.swap(GARBLED, code.shards());
                let found = code.locate_corruption(&blocks[..code.shards()]);
                blocks.swap(GARBLED, code.shards());
                found.is_ok_and(|found| found == [GARBLED])
            }),
        ];
        let times = race(arena, &mut batches, options.effort());
        let names = ["verify", "locate, intact", "locate, one shard garbled"];
        for (name, &seconds) in names.into_iter().zip(&times[1..]) {
            let mut row = row(task, seconds).against("encode", speed(task, times[0]));
            row.label += &format!(": {name}");
            rows.push(row);
        }
    }
    Ok(vec![Table::new("Check shards that have no checksums", UNIT, rows).without_summary()])
}

/// Each call gets the n blocks and then one of random bytes, and says whether its answer was right.
fn asserting(
    code: &ReedSolomon,
    task: Task,
    call: fn(&ReedSolomon, &mut [&mut [u8]]) -> bool,
) -> Batch {
    let code = code.clone();
    Box::new(move |arena, calls| {
        let mut blocks = arena.blocks(task.shape.n() + 1, task.len);
        assert!((0..calls).all(|_| call(&code, &mut blocks)), "wrong answer for {task:?}");
    })
}
