//! `reknit regenerate`.

use std::path::{Path, PathBuf};

use reknit::stream::{self, Newcomer};
use serde_json::json;

use crate::error::{Cannot, Error, Result};
use crate::files::{self, IfExists, Input, Listing, Sink, Slow};
use crate::options::Options;
use crate::output;
use crate::progress::Meter;
use crate::shards::{self, DamagedFile, Occupant, ShardId};
use crate::text::{shown, size};

const EXAMPLES: &str = "\
Examples:
  reknit regenerate from-*.piece --out photos.tar.003.rk
  reknit regenerate --out photos.tar.003.rk \\
      <(ssh node0 reknit assist photos.tar.000.rk --for 3 --out -) \\
      <(ssh node1 reknit assist photos.tar.001.rk --for 3 --out -) ...";

/// Rebuild a lost shard from its helpers' pieces
///
/// This is the newcomer's end of a repair across machines, and needs only the pieces that `reknit
/// assist` made. Spare pieces make up for damaged ones. A damaged copy of the shard is replaced;
/// any other file in the way is renamed to SHARD.aside.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Pieces in any order: files, folders of them, pipes, or - for standard input
    #[arg(required = true, value_name = "PIECE")]
    pieces: Vec<PathBuf>,
    /// The shard to write, or - for standard output
    #[arg(short, long, value_name = "SHARD")]
    out: PathBuf,
}

pub fn run(args: Args, options: &Options) -> Result {
    let meter = Meter::default();
    let inputs = open_all(&args.pieces, &args.out, &meter)?;
    let sources: Vec<PathBuf> = inputs.iter().map(|input| input.name().to_owned()).collect();
    let permissions = inputs.iter().find_map(Input::permissions);
    let total = inputs.iter().map(Input::file_len).sum();
    shards::refuse_to_replace(&args.out, &sources)?;
    let mut sink =
        Sink::open(&args.out, IfExists::Replace, permissions.as_ref())?.refuse_terminal()?;

    let bar = meter.show("regenerating", total);
    let newcomer = Newcomer::open(inputs).map_err(|error| explain(error, &sources, sink.name()))?;
    let info = newcomer.info();
    let report = newcomer.with_kernel(options.kernel()).regenerate(&mut sink);
    let report = report.map_err(|error| explain(error, &sources, sink.name()))?;
    drop(bar);
    let mut moved_aside = None;
    if let Sink::File { mut file, .. } = sink {
        file.sync()?;
        let id = ShardId { set_id: info.set_id, input_hash: info.input_hash, shard: info.shard };
        moved_aside = shards::put_in_place(&mut file, id, &[Occupant::SameShard])?;
    }

    let text = format!(
        "regenerated shard {} as {} ({}) from {} of pieces",
        info.shard,
        shown(&args.out),
        size(report.bytes_written),
        size(report.bytes_sent),
    );
    let json = json!({
        "set": info.set_id.to_string(),
        "code": info.spec.to_string(),
        "shard": info.shard,
        "path": args.out.to_string_lossy(),
        "moved_aside": moved_aside.as_ref().map(|path| path.to_string_lossy()),
        "damaged": DamagedFile::warn_of_all(&report.damaged, &sources),
        "bytes_sent": report.bytes_sent,
        "bytes_written": report.bytes_written,
    });
    options.report_beside(&args.out, text, &json)
}

/// Opens what it can, for the other pieces may be enough.
fn open_all(pieces: &[PathBuf], out: &Path, meter: &Meter) -> Result<Vec<Input>> {
    let open = |path: &PathBuf| Input::open_among_others(path, meter, Slow::PassOver);
    let mut results = Vec::new();
    for path in pieces {
        if !path.is_dir() || files::is_standard(path) {
            results.push(open(path));
            continue;
        }
        // The folder may also hold the shard that an earlier run made.
        let listed = Listing::of(path).cannot("read the folder", path)?.files;
        let others = listed.iter().filter(|file| files::resolved(file) != files::resolved(out));
        results.extend(others.map(open));
    }
    if results.iter().all(Result::is_err) {
        return results.into_iter().collect();
    }
    Ok(results.into_iter().filter_map(|result| result.map_err(output::warn).ok()).collect())
}

fn explain(error: stream::Error, sources: &[PathBuf], output: &Path) -> Error {
    let shortage = match error {
        stream::Error::TooFewBlocks { stripe: 0, intact, cause }
            if intact.len() == sources.len() =>
        {
            Error::data(cause)
        }
        stream::Error::TooFewBlocks { .. } => Error::data(error),
        _ => return Error::of_stream(error, sources, output),
    };
    shortage.hint("add the pieces of more helpers, or use `reknit repair` on whole shards")
}
