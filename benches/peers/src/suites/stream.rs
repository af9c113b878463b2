//! Streams, with their checksums and hashes, against the same work glued together from ISA-L.

use std::{
    hint::black_box,
    io::{self, Cursor, Write},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use reknit::{
    Code,
    stream::{self, Encoder, Set, SetId},
};
use rivals::{
    Arena, Batch, Shape,
    glue::{Access, Glue},
};

use super::{UNIT, gigabytes_per_second, threads::pinned_pool};
use crate::{
    options::{KIB, MIB, Options, size_label},
    race::{fastest, race},
    table::{Row, Table},
};

/// The glue is run with each, and the fastest counts.
const GLUE_BLOCK_LENS: [usize; 3] = [16 * KIB, 32 * KIB, 64 * KIB];

/// Discards bytes without letting the compiler skip the work of making them.
#[derive(Clone)]
struct Discard;

impl Write for Discard {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(black_box(bytes).len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Job {
    EncodeSlice,
    EncodeReader,
    /// Without the first shards, which hold data.
    Decode {
        lost: usize,
    },
}

/// An input's shards as reknit writes them.
#[derive(Clone)]
struct Ours {
    encoder: Encoder,
    shards: Arc<Vec<Vec<u8>>>,
}

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let mut tables = Vec::new();
    for spec in options.codes(&["rs:10+4", "less:10+4", "clay:10+4", "msr:6+6,d=10"])? {
        let code = Code::new(spec).with_kernel(options.kernel);
        for len in options.sizes(&[256 * MIB]) {
            tables.push(table(options, &code, len, arena).with_context(|| spec.to_string())?);
        }
    }
    Ok(tables)
}

fn table(options: &Options, code: &Code, len: usize, arena: &mut Arena) -> Result<Table> {
    let shape = Shape::new(code.data_shards(), code.parity_shards());
    let encoder = Encoder::new(code).with_set_id(SetId::from_bytes([1; 16]));
    let mut shards = vec![Vec::new(); code.shards()];
    encoder.encode(&*arena.blocks(1, len)[0], &mut shards)?;
    let ours = Ours { encoder, shards: Arc::new(shards) };
    let cores = core_affinity::get_core_ids().unwrap_or_default();

    let lost = code.tolerance().min(shape.k);
    let mut rows = Vec::new();
    for job in [Job::EncodeSlice, Job::EncodeReader, Job::Decode { lost: 0 }, Job::Decode { lost }]
    {
        ours.check(job, arena.blocks(1, len)[0])?;
        let mut batches = vec![ours.batch(job, len, None)];
        let same_access = if job == Job::EncodeSlice { Access::Lent } else { Access::Copied };
        for access in [same_access, Access::Lent] {
            let glues =
                GLUE_BLOCK_LENS.map(|block_len| glue(job, access, shape, block_len, len, arena));
            let glues = glues.into_iter().collect::<Result<_>>()?;
            batches.push(fastest(arena, glues, options.effort()));
        }
        if let Some(&cores) = cores.first_chunk() {
            batches.push(ours.batch(job, len, Some(pinned_pool(cores)?)));
        }
        let times = race(arena, &mut batches, options.effort());
        let label = match job {
            Job::EncodeSlice => "encode a slice".to_owned(),
            Job::EncodeReader => "encode a reader".to_owned(),
            Job::Decode { lost } => format!("decode, {lost} lost"),
        };
        let row = Row::new(label, gigabytes_per_second(len, times[0]))
            .against("ISA-L glue", gigabytes_per_second(len, times[1]))
            .against("glue that reads in place", gigabytes_per_second(len, times[2]));
        rows.push(match times.get(3) {
            Some(pooled) => row.with_ratio("two threads ÷ one", times[0] / pooled),
            None => row,
        });
    }
    let title = format!("Stream {} with {} from memory to sinks", size_label(len), code.spec());
    Ok(Table::new(title, UNIT, rows).without_summary())
}

impl Ours {
    fn run(&self, job: Job, input: &[u8], outputs: &mut [impl Write]) -> Result<(), stream::Error> {
        match job {
            Job::EncodeSlice => self.encoder.encode_slice(input, outputs).map(drop),
            Job::EncodeReader => self.encoder.encode(input, outputs).map(drop),
            Job::Decode { lost } => {
                let set = Set::open(self.shards[lost..].iter().map(Cursor::new))?;
                set.with_kernel(self.encoder.code().kernel()).decode(&mut outputs[0]).map(drop)
            }
        }
    }

    fn check(&self, job: Job, input: &[u8]) -> Result<()> {
        let mut outputs = vec![Vec::new(); self.shards.len()];
        self.run(job, input, &mut outputs)?;
        match job {
            Job::Decode { .. } => ensure!(outputs[0] == input, "the stream decodes wrongly"),
            _ => ensure!(outputs == *self.shards, "two encodes of a stream disagree"),
        }
        Ok(())
    }

    fn batch(&self, job: Job, len: usize, pool: Option<rayon::ThreadPool>) -> Batch {
        let (ours, mut sinks) = (self.clone(), vec![Discard; self.shards.len()]);
        Box::new(move |arena, calls| {
            let input = &*arena.blocks(1, len)[0];
            let mut run = || (0..calls).try_for_each(|_| ours.run(job, input, &mut sinks));
            let result = match &pool {
                Some(pool) => pool.install(run),
                None => run(),
            };
            result.expect("it worked when it was checked");
        })
    }
}

/// Reed-Solomon of the same shape, whatever our code is.
fn glue(
    job: Job,
    access: Access,
    shape: Shape,
    block_len: usize,
    len: usize,
    arena: &mut Arena,
) -> Result<Batch> {
    let input = &*arena.blocks(1, len)[0];
    let mut encoder = Glue::new(shape, block_len, 0)?;
    let mut shards = vec![Vec::new(); shape.n()];
    encoder.encode(input, access, &mut shards)?;

    let lost = if let Job::Decode { lost } = job { lost } else { shape.m.min(shape.k) };
    let mut decoder = Glue::new(shape, block_len, lost)?;
    let mut decode = move |output: &mut dyn Write| decoder.decode(&shards, access, len, output);
    let mut output = Vec::with_capacity(len);
    decode(&mut output)?;
    ensure!(output == input, "the glue decodes wrongly");

    let (mut sinks, worked) = (vec![Discard; shape.n()], "it worked when it was checked");
    Ok(match job {
        Job::Decode { .. } => Box::new(move |_, calls| {
            (0..calls).try_for_each(|_| decode(&mut Discard)).expect(worked)
        }),
        _ => Box::new(move |arena, calls| {
            let input = &*arena.blocks(1, len)[0];
            (0..calls).try_for_each(|_| encoder.encode(input, access, &mut sinks)).expect(worked)
        }),
    })
}
