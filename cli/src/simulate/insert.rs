//! `reknit simulate insert`.

use reknit::{Family, Spec};
use reknit_planner::Estimate;
use reknit_planner::insert::{Gain, Insertion, Outcome, SourcePolicy, TripletPolicy};
use serde_json::{Value, json};

use super::{PresenceArgs, Runner, estimate_json, format_percent, method};
use crate::chart::{Axis, Chart, Mark, Point};
use crate::error::{Error, Result};
use crate::plan::presence::describe;
use crate::plan::report::{Page, Report};
use crate::quantity::{self, format_duration, format_rate};
use crate::table::Table;

/// Play out a backup in which the nodes of an HSRC make the redundancy among themselves
#[derive(clap::Args)]
#[command(after_help = "Example:\n  reknit simulate insert --code hsrc:3+4 --availability 50%")]
pub struct Args {
    /// The code
    #[arg(long, value_name = "SPEC", default_value = "hsrc:3+4")]
    code: Spec,
    /// The upload of the source, which is always online
    #[arg(long, value_name = "RATE", default_value = "200kbit/s", value_parser = quantity::rate)]
    source_upload: f64,
    /// The least upload of a node
    #[arg(long, value_name = "RATE", default_value = "20kbit/s", value_parser = quantity::rate)]
    min_upload: f64,
    /// The greatest upload of a node
    #[arg(long, value_name = "RATE", default_value = "200kbit/s", value_parser = quantity::rate)]
    max_upload: f64,
    /// A node's download over its upload
    #[arg(long, value_name = "X", default_value = "4", value_parser = quantity::factor)]
    download_factor: f64,
    /// The steps of a backup
    #[arg(long, value_name = "COUNT", default_value = "120", value_parser = quantity::count)]
    steps: usize,
    /// The length of a step
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = quantity::duration)]
    step: f64,
    /// The backups to simulate with each policy
    #[arg(long, value_name = "COUNT", default_value = "500", value_parser = quantity::count)]
    runs: usize,
    #[command(flatten)]
    nodes: PresenceArgs,
}

pub struct Backups {
    args: Args,
    seed: u64,
    insertion: Insertion,
    outcome: Outcome,
}

pub fn run(args: Args, seed: u64) -> Result<Backups> {
    if args.code.family() != Family::Hsrc {
        let cause =
            format!("only an HSRC makes a shard from two others, and {} is none", args.code);
        return Err(Error::usage(cause).hint("try --code hsrc:3+4"));
    }
    let insertion = Insertion {
        needed: args.code.data_shards(),
        shards: args.code.shards(),
        steps: args.steps,
        step: args.step,
        source_upload: args.source_upload,
        node_upload: args.min_upload..=args.max_upload,
        download_factor: args.download_factor,
        presence: args.nodes.presence()?,
    };
    let outcome =
        Runner::new(args.runs, seed).run(1.0, |experiment| insertion.simulate(experiment))?;
    Ok(Backups { args, seed, insertion, outcome })
}

fn source_name(gain: &Gain) -> &'static str {
    match gain.policy.source {
        SourcePolicy::Random => "random",
        SourcePolicy::LeastData => "least data",
        SourcePolicy::MostData => "most data",
        SourcePolicy::NoBasis => "no basis",
    }
}

fn triplets_name(gain: &Gain) -> &'static str {
    match gain.policy.triplets {
        TripletPolicy::Random => "random",
        TripletPolicy::LeastData => "least data",
        TripletPolicy::MostData => "most data",
        TripletPolicy::MostFlow => "most flow",
    }
}

fn format_change(change: Option<Estimate>) -> String {
    match change {
        Some(change) if change.value >= 0.0005 => format!("+{}", format_percent(change)),
        Some(change) => format_percent(change),
        None => "nothing stored".to_owned(),
    }
}

impl Backups {
    fn best(&self) -> &Gain {
        let gains = &self.outcome.gains;
        let better = |best, gain| {
            std::cmp::max_by(gain, best, |a: &&Gain, b: &&Gain| {
                a.throughput.value.total_cmp(&b.throughput.value)
            })
        };
        gains.iter().fold(&gains[0], better)
    }
}

impl Report for Backups {
    fn text(&self) -> Page {
        let (args, baseline) = (&self.args, self.outcome.baseline_throughput);
        let mut page = Page::default();
        page.say(format!(
            "A source that uploads {} backs up for {} onto the nodes of {}, which upload {} to {}. \
             {} If it uploads every shard itself, it stores {} ± {}. With the nodes' help that \
             changes as follows; traffic and source upload are per byte stored.",
            format_rate(args.source_upload),
            format_duration(args.step * args.steps as f64),
            args.code,
            format_rate(args.min_upload),
            format_rate(args.max_upload),
            describe(&self.insertion.presence),
            format_rate(baseline.value),
            format_rate(baseline.margin()),
        ));
        let mut table = (Table::new().left("source\npicks").left("triplets\ngo by"))
            .right("throughput\n(%)")
            .right("traffic\n(%)")
            .right("source upload\n(%)");
        for gain in &self.outcome.gains {
            let changes =
                [Some(gain.throughput), gain.traffic, gain.source_upload].map(format_change);
            table.row(
                [source_name(gain), triplets_name(gain)]
                    .map(String::from)
                    .into_iter()
                    .chain(changes),
            );
        }
        page.table(&table);
        let limits = self.insertion.limits();
        page.say(format!(
            "The highest throughput came from '{}' with '{}'. With nodes always online and only the \
             source slow, the limits are {:+.0}%, {:+.0}% and {:+.0}%.",
            source_name(self.best()),
            triplets_name(self.best()),
            100.0 * limits.throughput,
            100.0 * limits.traffic,
            100.0 * limits.source_upload,
        ));
        page.say(method(args.runs, "runs", self.seed));
        page
    }

    fn json(&self) -> Value {
        let row = |gain: &Gain| {
            json!({
                "source": source_name(gain),
                "triplets": triplets_name(gain),
                "throughput_change": estimate_json(gain.throughput),
                "traffic_change": gain.traffic.map(estimate_json),
                "source_upload_change": gain.source_upload.map(estimate_json),
            })
        };
        let limits = self.insertion.limits();
        json!({
            "spec": self.args.code.to_string(),
            "availability": self.insertion.presence.availability().value(),
            "runs": self.args.runs,
            "seed": self.seed,
            "baseline_bytes_per_second": estimate_json(self.outcome.baseline_throughput),
            "policies": Value::from_iter(self.outcome.gains.iter().map(row)),
            "best": row(self.best()),
            "limits": {
                "throughput_change": limits.throughput,
                "traffic_change": limits.traffic,
                "source_upload_change": limits.source_upload,
            },
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let mut chart = Chart::new(
            "Against a source on its own (labels: the order of triplets)",
            Axis::linear("change in traffic per byte stored (%)").including(0.0),
            Axis::linear("change in throughput (%)").including(0.0),
        );
        for gains in self.outcome.gains.chunk_by(|a, b| a.policy.source == b.policy.source) {
            let point = |gain: &Gain| {
                let throughput = gain.throughput.scaled(100.0);
                let point = Point::new(100.0 * gain.traffic?.value, throughput.value);
                Some(point.interval(throughput.low, throughput.high).label(triplets_name(gain)))
            };
            chart.add(
                format!("source: {}", source_name(&gains[0])),
                Mark::Dots,
                gains.iter().filter_map(point),
            );
        }
        Ok(vec![chart])
    }
}
