//! `reknit simulate churn`.

use rayon::prelude::*;
use reknit_planner::churn::{Churn, Load, MAX_PIECES, Outcome, System};
use reknit_planner::cost::{Regenerating, Scheme};
use reknit_planner::{Estimate, Probability};
use serde_json::{Value, json};

use super::{PresenceArgs, Runner, estimate_json, format_percent, format_time, method};
use crate::chart::{Axis, Chart, Mark, Point};
use crate::error::{Error, Result};
use crate::plan::buildable;
use crate::plan::presence::describe;
use crate::plan::report::{Page, Report, evenly};
use crate::quantity::{self, HOUR, format_bytes, format_duration, format_number, format_rate};
use crate::table::Table;

/// How many values of d are tried unless some are given.
const USUAL_HELPER_COUNTS: usize = 6;
const MAX_HELPER_COUNTS: usize = 1000;

const EXAMPLES: &str = "\
Examples:
  reknit simulate churn --plot churn.svg
  reknit simulate churn --code msr --d 20 --duration 200d";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Msr,
    Mbr,
}

impl Kind {
    fn name(self) -> &'static str {
        if self == Self::Msr { "MSR" } else { "MBR" }
    }

    fn regenerating(self) -> Regenerating {
        if self == Self::Msr { Regenerating::Msr } else { Regenerating::Mbr }
    }
}

/// Play out repairs while nodes come and go, arrive and leave for good
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The kinds of regenerating code
    #[arg(
        long,
        value_name = "KINDS",
        value_delimiter = ',',
        ignore_case = true,
        default_value = "msr,mbr"
    )]
    code: Vec<Kind>,
    /// The shards that a read needs
    #[arg(long, short, default_value = "20", value_parser = quantity::count)]
    k: usize,
    /// The shards of an object
    #[arg(long, short, default_value = "47", value_parser = quantity::count)]
    n: usize,
    /// The helpers of a repair, as in 20,30 or 32-38 [default: six values, from k to a little
    /// above the shards that are usually online]
    #[arg(long, short, value_delimiter = ',', value_parser = helper_counts)]
    d: Vec<std::ops::RangeInclusive<usize>>,
    /// Fetch k whole shards when fewer than d helpers are online, as reknit's codes do, instead
    /// of waiting
    #[arg(long)]
    fall_back: bool,
    /// The mean number of nodes
    #[arg(long, value_name = "COUNT", default_value = "500", value_parser = quantity::count)]
    nodes: usize,
    /// The mean time until a node is gone for good
    #[arg(long, value_name = "TIME", default_value = "100d", value_parser = quantity::duration)]
    lifetime: f64,
    /// The size of an object
    #[arg(long, value_name = "SIZE", default_value = "120MB", value_parser = quantity::bytes)]
    object_size: u64,
    /// Store as many objects as should take this share of the upload to repair
    #[arg(long, value_name = "SHARE", default_value = "50%", value_parser = quantity::probability)]
    load: Probability,
    /// In place of --load: the number of objects
    #[arg(long, value_name = "COUNT", value_parser = quantity::count, conflicts_with = "load")]
    objects: Option<usize>,
    /// A node's upload, which carries one piece at a time
    #[arg(long, value_name = "RATE", default_value = "20kB/s", value_parser = quantity::rate)]
    upload: f64,
    /// The pieces that a node downloads at a time
    #[arg(long, value_name = "COUNT", default_value = "3", value_parser = quantity::count)]
    downloads: usize,
    /// The time to simulate
    #[arg(long, value_name = "TIME", default_value = "7d", value_parser = quantity::duration)]
    duration: f64,
    /// The independent runs for each code and d
    #[arg(long, value_name = "COUNT", default_value = "4", value_parser = quantity::count)]
    runs: usize,
    #[command(flatten)]
    presence: PresenceArgs,
}

fn helper_counts(text: &str) -> std::result::Result<std::ops::RangeInclusive<usize>, String> {
    let (first, last) = text.split_once('-').or(text.split_once("..")).unwrap_or((text, text));
    let range = quantity::count(first)?..=quantity::count(last)?;
    if range.is_empty() { Err("the range must rise".to_owned()) } else { Ok(range) }
}

/// Far above the shards that are online, repairs pile up and are slow to simulate.
fn usual_helper_counts(k: usize, n: usize, availability: Probability) -> Vec<usize> {
    let mean_online = n as f64 * availability.value();
    let deviation = (mean_online * availability.complement()).sqrt();
    let last = ((mean_online + 1.5 * deviation).ceil() as usize).min(n.saturating_sub(1));
    evenly(k, last.max(k), USUAL_HELPER_COUNTS)
}

struct Row {
    kind: Kind,
    scheme: Scheme,
    objects: usize,
    predicted_use: f64,
    outcome: Outcome,
}

pub struct Repairs {
    args: Args,
    system: System,
    seed: u64,
    rows: Vec<Row>,
}

pub fn run(args: Args, seed: u64) -> Result<Repairs> {
    let system = System {
        nodes: args.nodes,
        lifetime: args.lifetime,
        presence: args.presence.presence()?,
        object_size: args.object_size as f64,
        load: args.objects.map_or(Load::ShareOfUpload(args.load.value()), Load::Objects),
        upload: args.upload,
        downloads: args.downloads,
        duration: args.duration,
    };
    let mut helpers = Vec::from_iter(args.d.iter().cloned().flatten().take(MAX_HELPER_COUNTS + 1));
    if helpers.len() > MAX_HELPER_COUNTS {
        return Err(Error::usage(format!(
            "too many values of d; the limit is {MAX_HELPER_COUNTS}"
        )));
    } else if helpers.is_empty() {
        helpers = usual_helper_counts(args.k, args.n, system.presence.availability());
    }
    helpers.sort_unstable();
    helpers.dedup();

    let mut cases = Vec::new();
    for kind in [Kind::Msr, Kind::Mbr].into_iter().filter(|kind| args.code.contains(kind)) {
        for &d in &helpers {
            let scheme = Scheme::new(kind.regenerating(), args.k, args.n, d)?;
            let churn = if args.fall_back { Churn::falling_back } else { Churn::new };
            cases.push((kind, churn(&system, scheme)?));
        }
    }
    let pieces: f64 = cases.iter().map(|(_, churn)| churn.pieces()).sum();
    let requested = pieces * args.runs as f64;
    if requested > MAX_PIECES {
        let error = reknit_planner::Error::TooLarge {
            what: "pieces to simulate",
            requested,
            limit: MAX_PIECES,
        };
        return Err(
            Error::from(error).hint("lower --duration or --runs, or give fewer values of --d")
        );
    }

    let runner = Runner::new(args.runs, seed);
    let row = |&(kind, churn): &(Kind, Churn)| {
        let outcome =
            runner.run(churn.pieces() / pieces, |experiment| churn.simulate(experiment))?;
        let (scheme, objects, predicted_use) =
            (churn.scheme(), churn.objects(), churn.predicted_use());
        Ok(Row { kind, scheme, objects, predicted_use, outcome })
    };
    let rows = cases.par_iter().map(row).collect::<Result<_>>()?;
    Ok(Repairs { args, system, seed, rows })
}

impl Repairs {
    /// One row for each simulation, led by its code and d.
    fn table(&self, headings: &[&str], cells: impl Fn(&Row) -> Vec<String>) -> Table {
        let table = Table::new().left("kind").right("d");
        let mut table = headings.iter().fold(table, |table, &heading| table.right(heading));
        for row in &self.rows {
            let lead = [row.kind.name().to_owned(), row.scheme.helpers().to_string()];
            table.row(lead.into_iter().chain(cells(row)));
        }
        table
    }

    fn chart(&self, title: &str, y: Axis, value: impl Fn(&Outcome) -> Option<Estimate>) -> Chart {
        let mut chart = Chart::new(title, Axis::counting("helpers, d"), y);
        for rows in self.rows.chunk_by(|a, b| a.kind == b.kind) {
            let point = |row: &Row| {
                let estimate = value(&row.outcome)?;
                Some(
                    Point::new(row.scheme.helpers() as f64, estimate.value)
                        .interval(estimate.low, estimate.high),
                )
            };
            chart.add(rows[0].kind.name(), Mark::LineAndDots, rows.iter().filter_map(point));
        }
        chart
    }
}

/// Keeps a small share from looking like none.
fn format_rare(share: Estimate) -> String {
    match share.value {
        0.0 => "0".to_owned(),
        ..0.001 => {
            [share.value, share.margin()].map(|part| format_number(100.0 * part)).join(" ± ")
        }
        _ => format_percent(share),
    }
}

impl Report for Repairs {
    fn text(&self) -> Page {
        let (Args { k, n, nodes, runs, .. }, system) = (&self.args, &self.system);
        let mut page = Page::default();
        page.say(format!(
            "Objects of {} have {n} shards, of which any {k} will do, and get a new one every {}. \
             The {nodes} nodes last {} and upload {}. {}",
            format_bytes(system.object_size),
            format_duration(system.lifetime / *n as f64),
            format_duration(system.lifetime),
            format_rate(system.upload),
            describe(&system.presence),
        ));
        let time = |time: Option<Estimate>| time.map_or("none done".to_owned(), format_time);
        let headings = [
            "objects",
            "mean\nrepair time",
            "95% of\nrepairs within",
            "upload (%)\npredicted",
            "upload (%)\nused",
            "upload (%)\nwasted",
        ];
        page.table(&self.table(&headings, |Row { objects, predicted_use, outcome, .. }| {
            vec![
                objects.to_string(),
                time(outcome.mean_repair_time),
                time(outcome.slow_repair_time),
                format!("{:.1}", 100.0 * predicted_use),
                format_percent(outcome.upload_use),
                format_percent(outcome.wasted_use),
            ]
        }));
        let headings = [
            "repairs\ndone (%)",
            "objects\nunreadable (%)",
            "objects\nstranded (%)",
            "objects\nlost (%)",
            "code",
        ];
        page.table(&self.table(&headings, |Row { scheme, outcome, .. }| {
            let rare = [outcome.unreadable, outcome.stranded, outcome.lost].map(format_rare);
            let cells = [format_percent(outcome.finished)].into_iter().chain(rare);
            cells.chain([buildable::label(*scheme)]).collect()
        }));
        let is_theory = self.rows.iter().any(|row| buildable::spec(row.scheme).is_none());
        page.say(format!(
            "An object is unreadable while fewer than k shards are online. At the end it is lost \
             if fewer than k are left. {} {}",
            if self.args.fall_back {
                "A repair with fewer than d helpers online fetches k shards, so only a lost object \
                 is stranded, beyond repair."
            } else {
                "Repairs wait for d helpers, so with fewer left it is stranded, beyond repair; \
                 reknit's codes do as --fall-back does."
            },
            if is_theory { buildable::THEORY_ONLY } else { "" }
        ));
        page.say(method(
            *runs,
            &format!("runs of {}", format_duration(system.duration)),
            self.seed,
        ));
        page
    }

    fn json(&self) -> Value {
        let row = |Row { kind, scheme, objects, predicted_use, outcome }: &Row| {
            json!({
                "kind": kind.name().to_lowercase(),
                "d": scheme.helpers(),
                "spec": buildable::to_json(buildable::spec(*scheme)),
                "objects": objects,
                "mean_repair_seconds": outcome.mean_repair_time.map(estimate_json),
                "p95_repair_seconds": outcome.slow_repair_time.map(estimate_json),
                "repairs_done": estimate_json(outcome.finished),
                "upload_predicted": predicted_use,
                "upload_used": estimate_json(outcome.upload_use),
                "upload_wasted": estimate_json(outcome.wasted_use),
                "unreadable": estimate_json(outcome.unreadable),
                "stranded": estimate_json(outcome.stranded),
                "lost": estimate_json(outcome.lost),
            })
        };
        json!({
            "k": self.args.k,
            "n": self.args.n,
            "fall_back": self.args.fall_back,
            "availability": self.system.presence.availability().value(),
            "duration_seconds": self.system.duration,
            "runs": self.args.runs,
            "seed": self.seed,
            "results": Value::from_iter(self.rows.iter().map(row)),
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let time = self.chart("Repair time", Axis::log("mean (h)"), |outcome| {
            Some(outcome.mean_repair_time?.scaled(1.0 / HOUR))
        });
        let percent = |title| Axis::linear(title).including(0.0);
        let mut upload = self
            .chart("Bandwidth", percent("upload used (%)"), |o| Some(o.upload_use.scaled(100.0)));
        for (index, rows) in self.rows.chunk_by(|a, b| a.kind == b.kind).enumerate() {
            let points =
                rows.iter().map(|row| (row.scheme.helpers() as f64, 100.0 * row.predicted_use));
            match index {
                0 => upload.add("predicted", Mark::Dashes, points),
                _ => upload.add_alike("", Mark::Dashes, points),
            }
        }
        let stranded = self.chart("Objects beyond repair", percent("stranded (%)"), |o| {
            Some(o.stranded.scaled(100.0))
        });
        Ok(vec![time, upload, stranded])
    }
}
