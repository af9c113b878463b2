//! `reknit plan cost`.

use reknit_planner::Probability;
use reknit_planner::cost::{Cost, Curve, Fleet, Hybrid, Regenerating, Requirement, Scheme};
use serde_json::{Value, json};

use super::buildable;
use super::report::{Page, Report, evenly, times};
use crate::chart::{Axis, Chart, Mark};
use crate::error::{Error, Result};
use crate::quantity::{self, format_bytes, format_duration, format_rate, format_share};
use crate::table::Table;

const USUAL_NODES: usize = 500;

const CURVES: [(Curve, &str); 3] = [
    (Curve::Msr, "MSR, Reed-Solomon"),
    (Curve::MbrMostHelpers, "MBR, d = n-1"),
    (Curve::MbrFewestHelpers, "MBR, d = k"),
];

/// Compare the storage and repair bandwidth of replication, Reed-Solomon, MSR, MBR and hybrids
#[derive(clap::Args)]
#[command(after_help = "Example:\n  reknit plan cost --availability 0.75 --target 0.999999 --k 20")]
pub struct Args {
    /// The probability that a node is online, as in 0.75 or 75%
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    availability: Probability,
    /// The probability with which an object must be readable
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    target: Probability,
    /// The shards that a read needs
    #[arg(long, short, value_parser = quantity::count)]
    k: usize,
    /// The helpers of a repair, as in 25,38 [default: the values at which something changes]
    #[arg(long, short, value_delimiter = ',', value_parser = quantity::count)]
    d: Vec<usize>,
    /// For a hybrid: the probability with which a whole replica must be online; may be repeated
    #[arg(long, value_name = "P", default_value = "99%", value_parser = quantity::probability)]
    lower_target: Vec<Probability>,
    /// The knee is the least k whose storage is within this of its limit
    #[arg(long, value_name = "SHARE", default_value = "10%", value_parser = quantity::probability)]
    tolerance: Probability,
    /// The size of an object
    #[arg(long, value_name = "SIZE", default_value = "120MB", value_parser = quantity::bytes)]
    object_size: u64,
    /// The objects stored
    #[arg(long, value_name = "COUNT", default_value = "10000", value_parser = quantity::count)]
    objects: usize,
    /// The nodes that store them, each with at most one shard of an object [default: 500, or as
    /// many as an object needs]
    #[arg(long, value_name = "COUNT", value_parser = quantity::count)]
    nodes: Option<usize>,
    /// The mean time until a node is gone for good
    #[arg(long, value_name = "TIME", default_value = "100d", value_parser = quantity::duration)]
    lifetime: f64,
    /// Also give the most objects that this upload from each node keeps repaired, as in 20kB/s
    #[arg(long, value_name = "RATE", value_parser = quantity::rate)]
    bandwidth: Option<f64>,
}

struct Row {
    name: &'static str,
    scheme: Scheme,
    hybrid: Option<Hybrid>,
}

impl Row {
    fn cost(&self) -> Cost {
        self.hybrid.map_or(self.scheme.cost(), |hybrid| hybrid.cost)
    }

    /// In a hybrid, a replica sends just the shard.
    fn repair_traffic(&self) -> f64 {
        if self.hybrid.is_some() { self.scheme.shard_size() } else { self.scheme.repair_traffic() }
    }

    fn helpers(&self) -> usize {
        if self.hybrid.is_some() { 1 } else { self.scheme.helpers() }
    }
}

pub struct Costs {
    args: Args,
    requirement: Requirement,
    fleet: Fleet,
    replication: Scheme,
    shards: usize,
    rows: Vec<Row>,
    least_helpers: Option<usize>,
    paying_hybrid: Option<Hybrid>,
    knees: [Option<Scheme>; 3],
}

pub fn run(args: Args) -> Result<Costs> {
    if args.nodes == Some(0) || args.object_size == 0 || args.objects == 0 {
        return Err(Error::usage("--nodes, --objects and --object-size must be above zero"));
    }
    let requirement = Requirement::new(args.availability, args.target)?;
    let (k, n) = (args.k, requirement.shards(args.k)?);
    let nodes = args.nodes.unwrap_or(USUAL_NODES.max(n));
    if nodes < n {
        return Err(too_few_nodes(requirement, k, n, nodes));
    }
    let replication = Scheme::replication(requirement.shards(1)?)?;
    let least_helpers = requirement.least_helpers_to_beat_replication(k)?;

    let helpers = |mut usual: Vec<usize>| {
        usual.retain(|d| (k..n).contains(d));
        usual.sort_unstable();
        usual.dedup();
        if args.d.is_empty() { usual } else { args.d.clone() }
    };
    let plain = |name, scheme| Row { name, scheme, hybrid: None };
    let reed_solomon = Scheme::reed_solomon(k, n)?;
    let mut rows = vec![plain("replication", replication), plain("Reed-Solomon", reed_solomon)];
    for d in helpers(vec![least_helpers.unwrap_or(k), 2 * k - 2, n - 1]) {
        if d != k {
            rows.push(plain("MSR", Scheme::msr(k, n, d)?));
        }
    }
    for d in helpers(vec![k, n - 1]) {
        rows.push(plain("MBR", Scheme::mbr(k, n, d)?));
    }
    for &lower in &args.lower_target {
        let hybrid = Some(requirement.hybrid(k, lower)?);
        rows.push(Row { name: "hybrid", scheme: reed_solomon, hybrid });
    }
    Ok(Costs {
        requirement,
        fleet: Fleet {
            nodes,
            availability: args.availability,
            lifetime: args.lifetime,
            object_size: args.object_size as f64,
        },
        replication,
        shards: n,
        rows,
        least_helpers,
        paying_hybrid: requirement.largest_paying_hybrid(k)?,
        knees: CURVES.map(|(curve, _)| requirement.knee(curve, args.tolerance.value())),
        args,
    })
}

fn too_few_nodes(requirement: Requirement, k: usize, n: usize, nodes: usize) -> Error {
    let error = Error::usage(format!(
        "k = {k} needs {n} shards, each on a node of its own, but --nodes is {nodes}"
    ));
    match requirement.schemes(Curve::Msr).take_while(|scheme| scheme.shards() <= nodes).last() {
        Some(widest) => error.hint(format!("the most that fits is --k {}", widest.needed())),
        None => error.hint("not even whole copies fit; add nodes, or lower the target"),
    }
}

impl Costs {
    fn upload(&self, cost: Cost) -> f64 {
        self.fleet.upload(cost, self.args.objects as f64)
    }

    fn most_objects(&self, cost: Cost) -> Option<u64> {
        self.args.bandwidth.map(|budget| self.fleet.most_objects(cost, budget) as u64)
    }

    fn schemes(&self) -> Table {
        let mut table = (Table::new().left("scheme").right("shards\nn").right("helpers\nd"))
            .right("shard\nsize")
            .right("one\nrepair")
            .right("storage")
            .right("storage\nsaved")
            .right("upload\nper node")
            .left("code");
        if let Some(budget) = self.args.bandwidth {
            table = table.right(format!("most objects\nat {}", format_rate(budget)));
        }
        for row in &self.rows {
            let (scheme, cost) = (row.scheme, row.cost());
            let replicas = row.hybrid.map(|hybrid| format!(" + {} whole", hybrid.replicas));
            let cells = [
                row.name.to_owned(),
                scheme.shards().to_string() + &replicas.unwrap_or_default(),
                row.helpers().to_string(),
                format_bytes(scheme.shard_size() * self.fleet.object_size),
                format_bytes(row.repair_traffic() * self.fleet.object_size),
                times(cost.redundancy),
                format_share(cost.storage_saved(self.replication.cost())),
                format_rate(self.upload(cost)),
                buildable::label(scheme),
            ];
            table
                .row(cells.into_iter().chain(self.most_objects(cost).map(|most| most.to_string())));
        }
        table
    }

    fn against_replication(&self) -> String {
        let mut text = match self.least_helpers {
            Some(d) => format!("MSR needs less upload than replication from d = {d} on."),
            None => "At no d does MSR need less upload than replication.".to_owned(),
        };
        let hybrids = self.rows.iter().filter_map(|row| row.hybrid);
        for (hybrid, lower) in hybrids.zip(&self.args.lower_target) {
            let pays = hybrid.cost.redundancy < self.replication.cost().redundancy;
            text += &format!(
                " The hybrid with a replica online at least {lower} of the time {} replication in \
                 storage and in upload.",
                if pays { "beats" } else { "does not beat" }
            );
        }
        text + &self.paying_hybrid.map_or(" No hybrid pays.".to_owned(), |hybrid| {
            format!(" A hybrid pays up to a lower target of {}.", hybrid.replica_online)
        })
    }

    fn knees(&self) -> Table {
        let mut table = (Table::new().left("code").right("storage\nlimit").right("knee\nk"))
            .right("shards\nn")
            .right("storage");
        for ((curve, name), knee) in CURVES.into_iter().zip(self.knees) {
            let at_knee = knee.map_or(vec!["none".to_owned()], |knee| {
                let storage = times(knee.cost().redundancy);
                vec![knee.needed().to_string(), knee.shards().to_string(), storage]
            });
            table.row(
                [name.to_owned(), times(self.requirement.limit(curve))].into_iter().chain(at_knee),
            );
        }
        table
    }

    fn upload_chart(&self) -> Result<Chart> {
        let (k, n) = (self.args.k, self.shards);
        let title = format!("Repair bandwidth at k = {k}, n = {n}");
        let mut chart =
            Chart::new(title, Axis::counting("helpers, d"), Axis::log("upload per node (kB/s)"));
        let helpers = evenly(k, k.max(n - 1), 60);
        let point = |d: usize, cost| (d as f64, self.upload(cost) / 1e3);
        for (kind, name) in [(Regenerating::Msr, "MSR"), (Regenerating::Mbr, "MBR")] {
            let schemes = helpers.iter().map(|&d| Ok(Scheme::new(kind, k, n, d)?));
            let schemes = schemes.collect::<Result<Vec<_>>>()?;
            let at = |scheme: &Scheme| point(scheme.helpers(), scheme.cost());
            chart.add(format!("{name} in theory"), Mark::Line, schemes.iter().map(at));
            let built = schemes.iter().filter(|&&scheme| buildable::spec(scheme).is_some());
            chart.add_alike(format!("{name} in reknit"), Mark::Dots, built.map(at));
        }
        let level = |cost| [k, k.max(n - 1)].map(|d| point(d, cost));
        chart.add("replication", Mark::Dashes, level(self.replication.cost()));
        for hybrid in self.rows.iter().filter_map(|row| row.hybrid) {
            chart.add(
                format!("hybrid, {} whole", hybrid.replicas),
                Mark::Dashes,
                level(hybrid.cost),
            );
        }
        Ok(chart)
    }

    fn storage_chart(&self) -> Chart {
        let title =
            format!("Storage for {} on nodes online {}", self.args.target, self.args.availability);
        let storage = Axis::linear("bytes stored per byte").including(0.0);
        let mut chart = Chart::new(title, Axis::counting("shards needed, k"), storage);
        let last = (2 * self.args.k).max(50);
        for (curve, name) in CURVES {
            let schemes = self.requirement.schemes(curve).take(last).step_by(last.div_ceil(500));
            chart.add(name, Mark::Line, schemes.map(|s| (s.needed() as f64, s.cost().redundancy)));
            chart.add_alike(
                "its limit",
                Mark::Dashes,
                [1, last].map(|k| (k as f64, self.requirement.limit(curve))),
            );
        }
        chart
    }
}

impl Report for Costs {
    fn text(&self) -> Page {
        let Args { availability, target, k, objects, tolerance, .. } = self.args;
        let nodes = self.fleet.nodes;
        let mut page = Page::default();
        page.say(format!(
            "On nodes that are online {availability} of the time, an object is readable {target} \
             of the time with {} replicas, or with {} shards of which any {k} will do. The upload \
             is what repairs take from each online node, with {objects} objects of {} on {nodes} \
             nodes that last {}.",
            self.replication.shards(),
            self.shards,
            format_bytes(self.fleet.object_size),
            format_duration(self.fleet.lifetime),
        ));
        page.table(&self.schemes());
        if self.rows.iter().any(|row| buildable::spec(row.scheme).is_none()) && k < self.shards {
            page.say(buildable::THEORY_ONLY);
        }
        page.say(self.against_replication());
        page.say(format!(
            "As k grows, storage nears a limit. At the knee it is within {tolerance} of it:"
        ));
        page.table(&self.knees());
        page
    }

    fn json(&self) -> Value {
        let replication = self.replication.cost();
        let row = |row: &Row| {
            json!({
                "scheme": row.name.to_lowercase(),
                "k": row.scheme.needed(),
                "n": row.scheme.shards(),
                "d": row.helpers(),
                "whole_replicas": row.hybrid.map(|hybrid| hybrid.replicas),
                "shard_bytes": row.scheme.shard_size() * self.fleet.object_size,
                "repair_bytes": row.repair_traffic() * self.fleet.object_size,
                "redundancy": row.cost().redundancy,
                "storage_saved": row.cost().storage_saved(replication),
                "upload_bytes_per_second": self.upload(row.cost()),
                "upload_saved": 1.0 - row.cost().upkeep / replication.upkeep,
                "most_objects": self.most_objects(row.cost()),
                "spec": buildable::to_json(buildable::spec(row.scheme)),
            })
        };
        let knee = |((curve, name), knee): ((Curve, &str), Option<Scheme>)| {
            json!({
                "code": name,
                "redundancy_limit": self.requirement.limit(curve),
                "k": knee.map(Scheme::needed),
                "n": knee.map(Scheme::shards),
                "redundancy": knee.map(|knee| knee.cost().redundancy),
            })
        };
        json!({
            "availability": self.args.availability.value(),
            "target": self.args.target.value(),
            "k": self.args.k,
            "n": self.shards,
            "replicas": self.replication.shards(),
            "schemes": Value::from_iter(self.rows.iter().map(row)),
            "least_d_to_beat_replication": self.least_helpers,
            "highest_paying_lower_target": self.paying_hybrid.map(|h| h.replica_online.value()),
            "knees": Value::from_iter(CURVES.into_iter().zip(self.knees).map(knee)),
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        Ok(vec![self.storage_chart(), self.upload_chart()?])
    }
}
