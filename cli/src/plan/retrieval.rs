//! `reknit plan retrieval`, and what `reknit simulate retrieval` shares with it.

use reknit_planner::Probability;
use reknit_planner::presence::{Lengths, OnOff, Presence};
use reknit_planner::retrieval::{Predicted, PredictedRepair, Read};
use serde_json::{Value, json};

use super::buildable;
use super::presence::{PresenceArgs, describe};
use super::report::{Page, Report, evenly, times};
use crate::chart::{Axis, Chart, Mark};
use crate::error::{Error, Result};
use crate::quantity::{self, duration_unit, format_duration, format_number, format_share};
use crate::table::Table;

/// A fit whose availability is further than this from its trace's misleads.
const POOR_FIT: f64 = 0.05;

const EXAMPLE: &str = "\
Examples:
  reknit plan retrieval --k 30 --n 170 --parallel 4 --block-time 26s \\
      --online weibull:0.38,6300s --offline weibull:0.39,28000s
  reknit plan retrieval --k 30 --n 170 --block-time 26s --d 40 --trace sessions.csv";

/// Work out how long a read or a repair takes when nodes come and go
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// Also time a repair, which fetches a piece from each of this many helpers
    #[arg(long, short, value_parser = quantity::count)]
    d: Option<usize>,
    /// The time that one piece takes [default: an MSR code's, the block time over d-k+1]
    #[arg(long, value_name = "TIME", value_parser = quantity::duration, requires = "d")]
    piece_time: Option<f64>,
    /// The mean time until a node is gone for good, to see whether repair outruns loss
    #[arg(long, value_name = "TIME", value_parser = quantity::duration, requires = "d")]
    lifetime: Option<f64>,
    #[command(flatten)]
    nodes: PresenceArgs,
}

#[derive(clap::Args)]
pub struct ReadArgs {
    /// The blocks that a read needs
    #[arg(long, short, value_parser = quantity::count)]
    pub k: usize,
    /// The nodes that hold a block each
    #[arg(long, short, value_parser = quantity::count, required_unless_present = "slowdown")]
    n: Option<usize>,
    /// In place of --n: find the least n whose mean time is at most X times the best
    #[arg(long, value_name = "X", value_parser = quantity::factor, conflicts_with = "n")]
    slowdown: Option<f64>,
    /// The downloads at a time
    #[arg(long, value_name = "COUNT", default_value = "1", value_parser = quantity::count)]
    parallel: usize,
    /// The time that one block takes, as in 26s
    #[arg(long, value_name = "TIME", value_parser = quantity::duration)]
    block_time: f64,
}

/// A read, its nodes, and what the formula says where it applies.
pub struct Setting {
    pub args: ReadArgs,
    pub read: Read,
    pub shards: usize,
    pub presence: Presence,
    pub predicted: Option<Predicted>,
}

impl Setting {
    pub fn new(args: ReadArgs, presence: Presence) -> Result<Self> {
        let read = Read::new(args.k, args.parallel, args.block_time)?;
        let predicted = match (&presence, args.n, args.slowdown) {
            (Presence::Model(nodes), Some(n), _) => Some(read.predict(n, *nodes)?),
            (Presence::Model(nodes), _, Some(most)) => Some(read.least_shards(most, *nodes)?),
            _ => None,
        };
        let shards = predicted.as_ref().map(Predicted::shards).or(args.n).ok_or_else(|| {
            Error::usage("--slowdown needs the formula, and so nodes that come and go by a model")
                .hint("give --n instead")
        })?;
        Ok(Self { args, read, shards, presence, predicted })
    }

    pub fn introduce(&self) -> Page {
        let (ReadArgs { k, parallel, .. }, n) = (&self.args, self.shards);
        let mut page = Page::default();
        if let Some(slowdown) = self.args.slowdown {
            page.say(format!("A mean of at most {slowdown} times the best time needs n = {n}."));
        }
        page.say(format!(
            "A read fetches any {k} of {n} blocks (code: {}), {parallel} at a time, so at best it \
             takes {}. {}",
            buildable::label_any_k_of(*k, n),
            format_duration(self.read.best_time()),
            describe(&self.presence),
        ));
        page
    }

    pub fn json(&self) -> Value {
        let best = self.read.best_time();
        json!({
            "k": self.args.k,
            "n": self.shards,
            "spec": buildable::to_json(buildable::any_k_of(self.args.k, self.shards)),
            "availability": self.presence.availability().value(),
            "best_seconds": best,
            "formula": self.predicted.as_ref().map(|predicted| formula_json(predicted, best)),
        })
    }

    /// A chart of the slow tail with the formula's curve, and the length of its unit of time.
    pub fn chart(&self, longest: f64) -> (Chart, f64) {
        let best = self.read.best_time();
        let (unit, length) = duration_unit(best);
        let mut chart = Chart::new(
            format!("Reading {} of {} blocks", self.args.k, self.shards),
            Axis::log(format!("time ({unit})")),
            Axis::log("still unfinished (%)").including(100.0),
        );
        if let Some(predicted) = &self.predicted {
            chart.add("read, by formula", Mark::Line, tail(predicted, best, longest, length));
        }
        (chart, length)
    }
}

/// From `best` to `longest`, evenly in the logarithm.
pub fn curve_times(best: f64, longest: f64, count: u32) -> impl Iterator<Item = f64> {
    let range = (longest / best).max(10.0);
    (0..count).map(move |i| best * range.powf(f64::from(i) / f64::from(count - 1)))
}

/// The percentage that is unfinished, by time in `unit`s. All are until the best time.
fn tail(predicted: &Predicted, best: f64, longest: f64, unit: f64) -> Vec<(f64, f64)> {
    let point = |time: f64| (time / unit, 100.0 * predicted.slower_than(time));
    [(best / unit, 100.0)].into_iter().chain(curve_times(best, longest, 200).map(point)).collect()
}

fn formula_json(predicted: &Predicted, best: f64) -> Value {
    let quantile =
        |share: Probability| json!({"share": share.value(), "seconds": predicted.quantile(share)});
    let times = curve_times(best, predicted.quantile(last_quantile()), 50);
    let point = |time| json!({"seconds": time, "finished": 1.0 - predicted.slower_than(time)});
    json!({
        "readable_at_once": predicted.readable_at_once().value(),
        "mean_seconds": predicted.mean(),
        "slowdown": predicted.slowdown(),
        "quantiles": Value::from_iter(quantiles().map(quantile)),
        "curve": Value::from_iter(times.map(point)),
    })
}

/// The shares of reads whose times are given.
pub fn quantiles() -> impl Iterator<Item = Probability> {
    let shares = [0.5, 0.9, 0.99].map(|share| Probability::new(share).expect("it is below 1"));
    shares.into_iter().chain([last_quantile()])
}

/// Where curves end.
pub fn last_quantile() -> Probability {
    Probability::new(0.999).expect("it is below 1")
}

pub struct Times {
    setting: Setting,
    nodes: OnOff,
    /// The trace that `nodes` were fitted to.
    trace: Option<Presence>,
    predicted: Predicted,
    repair: Option<Repair>,
}

struct Repair {
    helpers: usize,
    lifetime: Option<f64>,
    predicted: PredictedRepair,
}

pub fn run(args: Args) -> Result<Times> {
    let presence = args.nodes.presence()?;
    let nodes = match &presence {
        Presence::Model(nodes) => *nodes,
        Presence::Trace(trace) => trace.fit().map_err(|cause| {
            Error::from(cause).hint("`reknit simulate retrieval` plays a trace as it is")
        })?,
        _ => {
            return Err(Error::usage(
                "on nodes that are always online, every read takes the best time",
            ));
        }
    };
    let setting = Setting::new(args.read, Presence::Model(nodes))?;
    let Setting { read, shards, .. } = setting;
    let repair = |helpers| -> Result<Repair> {
        let predicted = read.predict_repair(shards, nodes, helpers, args.piece_time)?;
        Ok(Repair { helpers, lifetime: args.lifetime, predicted })
    };
    Ok(Times {
        predicted: read.predict(shards, nodes)?,
        repair: args.d.map(repair).transpose()?,
        trace: matches!(presence, Presence::Trace(_)).then_some(presence),
        nodes,
        setting,
    })
}

impl Repair {
    fn outruns_loss(&self) -> Option<bool> {
        self.lifetime.map(|lifetime| lifetime > self.predicted.shortest_lifetime)
    }

    fn describe(&self, shards: usize) -> String {
        let verdict = self.lifetime.zip(self.outruns_loss()).map(|(lifetime, outruns)| {
            let outcome = if outruns { "it does" } else { "it does not, and objects will be lost" };
            format!("With nodes that last {}, {outcome}.", format_duration(lifetime))
        });
        format!(
            "A repair fetches a piece of {} from each of {} of the {} other nodes. To outrun loss \
             it needs nodes that last over {} on average, which is n times its mean. {}",
            format_duration(self.predicted.piece_time),
            self.helpers,
            shards - 1,
            format_duration(self.predicted.shortest_lifetime),
            verdict.unwrap_or_default()
        )
    }

    fn json(&self) -> Value {
        let PredictedRepair { piece_time, best_time, time, shortest_lifetime, .. } =
            &self.predicted;
        json!({
            "d": self.helpers,
            "piece_seconds": piece_time,
            "best_seconds": best_time,
            "formula": formula_json(time, *best_time),
            "shortest_lifetime_seconds": shortest_lifetime,
            "outruns_loss": self.outruns_loss(),
        })
    }
}

impl Times {
    fn describe_fit(&self, trace: &Presence) -> String {
        let option = |lengths: Lengths| {
            format!("weibull:{:.3},{}s", lengths.shape(), format_number(lengths.scale()))
        };
        let [real, fitted] = [trace.availability(), self.nodes.availability()];
        let is_poor = (real.value() - fitted.value()).abs() > POOR_FIT;
        format!(
            "{} The figures are for the periods that fit it best: --online {} --offline {}. {}",
            describe(trace),
            option(self.nodes.online),
            option(self.nodes.offline),
            if is_poor { "They fit poorly, so prefer `reknit simulate retrieval`." } else { "" }
        )
    }
}

impl Report for Times {
    fn text(&self) -> Page {
        let mut table = Table::new().left("").right("read").right("over the best");
        if self.repair.is_some() {
            table = table.right("repair");
        }
        let mut row = |name: String, time_of: &dyn Fn(&Predicted) -> f64| {
            let time = time_of(&self.predicted);
            let read = [name, format_duration(time), times(time / self.setting.read.best_time())];
            let repair = self.repair.as_ref().map(|r| format_duration(time_of(&r.predicted.time)));
            table.row(read.into_iter().chain(repair));
        };
        row("mean".to_owned(), &Predicted::mean);
        for share in quantiles() {
            row(format!("{share} within"), &|predicted| predicted.quantile(share));
        }
        let mut page = self.setting.introduce();
        if let Some(trace) = &self.trace {
            page.say(self.describe_fit(trace));
        }
        page.table(&table);
        page.say(format!(
            "{} of reads find enough nodes online at once; the others wait for some to return.",
            format_share(self.predicted.readable_at_once().value())
        ));
        if let Some(repair) = &self.repair {
            page.say(repair.describe(self.setting.shards));
        }
        page
    }

    fn json(&self) -> Value {
        let lengths = |of: Lengths| json!({"shape": of.shape(), "scale_seconds": of.scale()});
        let fit = |trace: &Presence| {
            json!({
                "online": lengths(self.nodes.online),
                "offline": lengths(self.nodes.offline),
                "trace_availability": trace.availability().value(),
            })
        };
        let mut json = self.setting.json();
        json["fit"] = self.trace.as_ref().map(fit).into();
        json["repair"] = self.repair.as_ref().map(Repair::json).into();
        json
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let Setting { read, shards, ref args, .. } = self.setting;
        let (mut curve, unit) = self.setting.chart(self.predicted.quantile(last_quantile()));
        if let Some(Repair { helpers, predicted, .. }) = &self.repair {
            let longest = predicted.time.quantile(last_quantile());
            let points = tail(&predicted.time, predicted.best_time, longest, unit);
            curve.add(format!("repair, d = {helpers}"), Mark::Line, points);
        }
        let slowdown = Axis::log("mean time over the best").including(1.0);
        let mut by_shards =
            Chart::new("More nodes, less waiting", Axis::counting("nodes, n"), slowdown);
        let around = evenly(args.k.max(shards * 2 / 3), shards * 3 / 2 + 1, 40).into_iter();
        let point = |n| Some((n as f64, read.predict(n, self.nodes).ok()?.slowdown()));
        by_shards.add("formula", Mark::Line, around.filter_map(point));
        by_shards.add(format!("n = {shards}"), Mark::Dots, point(shards));
        Ok(vec![curve, by_shards])
    }
}
