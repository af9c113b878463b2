//! `reknit verify`.

use reknit::stream::Health;
use serde_json::{Value, json};

use crate::decode::SALVAGE_HINT;
use crate::error::{Result, Status};
use crate::location::Traffic;
use crate::options::Options;
use crate::output;
use crate::shards::{DamagedFile, FoundSet, Outage, Reading, Sources, lost};
use crate::text::{losses, shard_list};

const AFTER_HELP: &str = "\
Examples:
  reknit verify photos.tar.shards
  reknit verify /mnt/a /mnt/b /mnt/c --json
  reknit verify backups --recursive

Exit status: 0 intact, 1 damaged but recoverable, 3 too little is intact,
4 a store is out of reach.";

/// More would bury the verdict.
const MOST_RANGES_SHOWN: usize = 20;

/// Say what is missing or damaged, and how many more losses the data can take
///
/// It reads every byte of every shard, and changes nothing. Several sets are taken in turn.
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
}

pub fn run(args: Args, options: &Options) -> Result<Status> {
    let mut scan = args.sources.select(Reading::new(options.kernel()))?;
    let mut statuses = Vec::new();
    let mut sets = Vec::new();
    for mut found in std::mem::take(&mut scan.sets) {
        let result = found.verify(&scan.meter);
        scan.note_outages(&found);
        if !options.json {
            let details = result.as_ref().map(|health| describe(&found, health));
            output::print(format!("{}\n{}", found.heading(), details.unwrap_or_default()))?;
        }
        match result {
            Ok(health) => {
                if health.spare_losses.is_none() {
                    output::hint(found.what_would_help());
                    output::hint(SALVAGE_HINT);
                }
                statuses.push(status(&found, &health));
                sets.push(found.json(to_json(&found, &health)));
            }
            Err(error) => {
                output::error(&error);
                statuses.push(error.status());
                sets.push(found.json(json!({ "state": "error", "error": error.to_string() })));
            }
        }
    }
    let traffic = Traffic::so_far();
    if options.json {
        output::json(&json!({
            "sets": sets,
            "ignored": scan.ignored_json(),
            "outages": Outage::json(&scan.outages),
            "places": traffic.json(),
        }))?;
    } else {
        if statuses.len() > 1 {
            output::print(summary(&statuses))?;
        }
        traffic.print()?;
    }
    if statuses.contains(&Status::Damaged) {
        output::hint("run `reknit repair` on the same paths");
    }
    Ok(statuses.into_iter().fold(scan.report_outages(), Status::max))
}

fn summary(statuses: &[Status]) -> String {
    let count = |wanted| statuses.iter().filter(|&&status| status == wanted).count();
    let (sets, intact, damaged) = (statuses.len(), count(Status::Done), count(Status::Damaged));
    let unread = count(Status::Io);
    let others = sets - intact - damaged - unread;
    let unread = if unread > 0 { format!(", {unread} not read in full") } else { String::new() };
    format!("{sets} sets: {intact} intact, {damaged} recoverable, {others} not recoverable{unread}")
}

fn status(found: &FoundSet, health: &Health) -> Status {
    match health.spare_losses {
        None => Status::Data,
        Some(_) if !health.is_intact() => Status::Damaged,
        Some(_) if found.out_of_reach().is_empty() => Status::Done,
        Some(_) => Status::Io,
    }
}

fn intact_shards(health: &Health) -> Vec<usize> {
    let mut shards: Vec<usize> = health.intact.iter().map(|member| member.shard).collect();
    shards.sort_unstable();
    shards.dedup();
    shards
}

fn describe(found: &FoundSet, health: &Health) -> String {
    let mut lines = Vec::new();
    if !health.missing.is_empty() {
        lines.push(format!("missing: {}", shard_list(&health.missing)));
    }
    let out_of_reach = found.out_of_reach();
    if !out_of_reach.is_empty() {
        lines.push(format!("out of reach: {}", shard_list(&out_of_reach)));
    }
    for damage in &health.damaged {
        let file = DamagedFile::new(damage, found.sources());
        lines.push(format!("damaged: shard {}, {file}", damage.shard));
    }
    lines.extend(lost::lines(&health.lost, MOST_RANGES_SHOWN));
    let intact = format!(
        "{} of {} shards intact",
        intact_shards(health).len(),
        found.manifest().spec().shards()
    );
    lines.push(match health.spare_losses {
        Some(spare) if status(found, health) == Status::Done => {
            format!("{intact}; the data can take {}", losses(spare, ""))
        }
        Some(spare) => {
            format!("{intact}; the data is recoverable, and can take {}", losses(spare, "more "))
        }
        None if health.damaged.is_empty() => format!("{intact}; these cannot restore the data"),
        None => format!(
            "{intact}; the data cannot be restored: too little of stripe {} is left",
            health.first_lost_stripe.unwrap_or(0)
        ),
    });
    lines.iter().map(|line| format!("  {line}\n")).collect()
}

fn to_json(found: &FoundSet, health: &Health) -> Value {
    let damaged =
        health.damaged.iter().map(|damage| DamagedFile::new(damage, found.sources()).json());
    let intact = health.intact.iter().map(
        |member| json!({ "shard": member.shard, "path": found.location(member.source).to_text() }),
    );
    json!({
        "input_bytes": health.input_len,
        "state": match status(found, health) {
            Status::Done => "intact",
            Status::Damaged | Status::Io => "recoverable",
            _ => "unrecoverable",
        },
        "spare_losses": health.spare_losses,
        "first_lost_stripe": health.first_lost_stripe,
        "lost": lost::json(&health.lost),
        "lost_bytes": health.lost.bytes,
        "missing": health.missing,
        "damaged": damaged.collect::<Value>(),
        "intact": intact.collect::<Value>(),
        "bytes_read": health.bytes_read,
    })
}
