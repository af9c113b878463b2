//! reknit in a pool of two threads against reknit on one.

use anyhow::Result;
use reknit::ReedSolomon;
use rivals::{Arena, Batch, Matrix, Shape, Task};

use super::UNIT;
use super::reed_solomon::{Work, reknit, row, speed};
use crate::{
    options::{KIB, MIB, Options},
    race::{Effort, race},
    table::Table,
};

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let dense = [Shape::new(20, 12), Shape::new(40, 20)];
    let common = [Shape::new(4, 2), Shape::new(10, 4)];
    Ok(vec![
        table(options, "compute-bound", &dense, &[256 * KIB, MIB])?,
        table(options, "common shapes", &common, &[256 * KIB, MIB, 16 * MIB])?,
        table(options, "small calls", &common, &[KIB, 4 * KIB, 16 * KIB, 64 * KIB])?,
    ])
}

fn table(options: &Options, name: &str, shapes: &[Shape], sizes: &[usize]) -> Result<Table> {
    let arena = &mut options.arena();
    // Entering a pool takes tens of microseconds, and a sleeping core is slow at first.
    let effort = Effort { turn: 10 * options.effort().turn, ..options.effort() };
    let mut rows = Vec::new();
    for task in Work::Encode.tasks(options, shapes, sizes) {
        let mut batches =
            [on_two_threads(options, task, arena)?, reknit(task, arena, options.kernel)?];
        let times = race(arena, &mut batches, effort);
        rows.push(row(task, times[0]).against("one thread", speed(task, times[1])));
    }
    Ok(Table::new(format!("Encode on two threads: {name}"), UNIT, rows))
}

fn on_two_threads(options: &Options, task: Task, arena: &mut Arena) -> Result<Batch> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    let code = ReedSolomon::new(task.shape.k, task.shape.m)?.with_kernel(options.kernel);
    task.checked(arena, Matrix::Cauchy, move |arena, calls| {
        let mut buffers = task.buffers(arena);
        pool.install(|| {
            for _ in 0..calls {
                code.encode(&buffers.inputs, &mut buffers.outputs).expect("the blocks fit");
            }
        });
    })
}
