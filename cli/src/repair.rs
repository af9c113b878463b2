//! `reknit repair`.

mod rebuild;
mod tasks;

use std::collections::{HashSet, VecDeque};
use std::path::PathBuf;

use reknit::Code;
use serde_json::{Value, json};

use crate::error::{Result, Status};
use crate::location::{Location, Traffic};
use crate::options::Options;
use crate::shards::{self, DamagedFile, FoundSet, Outage, Reading, Scan, Sources};
use crate::text::{shard_list, size};
use crate::{output, quantity};
use rebuild::Outcome;
use tasks::Destinations;

const EXAMPLES: &str = "\
Examples:
  reknit repair photos.tar.shards
  reknit repair /mnt/a /mnt/b --out /mnt/new
  reknit repair /mnt/a /mnt/b /mnt/c --missing-only
  reknit repair /mnt/pool --recursive --name photos.tar
  reknit repair s3://a/backup s3://b/backup /mnt/nas --name photos.tar --missing-only";

/// Rebuild missing and damaged shards, byte for byte
///
/// It verifies each set, then rebuilds by the cheapest route. A damaged shard is replaced where
/// it lies, once its replacement is checked. Any other file in the way is renamed to NAME.aside.
/// The shards of a store that is out of reach are not rebuilt, unless it is left out.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    /// The folder or bucket for missing shards, and for damaged ones that cannot be replaced where
    /// they lie [default: the one given that holds the fewest]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do not look for damage: read only what rebuilding the missing shards takes
    #[arg(long)]
    missing_only: bool,
    /// How many bytes one more read is worth, in choosing a route; 0 moves the fewest bytes
    /// [default: 16KiB, or a 64th of a block if that is less; 128KiB for a bucket]
    #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
    request_cost: Option<u64>,
}

pub fn run(args: Args, options: &Options) -> Result<Status> {
    let reading = Reading { request_cost: args.request_cost, ..Reading::new(options.kernel()) };
    let out = args.out.as_deref().map(Location::parse).transpose()?;
    let mut scan = args.sources.select(reading)?;
    let ignored = scan.ignored_json();
    let destinations = Destinations::new(out, &scan)?;
    let mut waiting = VecDeque::from(std::mem::take(&mut scan.sets));
    let mut worst = Status::Done;
    let (mut sets, mut written) = (Vec::new(), Vec::new());
    while let Some(mut found) = waiting.pop_front() {
        let outcome = repair(&mut found, &args, &destinations, &scan);
        scan.note_outages(&found);
        let len = found.manifest().shard_len().unwrap_or(0);
        written.extend(outcome.rebuilt.iter().map(|it| (it.task.location.clone(), len)));
        if !options.json {
            output::print(format!("{}\n{}", found.heading(), describe(&found, &outcome, &args)))?;
        }
        for error in &outcome.errors {
            output::error(error);
            worst = worst.max(error.status());
        }
        warn_if_fragile(&found, &outcome);
        sets.push(found.json(to_json(&outcome)));

        // What was moved aside may be a shard of a set that is still waiting.
        if !waiting.is_empty() && outcome.rebuilt.iter().any(|shard| shard.moved_aside.is_some()) {
            let again = args.sources.scan(reading)?;
            scan.meter = again.meter;
            let ids: HashSet<_> = waiting.iter().map(|found| found.manifest().set_id()).collect();
            let is_waiting = |set: &FoundSet| ids.contains(&set.manifest().set_id());
            waiting = again.sets.into_iter().filter(is_waiting).collect();
        }
    }
    let mut traffic = Traffic::so_far();
    written.iter().for_each(|(file, len)| traffic.add_file(file, *len));
    if options.json {
        let (outages, places) = (Outage::json(&scan.outages), traffic.json());
        output::json(
            &json!({ "sets": sets, "ignored": ignored, "outages": outages, "places": places }),
        )?;
    } else {
        traffic.print()?;
    }
    Ok(worst.max(scan.report_outages()))
}

fn repair(found: &mut FoundSet, args: &Args, destinations: &Destinations, scan: &Scan) -> Outcome {
    let mut outcome = Outcome::default();
    let mut tasks = Vec::new();
    if !args.missing_only {
        match found.verify(&scan.meter) {
            Ok(health) => {
                outcome.bytes_verified = health.bytes_read;
                tasks = destinations.for_damaged(found, &health);
            }
            Err(error) => {
                outcome.errors.push(error);
                return outcome;
            }
        }
    }
    match destinations.for_missing(found) {
        Ok(missing) => tasks.extend(missing),
        Err(error) => outcome.errors.push(error),
    }
    rebuild::run(found, tasks, &mut outcome);
    if args.missing_only && !outcome.damaged.is_empty() {
        DamagedFile::warn_of_all(&outcome.damaged, found.sources());
        output::hint("repair without --missing-only to mend damage too");
    }
    outcome
}

/// Rebuilding what a dead disk held onto the others can leave too much on one.
fn warn_if_fragile(found: &FoundSet, outcome: &Outcome) {
    if outcome.errors.is_empty() && !outcome.rebuilt.is_empty() && found.outages().is_empty() {
        let old = found.members().into_iter().map(|it| (it.shard, found.location(it.source)));
        let new = outcome.rebuilt.iter().filter(|rebuilt| !rebuilt.task.is_in_place());
        let new = new.map(|rebuilt| (rebuilt.task.shard, &rebuilt.task.location));
        shards::warn_if_fragile(&Code::new(found.manifest().spec()), old.chain(new));
    }
}

fn describe(found: &FoundSet, outcome: &Outcome, args: &Args) -> String {
    let mut lines = Vec::new();
    for task in outcome.rebuilt.iter().map(|rebuilt| &rebuilt.task) {
        lines.push(format!("rebuilt {} shard {}: {}", task.state(), task.shard, task.location));
    }
    if !outcome.rebuilt.is_empty() {
        lines.push(format!(
            "helpers read {} and sent {}, to write {}",
            size(outcome.bytes_read),
            size(outcome.bytes_sent),
            size(outcome.bytes_written),
        ));
    }
    if !outcome.not_rebuilt.is_empty() {
        lines.push(format!("not rebuilt: {}", shard_list(&outcome.not_rebuilt)));
    }
    let out_of_reach = found.out_of_reach();
    if !out_of_reach.is_empty() {
        lines.push(format!("out of reach, and so left alone: {}", shard_list(&out_of_reach)));
    }
    if lines.is_empty() && outcome.errors.is_empty() {
        let finding =
            if args.missing_only { "no shard is missing" } else { "every shard is intact" };
        lines.push(format!("{finding}: nothing to repair"));
    }
    lines.iter().map(|line| format!("  {line}\n")).collect()
}

fn to_json(outcome: &Outcome) -> Value {
    let rebuilt = outcome.rebuilt.iter().map(|rebuilt| {
        json!({
            "shard": rebuilt.task.shard,
            "path": rebuilt.task.location.to_text(),
            "was": rebuilt.task.state(),
            "moved_aside": rebuilt.moved_aside.as_ref().map(Location::to_text),
        })
    });
    json!({
        "rebuilt": rebuilt.collect::<Value>(),
        "not_rebuilt": outcome.not_rebuilt,
        "errors": outcome.errors.iter().map(ToString::to_string).collect::<Value>(),
        "bytes_verified": outcome.bytes_verified,
        "bytes_read": outcome.bytes_read,
        "requests": outcome.requests,
        "bytes_sent": outcome.bytes_sent,
        "bytes_written": outcome.bytes_written,
    })
}
