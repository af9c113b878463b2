//! `reknit decode`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use crate::error::{Error, Result};
use crate::files::{self, IfExists, Sink};
use crate::options::Options;
use crate::quantity::{format_duration, format_rate};
use crate::shards::{self, DamagedFile, FoundSet, Sources};
use crate::text::{shard_list, shown, size};
use crate::{output, progress};

const EXAMPLES: &str = "\
Examples:
  reknit decode photos.tar.shards
  reknit decode /mnt/a /mnt/b /mnt/c --out restored.tar
  reknit decode /mnt/pool --recursive --name photos.tar
  reknit decode backups --set 3fa1 --out - | tar x";

/// Restore a file from its shards
///
/// The file appears only once it is whole and matches its hash. A pipe gets each stripe as soon
/// as that is checked, so look at the exit status too.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    /// The file to write, or - for standard output [default: the shards' name, in this folder]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(short, long)]
    force: bool,
}

pub fn run(args: Args, options: &Options) -> Result {
    let started = Instant::now();
    let mut found = args.sources.select_one(options.kernel())?;
    let path = args.out.map_or_else(|| default_output(&found), Ok)?;
    shards::refuse_to_replace(&path, &found.files().collect::<Vec<_>>())?;
    let if_exists = if args.force { IfExists::Replace } else { IfExists::Refuse };
    let mut sink = Sink::open(&path, if_exists, found.permissions().as_ref())?;

    let bar = progress::bytes("decoding", found.set.input_len());
    let report = found.set.decode(bar.wrap_write(&mut sink));
    let report = report.map_err(|error| found.explain(error, sink.name()))?;
    sink.finish()?;
    drop(bar);
    let seconds = started.elapsed().as_secs_f64();

    let missing = found.set.missing();
    if !missing.is_empty() {
        output::warn(format!("{} could not be found", shard_list(&missing)));
    }
    let damaged = DamagedFile::warn_of_all(&report.damaged, found.sources());
    if !missing.is_empty() || !report.damaged.is_empty() {
        output::hint("the data was restored exactly; `reknit repair` rebuilds the shards");
    }
    let speed = report.bytes_written as f64 / seconds;
    let text = format!(
        "decoded {} ({}) in {}: {}",
        shown(&path),
        size(report.bytes_written),
        format_duration(seconds),
        format_rate(speed),
    );
    let json = found.json(json!({
        "input_bytes": report.bytes_written,
        "path": path.to_string_lossy(),
        "missing": missing,
        "damaged": damaged,
        "bytes_read": report.bytes_read,
        "kernel": options.kernel().name(),
        "seconds": seconds,
        "bytes_per_second": speed,
    }));
    options.report_beside(&path, text, &json)
}

fn default_output(found: &FoundSet) -> Result<PathBuf> {
    match found.name().map(Path::new) {
        Some(name) if files::is_standard(name) => Ok(Path::new(".").join(name)),
        Some(name) => Ok(name.to_owned()),
        None => Err(Error::usage("the shards' names do not say what the file was called")
            .hint("name it with --out FILE")),
    }
}
