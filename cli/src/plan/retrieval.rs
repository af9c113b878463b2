//! `reknit plan retrieval`, and what `reknit simulate retrieval` shares with it.

use reknit_planner::Probability;
use reknit_planner::presence::{OnOff, Presence};
use reknit_planner::retrieval::{Predicted, Read};
use serde_json::{Value, json};

use super::buildable;
use super::presence::{ModelArgs, describe};
use super::report::{Page, Report, evenly, times};
use crate::chart::{Axis, Chart, Mark};
use crate::error::{Error, Result};
use crate::quantity::{self, duration_unit, format_duration, format_share};
use crate::table::Table;

const EXAMPLE: &str = "\
Example:
  reknit plan retrieval --k 30 --n 170 --parallel 4 --block-time 26s \\
      --online weibull:0.38,6300s --offline weibull:0.39,28000s";

/// Work out how long a read takes when nodes come and go
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    nodes: ModelArgs,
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
        let formula = |predicted: &Predicted| {
            let quantile = |share: Probability| json!({"share": share.value(), "seconds": predicted.quantile(share)});
            let times = self.curve_times(predicted.quantile(last_quantile()), 50);
            let point =
                |time| json!({"seconds": time, "finished": 1.0 - predicted.slower_than(time)});
            json!({
                "readable_at_once": predicted.readable_at_once().value(),
                "mean_seconds": predicted.mean(),
                "slowdown": predicted.slowdown(),
                "quantiles": Value::from_iter(quantiles().map(quantile)),
                "curve": Value::from_iter(times.map(point)),
            })
        };
        json!({
            "k": self.args.k,
            "n": self.shards,
            "spec": buildable::to_json(buildable::any_k_of(self.args.k, self.shards)),
            "availability": self.presence.availability().value(),
            "best_seconds": self.read.best_time(),
            "formula": self.predicted.as_ref().map(formula),
        })
    }

    /// From the best time to `longest`, evenly in the logarithm.
    pub fn curve_times(&self, longest: f64, count: u32) -> impl Iterator<Item = f64> + use<> {
        let best = self.read.best_time();
        let range = (longest / best).max(10.0);
        (0..count).map(move |i| best * range.powf(f64::from(i) / f64::from(count - 1)))
    }

    /// The formula's curve, and the length of the chart's unit of time.
    pub fn chart(&self, longest: f64) -> (Chart, f64) {
        let (unit, length) = duration_unit(self.read.best_time());
        let mut chart = Chart::new(
            format!("Reading {} of {} blocks", self.args.k, self.shards),
            Axis::log(format!("time ({unit})")),
            Axis::linear("reads finished (%)").including(100.0),
        );
        if let Some(predicted) = &self.predicted {
            let point = |time: f64| (time / length, 100.0 * (1.0 - predicted.slower_than(time)));
            chart.add("formula", Mark::Line, self.curve_times(longest, 200).map(point));
        }
        (chart, length)
    }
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
    predicted: Predicted,
}

pub fn run(args: Args) -> Result<Times> {
    let always = || Error::usage("on nodes that are always online, every read takes the best time");
    let Presence::Model(nodes) = args.nodes.presence()? else { return Err(always()) };
    let setting = Setting::new(args.read, Presence::Model(nodes))?;
    Ok(Times { predicted: setting.read.predict(setting.shards, nodes)?, nodes, setting })
}

impl Report for Times {
    fn text(&self) -> Page {
        let mut table = Table::new().left("reads").right("time").right("over the best");
        let mut row = |name: String, time: f64| {
            table.row([name, format_duration(time), times(time / self.setting.read.best_time())]);
        };
        row("mean".to_owned(), self.predicted.mean());
        for share in quantiles() {
            row(format!("{share} within"), self.predicted.quantile(share));
        }
        let mut page = self.setting.introduce();
        page.table(&table);
        page.say(format!(
            "{} of reads find enough nodes online at once; the others wait for some to return.",
            format_share(self.predicted.readable_at_once().value())
        ));
        page
    }

    fn json(&self) -> Value {
        self.setting.json()
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let Setting { read, shards, ref args, .. } = self.setting;
        let (curve, _) = self.setting.chart(self.predicted.quantile(last_quantile()));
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
