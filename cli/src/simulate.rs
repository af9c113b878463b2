//! `reknit simulate`: the planner's simulators.

mod churn;
mod insert;
mod retrieval;

use indicatif::ProgressBar;
use reknit_planner::{Estimate, Experiment};
use serde_json::{Value, json};

use crate::error::Result;
use crate::options::Options;
use crate::plan::presence::PresenceArgs;
use crate::plan::report::Destination;
use crate::progress;
use crate::quantity::{duration_unit, format_number};

const EXAMPLES: &str = "\
Examples:
  reknit simulate churn --code msr --d 20,30,38
  reknit simulate insert --availability 50% --plot insert.svg
  reknit simulate retrieval --k 30 --n 60 --block-time 26s --trace sessions.csv";

/// Play out reads, repairs and backups on nodes that come and go
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    simulation: Simulation,
    /// The same seed gives the same result, on any number of threads
    #[arg(
        long,
        global = true,
        value_name = "N",
        default_value = "1",
        help_heading = "Common options"
    )]
    seed: u64,
    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Subcommand)]
enum Simulation {
    Retrieval(retrieval::Args),
    Churn(churn::Args),
    Insert(insert::Args),
}

pub fn run(Args { simulation, seed, destination }: Args, options: &Options) -> Result {
    match simulation {
        Simulation::Retrieval(args) => destination.show(&retrieval::run(args, seed)?, options),
        Simulation::Churn(args) => destination.show(&churn::run(args, seed)?, options),
        Simulation::Insert(args) => destination.show(&insert::run(args, seed)?, options),
    }
}

/// Runs simulations under one progress bar.
struct Runner {
    runs: usize,
    seed: u64,
    bar: ProgressBar,
}

impl Runner {
    /// Fine enough for the share of one run among millions.
    const BAR_LENGTH: u64 = 1 << 40;

    fn new(runs: usize, seed: u64) -> Self {
        Self { runs, seed, bar: progress::share("simulating", Self::BAR_LENGTH) }
    }

    /// `weight` is this simulation's share of all the work.
    fn run<T>(
        &self,
        weight: f64,
        simulate: impl FnOnce(Experiment) -> std::result::Result<T, reknit_planner::Error>,
    ) -> Result<T> {
        let advance = |share: f64| self.bar.inc((share * weight * Self::BAR_LENGTH as f64) as u64);
        Ok(simulate(Experiment::new(self.runs, self.seed)?.with_progress(&advance))?)
    }
}

fn method(runs: usize, of: &str, seed: u64) -> String {
    format!("From {runs} {of} with seed {seed}; ± is the 95% confidence interval.")
}

fn estimate_json(estimate: Estimate) -> Value {
    json!({"value": estimate.value, "low": estimate.low, "high": estimate.high})
}

/// `40.7 ± 1.2`, with the margin to the decimals of the value.
fn format_estimate(estimate: Estimate) -> String {
    let value = format_number(estimate.value);
    match value.split_once('.') {
        _ if value.contains('e') => format!("{value} ± {}", format_number(estimate.margin())),
        Some((_, decimals)) => format!("{value} ± {:.*}", decimals.len(), estimate.margin()),
        None => format!("{value} ± {:.0}", estimate.margin()),
    }
}

/// `18.2 ± 0.6 min`.
fn format_time(seconds: Estimate) -> String {
    let (unit, length) = duration_unit(seconds.value);
    format!("{} {unit}", format_estimate(seconds.scaled(1.0 / length)))
}

/// `50.3 ± 1.2`, for a column in percent.
fn format_percent(share: Estimate) -> String {
    format!("{:.1} ± {:.1}", (1e3 * share.value).round() / 10.0 + 0.0, 100.0 * share.margin())
}
