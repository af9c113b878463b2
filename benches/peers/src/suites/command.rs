//! The `reknit` command on a memory file system against loops that move as many bytes and code
//! nothing.

use std::{
    fs::{self, File},
    io::{Read, Write},
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use reknit::{Code, Spec, stream::Encoder};
use tempfile::TempDir;

use super::{UNIT, gigabytes_per_second};
use crate::{
    options::{GIB, KIB, Options, size_label},
    race::median,
    table::{Row, Table},
};

/// A round takes seconds, so there are fewer than elsewhere.
const MOST_ROUNDS: usize = 5;
/// The plain loop is run with each, and the faster counts.
const PLAIN_BLOCK_LENS: [usize; 2] = [32 * KIB, 256 * KIB];

#[derive(Clone, Copy)]
enum Contender {
    Reknit { threads: usize },
    Plain { block_len: usize },
}

/// The seconds that one contender took in one round.
struct Times {
    encode: f64,
    decode: f64,
    degraded: f64,
}

struct Bench<'a> {
    options: &'a Options,
    spec: Spec,
    input: &'a [u8],
    folder: &'a Path,
}

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let mut tables = Vec::new();
    for spec in options.codes(&["rs:10+4"])? {
        for len in options.sizes(&[GIB]) {
            let folder = TempDir::with_prefix_in("reknit-peers-", &options.memory_dir)
                .with_context(|| {
                    format!("cannot write in {:?}; try --memory-dir", options.memory_dir)
                })?;
            let input = &*arena.blocks(1, len)[0];
            tables.push(Bench { options, spec, input, folder: folder.path() }.table()?);
        }
    }
    Ok(tables)
}

impl Bench<'_> {
    fn table(&self) -> Result<Table> {
        fs::write(self.path("input"), self.input).context("cannot write the input")?;
        let threads = [1, 2];
        let mut contenders = Vec::from(threads.map(|threads| Contender::Reknit { threads }));
        contenders.extend(PLAIN_BLOCK_LENS.map(|block_len| Contender::Plain { block_len }));
        let mut samples = Vec::from_iter(contenders.iter().map(|_| Vec::new()));
        for round in 0..self.options.effort().rounds.min(MOST_ROUNDS) {
            for index in (0..contenders.len()).map(|place| (place + round) % contenders.len()) {
                samples[index].push(match contenders[index] {
                    Contender::Reknit { threads } => self.reknit(threads)?,
                    Contender::Plain { block_len } => self.plain(block_len)?,
                });
            }
        }

        let (ours, plain) = samples.split_at(threads.len());
        let mut rows = Vec::new();
        for (threads, ours) in threads.into_iter().zip(ours) {
            let mut add = |name: &str, step: fn(&Times) -> f64| {
                let seconds = |rounds: &Vec<Times>| median(rounds.iter().map(step).collect());
                let best_plain = plain.iter().map(seconds).fold(f64::MAX, f64::min);
                let speed = gigabytes_per_second(self.input.len(), seconds(ours));
                let row = Row::new(format!("{name}, `--threads {threads}`"), speed);
                rows.push(row.with_ratio("time ÷ the plain loop's", seconds(ours) / best_plain));
            };
            add("encode", |times| times.encode);
            add("decode, none lost", |times| times.decode);
            add(&format!("decode, {} lost", self.lost()), |times| times.degraded);
        }
        let size = size_label(self.input.len());
        let title = format!("The command on {size} with {} in a memory file system", self.spec);
        Ok(Table::new(title, UNIT, rows).without_summary())
    }

    fn reknit(&self, threads: usize) -> Result<Times> {
        let run = |arguments: &[&str]| {
            let program = &self.options.reknit;
            let mut command = Command::new(program);
            command.current_dir(self.folder).args(arguments);
            command.args([
                "--threads",
                &threads.to_string(),
                "--kernel",
                self.options.kernel.name(),
            ]);
            timed(|| {
                let output = command.output().with_context(|| format!("cannot run {program:?}"))?;
                ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
                Ok(())
            })
        };
        let decode = || {
            self.clear_output()?;
            let seconds = run(&["decode", "shards", "--out", "output"])?;
            self.check_output()?;
            anyhow::Ok(seconds)
        };
        self.clear_shards()?;
        let encode =
            run(&["encode", "input", "--code", &self.spec.to_string(), "--out", "shards"])?;
        let intact = decode()?;
        for shard in 0..self.lost() {
            fs::rename(self.shard(shard), self.path(&format!("lost/{shard}")))?;
        }
        Ok(Times { encode, decode: intact, degraded: decode()? })
    }

    fn check_output(&self) -> Result<()> {
        let mut output = File::open(self.path("output"))?;
        ensure!(
            output.metadata()?.len() == self.input.len() as u64,
            "the output's length is wrong"
        );
        let mut buffer = vec![0; 256 * KIB];
        for part in self.input.chunks(buffer.len()) {
            output.read_exact(&mut buffer[..part.len()])?;
            ensure!(buffer.starts_with(part), "the output differs from the input");
        }
        Ok(())
    }

    /// Encoding reads the input and writes n shards; decoding reads k and writes the output.
    fn plain(&self, block_len: usize) -> Result<Times> {
        let (k, n, len) = (self.spec.data_shards(), self.spec.shards(), self.input.len());
        let shard_len = Encoder::new(&Code::new(self.spec)).shard_len(len as u64);
        let shard_len = usize::try_from(shard_len.context("the input is too long")?)?;
        let stripes = shard_len.div_ceil(block_len);
        let stripe_len = len.div_ceil(stripes);
        let part = |total: usize, each: usize, stripe: usize| {
            total.saturating_sub(stripe * each).min(each)
        };
        let mut buffer = vec![1; n * block_len];

        self.clear_shards()?;
        let encode = timed(|| {
            let mut input = File::open(self.path("input"))?;
            let mut shards: Vec<File> =
                (0..n).map(|s| File::create(self.shard(s))).try_collect()?;
            for stripe in 0..stripes {
                input.read_exact(&mut buffer[..part(len, stripe_len, stripe)])?;
                for (shard, block) in shards.iter_mut().zip(buffer.chunks(block_len)) {
                    shard.write_all(&block[..part(shard_len, block_len, stripe)])?;
                }
            }
            Ok(())
        })?;
        self.clear_output()?;
        let decode = timed(|| {
            let mut output = File::create(self.path("output"))?;
            let mut shards: Vec<File> = (0..k).map(|s| File::open(self.shard(s))).try_collect()?;
            for stripe in 0..stripes {
                for (shard, block) in shards.iter_mut().zip(buffer.chunks_mut(block_len)) {
                    shard.read_exact(&mut block[..part(shard_len, block_len, stripe)])?;
                }
                output.write_all(&buffer[..part(len, stripe_len, stripe)])?;
            }
            Ok(())
        })?;
        Ok(Times { encode, decode, degraded: decode })
    }

    /// Old files go only just before the step that replaces them. A virtual machine returns idle
    /// pages to its host, and getting them back can cost more than the step itself.
    fn clear_shards(&self) -> Result<()> {
        for folder in ["shards", "lost"].map(|name| self.path(name)) {
            if folder.exists() {
                fs::remove_dir_all(&folder)?;
            }
            fs::create_dir(folder)?;
        }
        Ok(())
    }

    fn clear_output(&self) -> Result<()> {
        let output = self.path("output");
        if output.exists() {
            fs::remove_file(output)?;
        }
        Ok(())
    }

    fn lost(&self) -> usize {
        Code::new(self.spec).tolerance()
    }

    fn shard(&self, index: usize) -> PathBuf {
        self.path(&format!("shards/input.{index:03}.rk"))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}

fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}
