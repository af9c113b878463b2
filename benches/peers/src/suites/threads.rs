//! reknit in a pool of two threads against reknit on one.

use std::sync::Mutex;

use anyhow::Result;
use core_affinity::CoreId;
use rayon::{ThreadPool, ThreadPoolBuilder};
use reknit::{ReedSolomon, Scratch};
use rivals::{Arena, Batch, Buffers, Matrix, Shape, Task};

use super::UNIT;
use super::reed_solomon::{Work, row, speed};
use crate::{
    options::{KIB, MIB, Options},
    race::{Effort, race},
    table::Table,
};

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// The call that never considers threads.
    OneThread,
    /// The ordinary call, which may share its work with the pool.
    Pool,
    /// What two cores can give: each has half of every block, and never waits for the other.
    IndependentHalves,
}

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let Some(&cores) = core_affinity::get_core_ids().unwrap_or_default().first_chunk() else {
        eprintln!("This process cannot have two cores.");
        return Ok(Vec::new());
    };
    let tasks = |shapes: &[Shape], sizes: &[usize]| Work::Encode.tasks(options, shapes, sizes);
    let common = [Shape::new(4, 2), Shape::new(10, 4)];
    let compute_bound = tasks(&[Shape::new(40, 20)], &[64 * KIB, 128 * KIB]);
    let large = tasks(&[common[0], common[1], Shape::new(20, 12)], &[256 * KIB, MIB, 16 * MIB]);
    let small = tasks(&common, &[KIB, 4 * KIB, 16 * KIB, 64 * KIB]);
    Ok(vec![
        table(options, "compute-bound", &compute_bound, cores)?,
        table(options, "large calls", &large, cores)?,
        table(options, "small calls", &small, cores)?,
    ])
}

fn table(options: &Options, name: &str, tasks: &[Task], cores: [CoreId; 2]) -> Result<Table> {
    let arena = &mut options.arena();
    // Entering a pool takes tens of microseconds, and a sleeping core is slow at first.
    let effort = Effort { turn: 10 * options.effort().turn, ..options.effort() };
    let mut rows = Vec::new();
    for &task in tasks {
        let code = ReedSolomon::new(task.shape.k, task.shape.m)?.with_kernel(options.kernel);
        let mut batches = Vec::new();
        for way in [Way::OneThread, Way::Pool, Way::IndependentHalves] {
            batches.push(batch(way, code.clone(), task, arena, pinned_pool(cores)?)?);
        }
        let times = race(arena, &mut batches, effort);
        let row = row(task, times[1]).against("one thread", speed(task, times[0]));
        rows.push(row.with_ratio("two independent encodes ÷ one thread", times[0] / times[2]));
    }
    Ok(Table::new(format!("Encode on two threads: {name}"), UNIT, rows))
}

/// Left to itself, a scheduler may keep two threads that it has just woken on one core for a turn.
pub fn pinned_pool(cores: [CoreId; 2]) -> Result<ThreadPool> {
    let pin = move |thread: usize| {
        if !core_affinity::set_for_current(cores[thread]) {
            eprintln!("A thread could not be pinned to a core.");
        }
    };
    Ok(ThreadPoolBuilder::new().num_threads(cores.len()).start_handler(pin).build()?)
}

/// Every way starts on the pool's first thread, since two virtual cores need not be equally fast.
fn batch(
    way: Way,
    code: ReedSolomon,
    task: Task,
    arena: &mut Arena,
    pool: ThreadPool,
) -> Result<Batch> {
    let middle = if way == Way::IndependentHalves { task.len / 2 } else { task.len };
    task.checked(arena, Matrix::Cauchy, move |arena, calls| {
        let Buffers { inputs, outputs } = task.buffers(arena);
        let inputs: (Vec<_>, Vec<_>) = inputs.iter().map(|block| block.split_at(middle)).unzip();
        let outputs: (Vec<_>, Vec<_>) = outputs.into_iter().map(|b| b.split_at_mut(middle)).unzip();
        let shares = [(inputs.0, outputs.0), (inputs.1, outputs.1)].map(Mutex::new);
        pool.broadcast(|thread| {
            let (inputs, outputs) = &mut *shares[thread.index()].lock().expect("it has one user");
            if inputs[0].is_empty() {
                return;
            }
            let scratch = &mut Scratch::new();
            for _ in 0..calls {
                let result = match way {
                    Way::Pool => code.encode(inputs, outputs),
                    _ => code.encode_plan().run_with(inputs, outputs, scratch),
                };
                result.expect("the blocks fit the shape");
            }
        });
    })
}
