//! `reknit decode`.

use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::time::Instant;

use reknit::stream::{self, Report};
use serde_json::{Value, json};

use crate::error::{Error, Result, Status};
use crate::files::{self, IfExists, Sink, Slow};
use crate::location::{Location, Traffic};
use crate::options::Options;
use crate::quantity::{self, format_duration, format_rate};
use crate::shards::{self, DamagedFile, Failure, FoundSet, Outage, Reading, Sources, Wanted, lost};
use crate::text::{shard_list, shown, size};
use crate::{output, progress};

pub const SALVAGE_HINT: &str = "`reknit decode --salvage` writes every byte that can still be had";

const EXAMPLES: &str = "\
Examples:
  reknit decode photos.tar.shards
  reknit decode /mnt/a /mnt/b /mnt/c --out restored.tar
  reknit decode /mnt/pool --recursive --name photos.tar
  reknit decode s3://a/backup s3://b/backup /mnt/nas --name photos.tar
  reknit decode disk.img.shards --offset 1GiB --length 4KiB --out sector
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
    /// Start this far into the file, reading only what the range needs
    #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
    offset: Option<u64>,
    /// Write only this many bytes [default: up to the end]
    #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
    length: Option<u64>,
    /// Write zeros for what is lost, and list it; the status is 3 if there is any
    #[arg(long)]
    salvage: bool,
}

pub fn run(args: Args, options: &Options) -> Result<Status> {
    let started = Instant::now();
    let reading = Reading { slow: Slow::PassOver, ..Reading::new(options.kernel()) };
    let mut found = args.sources.select_one(reading)?;
    let path = args.out.clone().map_or_else(|| default_output(&found), Ok)?;
    shards::refuse_to_replace(
        &path,
        &Vec::from_iter(found.locations().filter_map(Location::local)),
    )?;
    let if_exists = if args.force { IfExists::Replace } else { IfExists::Refuse };
    let mut sink = Sink::open(&path, if_exists, found.permissions().as_ref())?;

    let offset = args.offset.unwrap_or(0);
    let to_end = found.manifest().input_len().map(|len| len.saturating_sub(offset));
    let bar = progress::bytes("decoding", args.length.or(to_end));
    let report = found.read(args.wanted(), &mut bar.wrap_write(&mut sink));
    let report = report.map_err(|error| explain(&found, error, sink.name()))?;
    sink.finish()?;
    drop(bar);
    let seconds = started.elapsed().as_secs_f64();

    let damaged = warn_of_shards(&found, &report);
    let speed = report.bytes_written as f64 / seconds;
    let mut text = format!(
        "{} {} ({}) in {}: {}",
        if report.lost.is_empty() { "decoded" } else { "salvaged" },
        shown(&path),
        size(report.bytes_written),
        format_duration(seconds),
        format_rate(speed),
    );
    for line in lost::lines(&report.lost, usize::MAX) {
        if files::is_standard_output(&path) {
            output::warn(line);
        } else {
            text += &format!("\n  {line}");
        }
    }
    let traffic = Traffic::so_far();
    text += &traffic.text();
    let json = found.json(json!({
        "input_bytes": report.input_len,
        "path": path.to_string_lossy(),
        "offset": offset,
        "missing": found.missing(),
        "damaged": damaged,
        "lost": lost::json(&report.lost),
        "lost_bytes": report.lost.bytes,
        "bytes_read": report.bytes_read,
        "requests": report.requests,
        "bytes_written": report.bytes_written,
        "kernel": options.kernel().name(),
        "seconds": seconds,
        "bytes_per_second": speed,
        "outages": Outage::json(&found.outages()),
        "places": traffic.json(),
    }));
    options.report_beside(&path, text, &json)?;
    Ok(if report.lost.is_empty() { Status::Done } else { Status::Data })
}

impl Args {
    fn wanted(&self) -> Wanted {
        let offset = self.offset.unwrap_or(0);
        let end = self.length.map(|length| offset.saturating_add(length));
        let range = (Bound::Included(offset), end.map_or(Bound::Unbounded, Bound::Excluded));
        if self.salvage {
            Wanted::Salvage(range)
        } else if offset == 0 && end.is_none() {
            Wanted::All
        } else {
            Wanted::Range(range)
        }
    }
}

fn explain(found: &FoundSet, error: Failure, output: &Path) -> Error {
    match error {
        Failure::Stream(stream::Error::TooFewBlocks { .. }) => {
            let hint = format!("{}; or {SALVAGE_HINT}", found.what_would_help());
            found.explain(error, output).hint(hint)
        }
        _ => found.explain(error, output),
    }
}

/// Warns of what the decode had to do without, and returns the damage as JSON.
fn warn_of_shards(found: &FoundSet, report: &Report) -> Value {
    for pipe in found.passed_over() {
        output::warn(format!("{pipe} was slow to start, and was not needed"));
    }
    for outage in found.outages() {
        output::warn(format!("{}; it was not needed", outage.error));
    }
    let missing = found.missing();
    // Slow pipes may well hold them.
    let lacks_shards = missing.len() > found.passed_over().len();
    if lacks_shards {
        output::warn(format!("{} could not be found", shard_list(&missing)));
    }
    let damaged = DamagedFile::warn_of_all(&report.damaged, found.sources());
    if !report.lost.is_empty() {
        output::warn(format!("zeros stand for {} that is lost", size(report.lost.bytes)));
        output::hint(found.what_would_help());
    } else if lacks_shards || !report.damaged.is_empty() {
        output::hint("the data was restored exactly; `reknit repair` rebuilds the shards");
    }
    damaged
}

fn default_output(found: &FoundSet) -> Result<PathBuf> {
    match found.name().map(PathBuf::from) {
        Some(name) if files::is_standard(&name) => Ok(Path::new(".").join(name)),
        Some(name) => Ok(name),
        None => Err(Error::usage("the shards' names do not say what the file was called")
            .hint("name it with --out FILE")),
    }
}
