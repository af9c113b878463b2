//! `reknit plan spread`.

use reknit_planner::Probability;
use reknit_planner::spread::{Access, Spreading, best_for_recovery, best_for_service, spreadings};
use serde_json::{Value, json};

use super::buildable;
use super::report::{Page, Report};
use crate::chart::{Axis, Chart, Mark};
use crate::error::Result;
use crate::quantity;
use crate::table::Table;

/// Weigh the chance of recovering a file against how fast it is served, as it is spread wider
#[derive(clap::Args)]
#[command(after_help = "Example:\n  reknit plan spread --nodes 30 --budget 6 --accessed 5")]
pub struct Args {
    /// The nodes that there are
    #[arg(long, value_name = "COUNT", value_parser = quantity::count)]
    nodes: usize,
    /// The storage to spend, as a multiple of the file's size
    #[arg(long, value_name = "X", value_parser = quantity::factor)]
    budget: f64,
    /// A request asks this many nodes, picked at random
    #[arg(long, value_name = "COUNT", value_parser = quantity::count)]
    #[arg(required_unless_present = "failure")]
    accessed: Option<usize>,
    /// In place of --accessed: a request asks all nodes, and each fails with this probability
    #[arg(long, value_name = "P", value_parser = quantity::probability, conflicts_with = "accessed")]
    failure: Option<Probability>,
}

pub struct Spreadings {
    args: Args,
    all: Vec<Spreading>,
}

pub fn run(args: Args) -> Result<Spreadings> {
    let access = args.failure.map_or(Access::Random(args.accessed.unwrap_or(0)), Access::Failing);
    Ok(Spreadings { all: spreadings(args.nodes, args.budget, access)?, args })
}

impl Report for Spreadings {
    fn text(&self) -> Page {
        let Args { nodes, budget, accessed, failure } = self.args;
        let mut page = Page::default();
        page.say(format!(
            "With {budget} times its size in storage, a file is spread so that any s of its \
             holders recover it. A request asks {}. A service rate of 1 is that of a single node.",
            match failure {
                Some(failure) => format!("all {nodes} nodes, and each fails {failure} of the time"),
                None => format!("{} of the {nodes} nodes at random", accessed.unwrap_or(0)),
            }
        ));
        let mut table = Table::new()
            .right("s")
            .right("holders")
            .right("recovered")
            .right("service rate")
            .left("code");
        for spreading in &self.all {
            table.row([
                spreading.needed.to_string(),
                spreading.holders.to_string(),
                spreading.recovery.to_string(),
                format!("{:.4}", spreading.service_rate),
                buildable::label_any_k_of(spreading.needed, spreading.holders),
            ]);
        }
        page.table(&table);
        if let Some((safest, fastest)) =
            best_for_recovery(&self.all).zip(best_for_service(&self.all))
        {
            page.say(format!(
                "Recovery is likeliest at s = {}, and service is fastest at s = {}.",
                safest.needed, fastest.needed
            ));
        }
        page
    }

    fn json(&self) -> Value {
        let row = |spreading: &Spreading| {
            json!({
                "s": spreading.needed,
                "holders": spreading.holders,
                "recovery": spreading.recovery.value(),
                "no_recovery": spreading.recovery.complement(),
                "service_rate": spreading.service_rate,
                "spec": buildable::to_json(buildable::any_k_of(spreading.needed, spreading.holders)),
            })
        };
        json!({
            "spreadings": Value::from_iter(self.all.iter().map(row)),
            "best_for_recovery": best_for_recovery(&self.all).map(|best| best.needed),
            "best_for_service": best_for_service(&self.all).map(|best| best.needed),
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let chart = |title, y, value: fn(&Spreading) -> f64| {
            let mut chart = Chart::new(title, Axis::counting("nodes that recover the file, s"), y);
            let mark = if self.all.len() <= 50 { Mark::LineAndDots } else { Mark::Line };
            chart.add("", mark, self.all.iter().map(|s| (s.needed as f64, value(s))));
            chart
        };
        Ok(vec![
            chart("Recovery", Axis::linear("requests that succeed (%)"), |s| {
                100.0 * s.recovery.value()
            }),
            chart("Service", Axis::linear("rate (one node = 1)").including(0.0), |s| {
                s.service_rate
            }),
        ])
    }
}
