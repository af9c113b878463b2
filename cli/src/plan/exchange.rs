//! `reknit plan exchange`.

use reknit_planner::Probability;
use reknit_planner::exchange::{Cluster, Exchange};
use serde_json::{Value, json};

use super::buildable;
use super::input::{NodeList, NodeListArgs};
use super::report::{Page, Report};
use crate::chart::{Axis, Chart, Mark};
use crate::error::Result;
use crate::quantity::{self, format_share};
use crate::table::Table;

/// With more, the table of who gives to whom is too wide to read.
const CLUSTERS_SHOWN: usize = 12;

const EXAMPLE: &str =
    "Example:\n  reknit plan exchange nodes.csv --target 0.999999 --clusters 4 --n 100";

/// Work out a fair exchange of storage among peers that are not equally available
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The probability with which an object must be readable
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    target: Probability,
    /// The groups of similar peers to sort the nodes into
    #[arg(long, value_name = "COUNT", default_value = "4", value_parser = quantity::count)]
    clusters: usize,
    /// The blocks of an object, each on another peer
    #[arg(long, short, default_value = "100", value_parser = quantity::count)]
    n: usize,
    #[command(flatten)]
    list: NodeListArgs,
}

pub struct Terms {
    args: Args,
    nodes: NodeList,
    exchange: Exchange,
}

pub fn run(args: Args) -> Result<Terms> {
    let nodes = args.list.read()?;
    let exchange = Exchange::new(&nodes.availabilities, args.clusters, args.n, args.target)?;
    Ok(Terms { args, nodes, exchange })
}

fn amount(bytes_per_byte: f64) -> String {
    format!("{:.3}", (bytes_per_byte * 1e3).round() / 1e3 + 0.0)
}

impl Terms {
    fn shared_needed(&self) -> usize {
        (self.args.n as f64 / self.exchange.shared_redundancy).round() as usize
    }

    fn clusters(&self) -> Table {
        let mut table = (Table::new().right("cluster").right("nodes").right("online"))
            .right("space if\nselfish")
            .right("is owed")
            .right("space if\nfair")
            .right("saves");
        for (number, cluster) in (1..).zip(&self.exchange.clusters) {
            table.row([
                format!("{number}"),
                cluster.members.len().to_string(),
                cluster.availability.to_string(),
                amount(cluster.selfish_redundancy),
                amount(cluster.owed),
                amount(cluster.contribution),
                format_share(1.0 - cluster.contribution / cluster.selfish_redundancy),
            ]);
        }
        table
    }

    fn gifts(&self) -> Table {
        let clusters = &self.exchange.clusters;
        let table = Table::new().right("from");
        let mut table =
            (2..=clusters.len()).fold(table, |table, to| table.right(format!("to {to}")));
        for (from, cluster) in clusters.iter().enumerate().take(clusters.len() - 1) {
            let gift =
                |to: usize| if to > from { amount(cluster.gives[to]) } else { String::new() };
            table.row([(from + 1).to_string()].into_iter().chain((1..clusters.len()).map(gift)));
        }
        table
    }
}

impl Report for Terms {
    fn text(&self) -> Page {
        let (Args { target, n, clusters, .. }, exchange) = (&self.args, &self.exchange);
        let mut page = Page::default();
        page.say(format!(
            "For objects of {n} blocks to be readable {target} of the time, selfish peers that \
             store only in their own cluster need {} bytes of space per byte on average. Storing \
             in all clusters takes {} (code: {}). The fair exchange shares that saving out by \
             availability. All amounts are bytes per byte that a peer stores.",
            amount(exchange.selfish_redundancy()),
            amount(exchange.shared_redundancy),
            buildable::label_any_k_of(self.shared_needed(), *n),
        ));
        page.table(&self.clusters());
        let short =
            exchange.clusters.iter().take_while(|c| c.selfish_redundancy > *n as f64).count();
        if short > 0 {
            let which =
                if short == 1 { "Cluster 1".to_owned() } else { format!("Clusters 1 to {short}") };
            page.say(format!(
                "{which} cannot meet the target alone with {n} blocks, so 'space if selfish' is \
                 the number of whole copies that would."
            ));
        }
        if *clusters > CLUSTERS_SHOWN {
            page.say("For the space that each cluster gives to each other, add --json.");
        } else if *clusters > 1 {
            page.say("The extra space that each cluster gives to the more available ones:");
            page.table(&self.gifts());
        }
        page
    }

    fn json(&self) -> Value {
        let cluster = |cluster: &Cluster| {
            json!({
                "nodes": Value::from_iter(cluster.members.iter().map(|&i| self.nodes.names[i].as_str())),
                "availability": cluster.availability.value(),
                "selfish_redundancy": cluster.selfish_redundancy,
                "owed": cluster.owed,
                "gives": cluster.gives,
                "contribution": cluster.contribution,
            })
        };
        json!({
            "target": self.args.target.value(),
            "n": self.args.n,
            "k": self.shared_needed(),
            "spec": buildable::to_json(buildable::any_k_of(self.shared_needed(), self.args.n)),
            "selfish_redundancy": self.exchange.selfish_redundancy(),
            "shared_redundancy": self.exchange.shared_redundancy,
            "clusters": Value::from_iter(self.exchange.clusters.iter().map(cluster)),
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let mut chart = Chart::new(
            "The space that a peer contributes",
            Axis::linear("cluster online (%)"),
            Axis::log("bytes per byte stored").including(1.0),
        );
        let clusters =
            || self.exchange.clusters.iter().map(|c| (100.0 * c.availability.value(), c));
        chart.add("selfish", Mark::LineAndDots, clusters().map(|(x, c)| (x, c.selfish_redundancy)));
        chart.add("fair", Mark::LineAndDots, clusters().map(|(x, c)| (x, c.contribution)));
        chart.add(
            "all alike",
            Mark::Dashes,
            clusters().map(|(x, _)| (x, self.exchange.shared_redundancy)),
        );
        Ok(vec![chart])
    }
}
