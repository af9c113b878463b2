//! `reknit plan choose`.

use reknit::Family;
use reknit_planner::choose::{Choice, Frontier, Goal, Search};
use reknit_planner::cost::Requirement;
use reknit_planner::{Probability, at_least};
use serde_json::{Value, json};

use super::report::{Page, Report, times};
use super::search::{
    SearchArgs, encode_command, fewer_reads_note, format_reads, only_reed_solomon, target,
};
use crate::bench::{self, Measurement};
use crate::chart::{Axis, Chart, Mark, Point};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quantity::{self, format_rate};
use crate::table::Table;

/// Of the frontier, unless all are asked for.
const ROWS_SHOWN: usize = 8;

const EXAMPLE: &str =
    "Example:\n  reknit plan choose --availability 0.95 --target 0.999999 --max-shards 24";

/// Recommend a code that keeps data readable on nodes that come and go
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The probability that a node is online, as in 0.95 or 95%
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    availability: Probability,
    /// The probability with which the data must be readable, as in 99.9999% or "6 nines"
    #[arg(long, value_name = "P", value_parser = target)]
    target: Probability,
    /// List every code that no other beats, and not only those that differ most
    #[arg(long)]
    all: bool,
    /// Also measure each code's speed on this machine
    #[arg(long)]
    measure: bool,
    #[command(flatten)]
    limits: SearchArgs,
}

pub struct Choices {
    args: Args,
    search: Search,
    frontier: Vec<Choice>,
    recommended: Choice,
    fewer_reads: Option<Choice>,
    uncounted: usize,
    /// The frontier of Reed-Solomon alone.
    reed_solomon: Vec<Choice>,
    /// The codes that are printed.
    rows: Vec<Choice>,
    /// Empty, or one for each row.
    speeds: Vec<Measurement>,
}

pub fn run(args: Args, options: &Options) -> Result<Choices> {
    let search = args.limits.search(Goal::Readable(args.availability), args.target)?;
    let Frontier { choices: frontier, recommended, uncounted, .. } = search.frontier()?;
    let recommended =
        frontier[recommended.ok_or_else(|| unreachable(&args, &search, uncounted))?];
    let fewer_reads = search.with_fewer_reads(&recommended)?;
    let reed_solomon = only_reed_solomon(&search).frontier()?.choices;

    let most = if args.all || options.json { usize::MAX } else { ROWS_SHOWN };
    let mut rows = most_different(&frontier, &recommended, most);
    for other in fewer_reads.iter().chain(reed_solomon.first()) {
        if rows.iter().all(|row| row.spec() != other.spec()) {
            rows.push(*other);
        }
    }
    let mut speeds = Vec::new();
    if args.measure {
        let settings = bench::Settings { kernel: options.kernel(), ..bench::Settings::default() };
        speeds = bench::measure(&Vec::from_iter(rows.iter().map(Choice::spec)), &settings)?;
    }
    Ok(Choices {
        args,
        search,
        frontier,
        recommended,
        fewer_reads,
        uncounted,
        reed_solomon,
        rows,
        speeds,
    })
}

/// Drops the codes that gain least on the one before, but never the first or `kept`.
fn most_different(frontier: &[Choice], kept: &Choice, most: usize) -> Vec<Choice> {
    let mut rows = frontier.to_vec();
    while rows.len() > most {
        let gain = |row: usize| rows[row - 1].costs.repair / rows[row].costs.repair;
        let others = (1..rows.len()).filter(|&row| rows[row].spec() != kept.spec());
        let Some(least) = others.min_by(|&a, &b| gain(a).total_cmp(&gain(b))) else { break };
        rows.remove(least);
    }
    rows
}

fn unreachable(args: &Args, search: &Search, uncounted: usize) -> Error {
    let error = args.limits.unreachable(search, |probability| probability.to_string());
    match Requirement::new(args.availability, args.target).and_then(|need| need.shards(1)) {
        Ok(copies) if copies > search.max_shards => {
            error.hint(format!("even whole copies would need {copies} nodes"))
        }
        Ok(_) if uncounted > 0 => error.hint(uncounted_note(uncounted)),
        Ok(_) if search.racks.is_some() => error.hint("allow more racks, families or shards"),
        Ok(_) => error.hint("allow more families or more shards"),
        Err(_) => error.hint("lower the target, or use nodes that are online more often"),
    }
}

fn uncounted_note(count: usize) -> String {
    format!("LRCs left out for having too many loss patterns to count: {count}")
}

impl Choices {
    fn reason(&self) -> String {
        let (costs, least) = (self.recommended.costs, self.frontier[0].costs.storage);
        let storage = times(costs.storage);
        let merit = if costs.storage == least {
            format!("it meets the target with the least storage, {storage}")
        } else {
            let least = times(least);
            format!(
                "its cheaper repairs are worth a storage of {storage} against the least, {least}"
            )
        };
        let against = self.reed_solomon.first().filter(|usual| usual.costs.repair > costs.repair);
        let against =
            against.map(|usual| format!(" where {} moves {}", usual.spec(), usual.costs.repair));
        format!(
            "{merit}, and a repair moves {:.2} shards on average{}.",
            costs.repair,
            against.unwrap_or_default()
        )
    }

    /// The probability that the d helpers of a code that any d will do for are online at once.
    fn helpers_online(&self, choice: &Choice) -> Option<Probability> {
        let spec = choice.spec();
        let helpers = spec.helpers().filter(|_| spec.family() != Family::Less)?;
        Some(at_least(helpers, spec.shards() - 1, self.args.availability))
    }

    fn spare_after_rack(&self, choice: &Choice) -> Option<usize> {
        self.search.racks?.spare(choice.spec(), choice.tolerance)
    }

    fn remark(&self, row: &Choice) -> &'static str {
        let is_row = |choice: &Choice| choice.spec() == row.spec();
        if is_row(&self.recommended) {
            "recommended"
        } else if self.fewer_reads.as_ref().is_some_and(is_row) {
            "fewer reads"
        } else if self.reed_solomon.first().is_some_and(is_row) {
            "for comparison"
        } else {
            ""
        }
    }

    fn table(&self) -> Table {
        let mut table = (Table::new().left("code").right("shards").right("storage"))
            .right("repair\nexpected")
            .right("repair\nat best")
            .right("reads")
            .right("readable");
        if self.search.racks.is_some() {
            table = table.right("spare after\na rack");
        }
        if self.args.measure {
            table = table.right("encode").right("decode").right("repair");
        }
        table = table.left("");
        for (index, choice) in self.rows.iter().enumerate() {
            let mut cells = vec![
                choice.spec().to_string(),
                choice.spec().shards().to_string(),
                times(choice.costs.storage),
                format!("{:.2}", choice.costs.repair),
                format!("{:.2}", choice.routes.traffic(0)),
                format_reads(choice.routes.reads()),
                choice.reaches.to_string(),
            ];
            cells.extend(self.spare_after_rack(choice).map(|spare| spare.to_string()));
            cells.extend(self.speeds.get(index).into_iter().flat_map(speeds).map(format_rate));
            cells.push(self.remark(choice).to_owned());
            table.row(cells);
        }
        table
    }

    fn row_json(&self, choice: &Choice) -> Value {
        let spec = choice.spec();
        let measured = self.rows.iter().zip(&self.speeds).find(|(row, _)| row.spec() == spec);
        let measured = measured.map(|(_, found)| speeds(found)).map(|[encode, decode, repair]| {
            json!({
                "encode_bytes_per_second": encode,
                "decode_bytes_per_second": decode,
                "repair_bytes_per_second": repair,
            })
        });
        json!({
            "spec": spec.to_string(),
            "k": spec.data_shards(),
            "n": spec.shards(),
            "redundancy": choice.costs.storage,
            "repair_shards": choice.routes.traffic(0),
            "expected_repair_shards": choice.costs.repair,
            "repair_reads": choice.routes.reads(),
            "sub_blocks": spec.sub_blocks(),
            "helpers_online": self.helpers_online(choice).map(Probability::value),
            "readable": choice.reaches.value(),
            "unreadable": choice.reaches.complement(),
            "spare_after_rack": self.spare_after_rack(choice),
            "measured": measured,
        })
    }
}

/// Encode, decode and repair.
fn speeds(measured: &Measurement) -> [f64; 3] {
    [
        measured.encode_bytes_per_second,
        measured.decode_bytes_per_second,
        measured.repair_bytes_per_second(),
    ]
}

impl Report for Choices {
    fn text(&self) -> Page {
        let Args { availability, target, .. } = self.args;
        let mut page = Page::default();
        page.say(format!(
            "These codes of at most {} shards are readable {target} of the time on nodes that are \
             online {availability} of the time. Each step down pays storage for cheaper repair.",
            self.search.max_shards
        ));
        page.table(&self.table());
        let mut notes = "'repair' is the shards moved to rebuild one: at best, with every helper \
                         online, and expected, as they come and go. 'reads' are the separate \
                         ranges read for each stripe."
            .to_owned();
        if self.args.measure {
            notes += " Speeds are for one core: of data encoded and decoded, and of shard rebuilt.";
        }
        if self.uncounted > 0 {
            notes += &format!(" {}.", uncounted_note(self.uncounted));
        }
        let is_hidden = |choice: &&Choice| self.rows.iter().all(|row| row.spec() != choice.spec());
        if let hidden @ 1.. = self.frontier.iter().filter(is_hidden).count() {
            notes += &format!(" --all lists {hidden} more.");
        }
        page.say(notes);
        let instead = self.fewer_reads.map(|other| fewer_reads_note(&self.recommended, &other));
        let spec = self.recommended.spec();
        page.say(format!("Use {spec}: {} {}", self.reason(), instead.unwrap_or_default()));
        page.command(encode_command(spec));
        page
    }

    fn json(&self) -> Value {
        let row = |choice| self.row_json(choice);
        json!({
            "availability": self.args.availability.value(),
            "target": self.args.target.value(),
            "codes": Value::from_iter(self.frontier.iter().map(row)),
            "reed_solomon": self.reed_solomon.first().map(row),
            "fewer_reads": self.fewer_reads.as_ref().map(row),
            "uncounted": self.uncounted,
            "recommended": self.recommended.spec().to_string(),
            "reason": self.reason(),
            "command": encode_command(self.recommended.spec()),
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let mut chart = Chart::new(
            format!(
                "Codes that reach {} on nodes online {}",
                self.args.target, self.args.availability
            ),
            Axis::log("bytes stored per byte"),
            Axis::log("expected repair traffic (shards)"),
        );
        let point = |choice: &Choice| Point::new(choice.costs.storage, choice.costs.repair);
        let named = |choice: &Choice| point(choice).label(choice.spec().to_string());
        // Labelling them all would hide the curve.
        let labelled = most_different(&self.frontier, &self.recommended, ROWS_SHOWN);
        let is_labelled = |choice: &Choice| labelled.iter().any(|c| c.spec() == choice.spec());
        let best = self.frontier.iter().map(|c| if is_labelled(c) { named(c) } else { point(c) });
        chart.add("best codes", Mark::LineAndDots, best);
        chart.add("recommended", Mark::Dots, [point(&self.recommended)]);
        if self.frontier.iter().any(|choice| choice.spec().family() != Family::ReedSolomon) {
            // Its curve goes on much further, which would squeeze the others.
            let most = self.frontier[self.frontier.len() - 1].costs.storage;
            let within = self.reed_solomon.partition_point(|usual| usual.costs.storage < most);
            let usual = self.reed_solomon.iter().take(within + 1);
            chart.add("Reed-Solomon", Mark::Dashes, usual.map(point));
        }
        let fewer_reads = self.fewer_reads.iter();
        let fewer_reads = fewer_reads.map(|c| if is_labelled(c) { point(c) } else { named(c) });
        chart.add("fewer reads", Mark::Dots, fewer_reads);
        Ok(vec![chart])
    }
}
