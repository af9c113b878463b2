//! `reknit plan choose`.

mod candidates;

use clap::ValueEnum;
use reknit::MAX_SHARDS;
use reknit_planner::choose::Tradeoff;
use reknit_planner::cost::Requirement;
use reknit_planner::{Probability, at_least};
use serde_json::{Value, json};

use super::report::{Page, Report, times};
use crate::bench::{self, Measurement};
use crate::chart::{Axis, Chart, Mark, Point};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quantity::{self, format_rate, format_share};
use crate::table::Table;
use candidates::{Choice, Family, Frontier, Search};

const EXAMPLE: &str =
    "Example:\n  reknit plan choose --availability 0.95 --target 0.999999 --max-shards 24";

/// Recommend a code that meets a target, among those that reknit can build
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The probability that a node is online, as in 0.95 or 95%
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    availability: Probability,
    /// The probability with which the data must be readable
    #[arg(long, value_name = "P", value_parser = quantity::probability)]
    target: Probability,
    /// The most shards, each on a node of its own
    #[arg(long, value_name = "COUNT", default_value = "24", value_parser = quantity::count)]
    max_shards: usize,
    /// The most sub-blocks in a block; fewer mean fewer and longer reads in a repair
    #[arg(long, value_name = "COUNT", default_value = "4096", value_parser = quantity::count)]
    max_sub_blocks: usize,
    /// Consider only these, as in rs,lrc
    #[arg(long, value_name = "NAMES", value_delimiter = ',', ignore_case = true)]
    families: Vec<Family>,
    /// For the recommendation: the extra storage that you would pay to halve the repair traffic
    #[arg(long, value_name = "SHARE", default_value = "10%", value_parser = quantity::probability)]
    repair_worth: Probability,
    /// Also measure each code's speed on this machine
    #[arg(long)]
    measure: bool,
}

pub struct Choices {
    args: Args,
    /// The frontier, and then Reed-Solomon for comparison unless it is on it.
    rows: Vec<Choice>,
    on_frontier: usize,
    recommended: usize,
    uncounted: usize,
    reed_solomon: Vec<Choice>,
    /// Empty, or one for each row.
    speeds: Vec<Measurement>,
}

pub fn run(args: Args, options: &Options) -> Result<Choices> {
    if !(2..=MAX_SHARDS).contains(&args.max_shards) {
        return Err(Error::usage(format!(
            "--max-shards must be from 2 to the limit of {MAX_SHARDS}"
        )));
    }
    if args.target.value() == 0.0 {
        return Err(Error::usage("the target must be above 0"));
    }
    let search = Search {
        families: if args.families.is_empty() { Family::value_variants() } else { &args.families },
        max_shards: args.max_shards,
        max_sub_blocks: args.max_sub_blocks,
        availability: args.availability,
        target: args.target,
    };
    let Frontier { choices: mut rows, uncounted } = search.frontier();
    let price = |row: usize| {
        let Tradeoff { storage, repair } = rows[row].costs;
        storage * (1.0 + args.repair_worth.value()).powf(repair.log2())
    };
    let cheapest = (0..rows.len()).min_by(|&a, &b| price(a).total_cmp(&price(b)));
    let recommended = cheapest.ok_or_else(|| unreachable(&search, uncounted))?;

    let on_frontier = rows.len();
    let reed_solomon = Search { families: &[Family::Rs], ..search }.frontier().choices;
    let usual = reed_solomon.first().filter(|usual| rows.iter().all(|row| row.spec != usual.spec));
    rows.extend(usual);
    let mut speeds = Vec::new();
    if args.measure {
        let settings = bench::Settings { kernel: options.kernel(), ..bench::Settings::default() };
        speeds = bench::measure(&Vec::from_iter(rows.iter().map(|row| row.spec)), &settings)?;
    }
    Ok(Choices { args, rows, on_frontier, recommended, uncounted, reed_solomon, speeds })
}

fn unreachable(search: &Search, uncounted: usize) -> Error {
    let Search { max_shards, target, availability, .. } = *search;
    let Some(best) = search.safest() else {
        return Error::usage("no code fits --families, --max-shards and --max-sub-blocks");
    };
    let error = Error::usage(format!(
        "the target of {target} cannot be met with at most {max_shards} shards: the best, {}, \
         reaches {}",
        best.spec, best.readable
    ));
    match Requirement::new(availability, target).and_then(|need| need.shards(1)) {
        Ok(copies) if copies > max_shards => {
            error.hint(format!("even whole copies would need {copies} nodes"))
        }
        Ok(_) if uncounted > 0 => error.hint(uncounted_note(uncounted)),
        Ok(_) => error.hint("allow more families or more shards"),
        Err(_) => error.hint("lower the target, or use nodes that are online more often"),
    }
}

fn uncounted_note(count: usize) -> String {
    format!(
        "LRCs that might qualify but have too many loss patterns to count were left out: {count}"
    )
}

impl Choices {
    fn choice(&self) -> &Choice {
        &self.rows[self.recommended]
    }

    fn reason(&self) -> String {
        let (choice, least) = (self.choice(), self.rows[0].costs.storage);
        let storage = times(choice.costs.storage);
        let merit = match self.recommended {
            0 => format!("it meets the target with the least storage, {storage}"),
            _ => format!(
                "its cheaper repairs are worth a storage of {storage} against the least, {}",
                times(least)
            ),
        };
        let against =
            self.reed_solomon.first().filter(|usual| usual.costs.repair > choice.costs.repair);
        let against =
            against.map(|usual| format!(" where {} moves {}", usual.spec, usual.costs.repair));
        format!(
            "{merit}, and a repair moves {:.2} shards{}.",
            choice.costs.repair,
            against.unwrap_or_default()
        )
    }

    fn command(&self) -> String {
        format!("reknit encode FILE --code {}", self.choice().spec)
    }

    /// The probability that the helpers of a regenerating repair are online at once.
    fn helpers_online(&self, choice: &Choice) -> Option<Probability> {
        Some(at_least(choice.spec.helpers()?, choice.spec.shards() - 1, self.args.availability))
    }

    fn table(&self) -> Table {
        let mut table = (Table::new().left("code").right("shards").right("storage"))
            .right("repair\n(shards)")
            .right("sub-\nblocks")
            .right("helpers\nonline")
            .right("readable");
        if self.args.measure {
            table = table.right("encode").right("decode").right("repair");
        }
        table = table.left("");
        for (index, choice) in self.rows.iter().enumerate() {
            let mut cells = vec![
                choice.spec.to_string(),
                choice.spec.shards().to_string(),
                times(choice.costs.storage),
                format!("{:.2}", choice.costs.repair),
                choice.spec.sub_blocks().to_string(),
                self.helpers_online(choice).map_or("-".to_owned(), |p| format_share(p.value())),
                choice.readable.to_string(),
            ];
            cells.extend(self.speeds.get(index).into_iter().flat_map(speeds).map(format_rate));
            cells.extend((index == self.recommended).then(|| "recommended".to_owned()));
            cells.extend((index >= self.on_frontier).then(|| "for comparison".to_owned()));
            table.row(cells);
        }
        table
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
        let Args { availability, target, max_shards, .. } = self.args;
        let mut page = Page::default();
        page.say(format!(
            "These codes of at most {max_shards} shards are readable {target} of the time on nodes \
             that are online {availability} of the time, and no other beats them on both storage \
             and repair traffic."
        ));
        page.table(&self.table());
        let mut notes = "'repair' is the traffic to rebuild one shard.".to_owned();
        if self.rows.iter().any(|choice| choice.spec.helpers().is_some()) {
            notes += " Clay, MSR and MBR need all other shards for that: 'helpers online' says how \
                      often they are there at once. Otherwise a repair waits, or moves k shards.";
        }
        if self.args.measure {
            notes += " Speeds are for one core: of data encoded and decoded, and of shard rebuilt.";
        }
        if self.uncounted > 0 {
            notes += &format!(" {}.", uncounted_note(self.uncounted));
        }
        page.say(notes);
        page.say(format!("Use {}: {}", self.choice().spec, self.reason()));
        page.command(self.command());
        page
    }

    fn json(&self) -> Value {
        let row = |index: usize| {
            let choice = &self.rows[index];
            let measured = self.speeds.get(index).map(speeds).map(|[encode, decode, repair]| {
                json!({
                    "encode_bytes_per_second": encode,
                    "decode_bytes_per_second": decode,
                    "repair_bytes_per_second": repair,
                })
            });
            json!({
                "spec": choice.spec.to_string(),
                "k": choice.spec.data_shards(),
                "n": choice.spec.shards(),
                "redundancy": choice.costs.storage,
                "repair_shards": choice.costs.repair,
                "sub_blocks": choice.spec.sub_blocks(),
                "helpers_online": self.helpers_online(choice).map(Probability::value),
                "readable": choice.readable.value(),
                "unreadable": choice.readable.complement(),
                "measured": measured,
            })
        };
        let is_usual =
            |row: &Choice| self.reed_solomon.first().is_some_and(|usual| usual.spec == row.spec);
        json!({
            "availability": self.args.availability.value(),
            "target": self.args.target.value(),
            "codes": Value::from_iter((0..self.on_frontier).map(row)),
            "reed_solomon": self.rows.iter().position(is_usual).map(row),
            "uncounted": self.uncounted,
            "recommended": self.choice().spec.to_string(),
            "reason": self.reason(),
            "command": self.command(),
        })
    }

    fn charts(&self) -> Result<Vec<Chart>> {
        let mut chart = Chart::new(
            format!(
                "Codes that reach {} on nodes online {}",
                self.args.target, self.args.availability
            ),
            Axis::log("bytes stored per byte"),
            Axis::log("repair traffic (shards)"),
        );
        let point = |choice: &Choice| Point::new(choice.costs.storage, choice.costs.repair);
        let frontier = &self.rows[..self.on_frontier];
        // Labelling them all would hide the curve.
        let labelled = frontier.iter().enumerate().map(|(index, choice)| {
            let differs =
                |other: usize| frontier.get(other).is_none_or(|c| c.family != choice.family);
            let ends_family = differs(index.wrapping_sub(1)) || differs(index + 1);
            let is_labelled = ends_family || index == self.recommended;
            point(choice).label(if is_labelled { choice.spec.to_string() } else { String::new() })
        });
        chart.add("best codes", Mark::LineAndDots, labelled);
        chart.add("recommended", Mark::Dots, [point(self.choice())]);
        if frontier.iter().any(|choice| choice.family != Family::Rs) {
            chart.add("Reed-Solomon", Mark::Dashes, self.reed_solomon.iter().map(point));
        }
        Ok(vec![chart])
    }
}
