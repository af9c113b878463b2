//! `reknit simulate retrieval`.

use reknit_planner::Probability;
use reknit_planner::retrieval::{Predicted, Simulated};
use serde_json::{Value, json};

use super::{
    PresenceArgs, Runner, estimate_json, format_estimate, format_percent, format_time, method,
};
use crate::chart::{Chart, Mark, Point};
use crate::error::Result;
use crate::plan::report::{Page, Report};
use crate::plan::retrieval::{ReadArgs, Setting, curve_times, last_quantile, quantiles};
use crate::quantity::{self, format_duration, format_number};
use crate::table::Table;

const EXAMPLE: &str = "\
Example:
  reknit simulate retrieval --k 30 --n 170 --parallel 4 --block-time 26s \\
      --online weibull:0.38,6300s --offline weibull:0.39,28000s";

/// Play out reads, restarting interrupted downloads, and compare them with the formula
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// The reads to simulate
    #[arg(long, value_name = "COUNT", default_value = "50000", value_parser = quantity::count)]
    runs: usize,
    #[command(flatten)]
    nodes: PresenceArgs,
}

pub struct Reads {
    setting: Setting,
    runs: usize,
    seed: u64,
    simulated: Simulated,
}

pub fn run(args: Args, seed: u64) -> Result<Reads> {
    let setting = Setting::new(args.read, args.nodes.presence()?)?;
    let simulated = Runner::new(args.runs, seed).run(1.0, |experiment| {
        setting.read.simulate(setting.shards, &setting.presence, experiment)
    })?;
    Ok(Reads { setting, runs: args.runs, seed, simulated })
}

impl Report for Reads {
    fn text(&self) -> Page {
        let (simulated, predicted) = (&self.simulated, self.setting.predicted.as_ref());
        let mut table = Table::new().left("reads").right("simulated");
        if predicted.is_some() {
            table = table.right("formula");
        }
        let mut row = |name: &str, simulated: String, formula: &dyn Fn(&Predicted) -> String| {
            table.row([name.to_owned(), simulated].into_iter().chain(predicted.map(formula)));
        };
        row("readable at once (%)", format_percent(simulated.readable_at_once()), &|p| {
            format!("{:.1}", 100.0 * p.readable_at_once().value())
        });
        row("mean", format_time(simulated.mean()), &|p| format_duration(p.mean()));
        let slowdown = simulated.mean().scaled(1.0 / self.setting.read.best_time());
        row("mean over the best", format_estimate(slowdown), &|p| format_number(p.slowdown()));
        for share in quantiles() {
            let time = format_time(simulated.quantile(share));
            row(&format!("{share} within"), time, &|p| format_duration(p.quantile(share)));
        }

        let mut page = self.setting.introduce();
        page.table(&table);
        if simulated.unfinished() > 0 {
            page.say(format!(
                "The times leave out {} reads that never finished, because too few of their nodes \
                 ever stay long enough to send a block.",
                simulated.unfinished()
            ));
        }
        page.say(method(self.runs, "reads", self.seed));
        page
    }

    fn json(&self) -> Value {
        let simulated = &self.simulated;
        let quantile = |share: Probability| json!({"share": share.value(), "seconds": estimate_json(simulated.quantile(share))});
        let times = curve_times(
            self.setting.read.best_time(),
            simulated.quantile(last_quantile()).value,
            50,
        );
        let point =
            |time| json!({"seconds": time, "finished": 1.0 - simulated.slower_than(time).value});
        let mut json = self.setting.json();
        json["runs"] = self.runs.into();
        json["seed"] = self.seed.into();
        json["simulated"] = json!({
            "readable_at_once": estimate_json(simulated.readable_at_once()),
            "mean_seconds": estimate_json(simulated.mean()),
            "slowdown": estimate_json(simulated.mean().scaled(1.0 / self.setting.read.best_time())),
            "unfinished": simulated.unfinished(),
            "quantiles": Value::from_iter(quantiles().map(quantile)),
            "curve": Value::from_iter(times.map(point)),
        });
        json
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let longest = self.simulated.quantile(last_quantile()).value;
        let (mut chart, unit) = self.setting.chart(longest);
        let point = |time: f64| {
            let slower = self.simulated.slower_than(time).scaled(100.0);
            Point::new(time / unit, slower.value).interval(slower.low, slower.high)
        };
        chart.add(
            "simulated",
            Mark::Dots,
            curve_times(self.setting.read.best_time(), longest, 40).map(point),
        );
        Ok(vec![chart])
    }
}
