//! Reed-Solomon against every peer.

use anyhow::{Context, Result};
use reknit::{Generator, Kernel, ReedSolomon};
use rivals::{Arena, Batch, Layout, Matrix, Operation, Shape, Task, isal};

use super::{UNIT, gigabytes_per_second};
use crate::{
    options::{KIB, MIB, Options, Peer, size_label},
    race::{fastest, race},
    table::{Row, Table},
};

pub const COMMON_SHAPES: [Shape; 4] =
    [Shape::new(4, 2), Shape::new(6, 3), Shape::new(10, 4), Shape::new(20, 4)];
pub const COMMON_SIZES: [usize; 5] = [KIB, 4 * KIB, 64 * KIB, MIB, 16 * MIB];

#[derive(Clone, Copy)]
pub enum Work {
    Encode,
    DecodeOne,
    DecodeM,
    DecodeHalf,
}

impl Work {
    pub fn title(self) -> &'static str {
        match self {
            Self::Encode => "Encode",
            Self::DecodeOne => "Decode one lost shard",
            Self::DecodeM => "Decode m lost shards",
            Self::DecodeHalf => "Decode with half of the data shards lost",
        }
    }

    /// One task for each shape at each size, unless the options name others.
    pub fn tasks(self, options: &Options, shapes: &[Shape], sizes: &[usize]) -> Vec<Task> {
        let mut tasks = Vec::new();
        for shape in options.shapes(shapes) {
            let operation = match self {
                Self::Encode => Operation::Encode,
                Self::DecodeOne => Operation::Decode { lost: 1 },
                Self::DecodeM => Operation::Decode { lost: shape.m.min(shape.k) },
                Self::DecodeHalf => Operation::Decode { lost: shape.m.min(shape.k.div_ceil(2)) },
            };
            tasks.extend(options.sizes(sizes).into_iter().map(|len| Task {
                shape,
                len,
                operation,
            }));
        }
        tasks
    }
}

pub fn common(options: &Options, work: Work) -> Result<Vec<Table>> {
    let tasks = work.tasks(options, &COMMON_SHAPES, &COMMON_SIZES);
    let [rows] = against_peers(options, &tasks, [Matrix::Cauchy], &mut options.arena())?;
    Ok(vec![Table::new(work.title(), UNIT, rows)])
}

pub fn odd(options: &Options) -> Result<Vec<Table>> {
    let shapes = [Shape::new(5, 2), Shape::new(12, 4), Shape::new(17, 3)];
    let table = |work: Work| {
        let tasks = work.tasks(options, &shapes, &[100, 520, 1433, 64 * KIB]);
        let title = format!("{}: odd shapes and sizes, unaligned", work.title());
        let arena = &mut Arena::new(Layout::Unaligned);
        let [rows] = against_peers(options, &tasks, [Matrix::Cauchy], arena)?;
        Ok(Table::new(title, UNIT, rows))
    };
    [Work::Encode, Work::DecodeM].into_iter().map(table).collect()
}

/// One of reknit's kernels against ISA-L's routines for the same instruction set.
#[cfg(target_arch = "x86_64")]
pub fn forced(options: &Options, name: &str, api: Option<isal::Api>) -> Result<Vec<Table>> {
    let (Ok(kernel), Some(api)) = (name.parse::<Kernel>(), api) else {
        eprintln!("This processor cannot run the {name} kernel.");
        return Ok(Vec::new());
    };
    let arena = &mut options.arena();
    let mut table = |work: Work| {
        let mut rows = Vec::new();
        for task in work.tasks(options, &COMMON_SHAPES, &COMMON_SIZES) {
            let mut batches = [reknit(task, arena, kernel)?, isal::batch(task, arena, api)?];
            let times = race(arena, &mut batches, options.effort());
            rows.push(row(task, times[0]).against("ISA-L", speed(task, times[1])));
        }
        Ok(Table::new(format!("{}: both held to {name}", work.title()), UNIT, rows))
    };
    [Work::Encode, Work::DecodeOne].into_iter().map(&mut table).collect()
}

/// A list of rows for each of reknit's `matrices`. Each peer has its own matrix.
pub fn against_peers<const N: usize>(
    options: &Options,
    tasks: &[Task],
    matrices: [Matrix; N],
    arena: &mut Arena,
) -> Result<[Vec<Row>; N]> {
    let mut lists = matrices.map(|_| Vec::new());
    for &task in tasks {
        let ours = matrices.iter().map(|&matrix| reknit_with(matrix, task, arena, options.kernel));
        let mut batches = ours.collect::<Result<Vec<_>>>()?;
        let mut peers = Vec::new();
        for &peer in <Peer as clap::ValueEnum>::value_variants() {
            if let Some(batch) = peer_batch(options, peer, task, arena).context(name(peer))? {
                batches.push(batch);
                peers.push(peer);
            }
        }
        let times = race(arena, &mut batches, options.effort());
        for (rows, &time) in lists.iter_mut().zip(&times) {
            rows.push(row_against(task, time, &peers, &times[N..]));
        }
    }
    Ok(lists)
}

/// With a column for the best of `peers`, and one for each.
pub fn row_against(task: Task, seconds: f64, peers: &[Peer], their_seconds: &[f64]) -> Row {
    let speeds = peers.iter().copied().zip(their_seconds.iter().map(|&time| speed(task, time)));
    let coders = speeds.clone().filter(|&(peer, _)| peer != Peer::Xor);
    let best = coders.map(|(_, speed)| speed).reduce(f64::max);
    let row = best.into_iter().fold(row(task, seconds), |row, best| row.against("best peer", best));
    speeds.fold(row, |row, (peer, speed)| row.against(name(peer), speed))
}

pub fn name(peer: Peer) -> &'static str {
    match peer {
        Peer::Isal => "ISA-L",
        Peer::Tape => "tape",
        Peer::TapeKernel => "tape's kernel",
        Peer::Rusty => "rusty",
        Peer::RsSimd => "rs-simd",
        Peer::RsErasure => "rs-erasure",
        Peer::Xor => "XOR limit",
    }
}

pub fn peer_batch(
    options: &Options,
    peer: Peer,
    task: Task,
    arena: &mut Arena,
) -> Result<Option<Batch>> {
    if !options.includes(peer) {
        return Ok(None);
    }
    Ok(Some(match peer {
        Peer::Isal => isal::batch(task, arena, isal::Api::best())?,
        Peer::Tape => rivals::tape::batch(task, arena)?,
        #[cfg(target_arch = "x86_64")]
        Peer::TapeKernel if task.operation != Operation::Encode => {
            rivals::tape::kernel_batch(task, arena)?
        }
        Peer::Rusty => rivals::rusty::batch(task, arena)?,
        Peer::RsSimd if rivals::simd::supports(task) => rivals::simd::batch(task, arena)?,
        Peer::RsErasure => rivals::erasure::batch(task, arena)?,
        Peer::Xor => xor_limit(options, task, arena)?,
        Peer::TapeKernel | Peer::RsSimd => return Ok(None),
    }))
}

pub fn xor_limit(options: &Options, task: Task, arena: &mut Arena) -> Result<Batch> {
    let loops = rivals::xor::batches(task, arena)?;
    Ok(fastest(arena, loops, options.effort()))
}

/// reknit through its public, checked calls.
pub fn reknit(task: Task, arena: &mut Arena, kernel: Kernel) -> Result<Batch> {
    reknit_with(Matrix::Cauchy, task, arena, kernel)
}

fn reknit_with(matrix: Matrix, task: Task, arena: &mut Arena, kernel: Kernel) -> Result<Batch> {
    let generator = match matrix {
        Matrix::Cauchy => Generator::Cauchy,
        Matrix::Backblaze => Generator::Backblaze,
    };
    let code =
        ReedSolomon::with_generator(task.shape.k, task.shape.m, generator)?.with_kernel(kernel);
    let batch = if task.operation == Operation::Encode {
        task.batch(arena, matrix, move |data, parity| {
            code.encode(data, parity).expect("the blocks fit the shape");
        })
    } else {
        let lost = task.targets();
        let plan = code.plan(&lost, &lost)?;
        task.batch(arena, matrix, move |inputs, outputs| {
            plan.run(inputs, outputs).expect("the blocks fit the plan");
        })
    };
    batch.context("reknit")
}

pub fn row(task: Task, seconds: f64) -> Row {
    Row::new(format!("{}, {}", task.shape, size_label(task.len)), speed(task, seconds))
}

/// Counts the k blocks that are read.
pub fn speed(task: Task, seconds: f64) -> f64 {
    gigabytes_per_second(task.shape.k * task.len, seconds)
}
