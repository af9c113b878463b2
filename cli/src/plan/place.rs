//! `reknit plan place`.

use reknit::MAX_SHARDS;
use reknit_planner::Probability;
use reknit_planner::place::{Comparison, Goal, OnlineBlocks, Placement, compare};
use serde_json::{Value, json};

use super::buildable;
use super::input::{NodeList, NodeListArgs};
use super::report::{Page, Report, evenly, times};
use crate::chart::{Axis, Chart, Mark};
use crate::error::Result;
use crate::quantity::{self, format_share};
use crate::table::Table;

/// A longer list is printed only on request.
const NODES_SHOWN: usize = 40;
const USUAL_BLOCKS_PER_NODE: usize = 10;

/// Work out how many blocks each of some unequal nodes should hold
#[derive(clap::Args)]
#[command(after_help = "Example:\n  reknit plan place nodes.csv --target 0.99 --blocks 60")]
pub struct Args {
    /// The probability with which an object must be readable
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    #[arg(required_unless_present = "k")]
    target: Option<Probability>,
    /// In place of --target: the blocks that a read needs
    #[arg(long, short, value_parser = quantity::count, conflicts_with = "target")]
    k: Option<usize>,
    /// The blocks to share out [default: 10 for each node, or fewer to stay within a code's 256]
    #[arg(long, value_name = "COUNT", value_parser = quantity::count)]
    blocks: Option<usize>,
    /// List every node, even if there are more than 40
    #[arg(long)]
    all_nodes: bool,
    #[command(flatten)]
    list: NodeListArgs,
}

pub struct Placements {
    args: Args,
    nodes: NodeList,
    blocks: usize,
    found: Comparison,
}

/// As many for each node as a real code has room for, unless that is too few for the k asked for.
fn usual_blocks(nodes: usize, k: Option<usize>) -> usize {
    let buildable = match MAX_SHARDS / nodes {
        0 => MAX_SHARDS,
        each => nodes * each.min(USUAL_BLOCKS_PER_NODE),
    };
    if k.is_some_and(|k| k > buildable) { nodes * USUAL_BLOCKS_PER_NODE } else { buildable }
}

pub fn run(args: Args) -> Result<Placements> {
    let nodes = args.list.read()?;
    let blocks = args.blocks.unwrap_or_else(|| usual_blocks(nodes.names.len(), args.k));
    let goal = args.target.map_or(Goal::Needed(args.k.unwrap_or(0)), Goal::Target);
    let found = compare(&nodes.availabilities, blocks, goal)?;
    Ok(Placements { args, nodes, blocks, found })
}

impl Placements {
    fn named(&self) -> [(&str, &Placement); 3] {
        let Comparison { equal, proportional, searched, .. } = &self.found;
        [("equal", equal), ("proportional", proportional), ("searched", searched)]
    }

    fn summary(&self) -> Table {
        let mut table = (Table::new().left("placement").right("blocks\nneeded, k"))
            .right("readable")
            .right("storage")
            .right("storage\nsaved")
            .right("usable share\nof equal disks")
            .left("code");
        for (name, placement) in self.named() {
            table.row([
                name.to_owned(),
                placement.needed.to_string(),
                placement.readable.to_string(),
                times(placement.redundancy()),
                format_share(placement.saving(&self.found.equal)),
                format_share(placement.usable_share()),
                buildable::label_any_k_of(placement.needed, placed(placement)),
            ]);
        }
        table
    }

    fn holdings(&self) -> Table {
        let table = Table::new().left("node").right("online");
        let mut table = self.named().iter().fold(table, |table, (name, _)| table.right(*name));
        for (node, name) in self.nodes.names.iter().enumerate() {
            let held = self.named().map(|(_, placement)| placement.blocks[node].to_string());
            table.row(
                [name.clone(), self.nodes.availabilities[node].to_string()].into_iter().chain(held),
            );
        }
        table
    }
}

/// Fewer than were offered, if a cap of k on each node leaves no room for all.
fn placed(placement: &Placement) -> usize {
    placement.blocks.iter().sum()
}

impl Report for Placements {
    fn text(&self) -> Page {
        let (blocks, nodes) = (self.blocks, self.nodes.names.len());
        let mut page = Page::default();
        page.say(format!(
            "An object is coded into {blocks} blocks on {nodes} nodes, and any k of the blocks give \
             it back. {}",
            self.args.target.map_or(String::new(), |target| format!(
                "Each placement has the largest k, and so the least storage, that is readable \
                 {target} of the time."
            ))
        ));
        page.table(&self.summary());
        if blocks > MAX_SHARDS {
            page.say("'theory only': no code in reknit has more than 256 blocks.");
        }
        if nodes <= NODES_SHOWN || self.args.all_nodes {
            page.say("The blocks on each node:");
            page.table(&self.holdings());
        } else {
            page.say("For the blocks on each node, add --all-nodes or --json.");
        }
        page
    }

    fn json(&self) -> Value {
        let placement = |(name, placement): (&str, &Placement)| {
            let fields = json!({
                "k": placement.needed,
                "readable": placement.readable.value(),
                "unreadable": placement.readable.complement(),
                "redundancy": placement.redundancy(),
                "storage_saved": placement.saving(&self.found.equal),
                "usable_share": placement.usable_share(),
                "spec": buildable::to_json(buildable::any_k_of(placement.needed, placed(placement))),
                "blocks": placement.blocks,
            });
            (name.to_owned(), fields)
        };
        let node = |(name, availability): (&String, &Probability)| json!({"name": name, "availability": availability.value()});
        json!({
            "target": self.args.target.map(Probability::value),
            "blocks": self.blocks,
            "nodes": Value::from_iter(self.nodes.names.iter().zip(&self.nodes.availabilities).map(node)),
            "placements": Value::from_iter(self.named().map(placement)),
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let nodes = &self.nodes.availabilities;
        let mut holdings = Chart::new(
            "Blocks on each node",
            Axis::linear("node online (%)").including(100.0),
            Axis::counting("blocks").including(0.0),
        );
        let mut risk = Chart::new(
            "Less storage, more risk",
            Axis::counting("blocks needed, k"),
            Axis::log("probability unreadable"),
        );
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by(|&a, &b| nodes[a].value().total_cmp(&nodes[b].value()));
        let mark = if nodes.len() <= NODES_SHOWN { Mark::LineAndDots } else { Mark::Line };
        let floor = self.found.searched.readable.complement() * 1e-4;
        let mut shown = Vec::new();
        for (name, placement) in self.named() {
            let held =
                order.iter().map(|&i| (100.0 * nodes[i].value(), placement.blocks[i] as f64));
            holdings.add(name, mark, held);
            let online = OnlineBlocks::new(nodes, &placement.blocks)?;
            let points =
                evenly(1, self.blocks, 1000).into_iter().map(|k| (k as f64, online.at_least(k)));
            let points = points.filter(|(_, p)| p.complement() >= floor && p.value() > 0.01);
            let points: Vec<_> = points.map(|(k, readable)| (k, readable.complement())).collect();
            shown.extend(points.iter().map(|&(k, _)| k));
            risk.add(name, Mark::Line, points);
        }
        if let Some(target) = self.args.target {
            let ends = [f64::min, f64::max].map(|pick| shown.iter().copied().reduce(pick));
            risk.add(
                "target",
                Mark::Dashes,
                ends.into_iter().flatten().map(|k| (k, target.complement())),
            );
        }
        Ok(vec![holdings, risk])
    }
}
