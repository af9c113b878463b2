//! Node lists and traces, as people save them.

mod numbers;
mod sheet;
mod text;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use reknit_planner::Probability;
use reknit_planner::place::MAX_NODES;
use reknit_planner::presence::Trace;
use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::{output, quantity};
use numbers::{DecimalMark, Numbers};
use sheet::{Column, Sheet};

const AVAILABILITY: Column = Column { names: &["availability", "uptime"], is_required: true };
const NAME: Column = Column { names: &["name", "node", "host"], is_required: false };
const NODE: Column = Column { names: &["node", "name", "host"], is_required: true };
const START: Column = Column { names: &["start"], is_required: true };
const END: Column = Column { names: &["end"], is_required: true };

/// What spreadsheets call a row that sums up the others.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "average", "mean"];

fn encoding(label: &str) -> std::result::Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "expected something like utf-8, windows-1250 or shift_jis".to_owned())
}

#[derive(clap::Args)]
pub struct NodeListArgs {
    /// A table with the column `availability` and perhaps `name`; - is standard input
    #[arg(value_name = "NODES.csv")]
    file: PathBuf,
    /// The file's code page, if it is not Unicode, as in windows-1250
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

/// In the file's order. A node without a name is numbered.
pub struct NodeList {
    pub names: Vec<String>,
    pub availabilities: Vec<Probability>,
}

impl NodeListArgs {
    pub fn read(&self) -> Result<NodeList> {
        let text = text::read(&self.file, self.encoding)?;
        let sheet = Sheet::new(&self.file, &text, [AVAILABILITY, NAME])?;
        let [unit, _] = sheet.units();
        let in_percent = match unit {
            "" | "fraction" | "probability" | "0-1" => false,
            "%" | "percent" | "pct" => true,
            _ => return Err(sheet.header_error(format!("'{unit}' is no unit of availability"))),
        };
        let mut list = NodeList { names: Vec::new(), availabilities: Vec::new() };
        let mut could_be_fractions = in_percent;
        sheet.for_each_row(|[cell, name]| {
            check_name(name)?;
            if list.names.len() == MAX_NODES {
                return Err(format!("too many nodes; the limit is {MAX_NODES}"));
            } else if cell.is_empty() {
                return Err("the availability is missing".to_owned());
            }
            let is_bare = in_percent && !cell.ends_with('%');
            let availability =
                quantity::probability(&format!("{cell}{}", if is_bare { "%" } else { "" }))?;
            could_be_fractions &= is_bare && availability.value() <= 0.01;
            list.availabilities.push(availability);
            list.names.push(if name.is_empty() {
                list.availabilities.len().to_string()
            } else {
                name.into()
            });
            Ok(())
        })?;
        if could_be_fractions {
            return Err(sheet.header_error(
                "the heading says percent, but no value is above 1; remove the unit if they are \
                 fractions, or write % after each",
            ));
        }
        let mut seen = HashSet::new();
        if let Some(name) = list.names.iter().find(|name| !seen.insert(*name)) {
            output::warn(format_args!("several rows are named '{name}'; each counts as a node"));
        }
        Ok(list)
    }
}

fn check_name(name: &str) -> std::result::Result<(), String> {
    if SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(name.trim_end_matches(':'))) {
        return Err(format!("'{name}' looks like a summary, not a node; delete or rename the row"));
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct TraceArgs {
    /// Draw nodes from a table of online periods instead: `node`, `start` and `end`, in seconds
    #[arg(long, value_name = "FILE", conflicts_with_all = ["availability", "cycle", "online", "offline"])]
    trace: Option<PathBuf>,
    /// The trace's code page, if it is not Unicode, as in windows-1250
    #[arg(long, value_name = "NAME", value_parser = encoding, requires = "trace")]
    encoding: Option<&'static Encoding>,
    /// The trace's decimal mark, where 1.234 or 1,234 leaves it open
    #[arg(long, value_name = "MARK", requires = "trace")]
    decimal_mark: Option<DecimalMark>,
}

impl TraceArgs {
    pub fn read(&self) -> Result<Option<Trace>> {
        self.trace.as_deref().map(|path| self.read_from(path)).transpose()
    }

    fn read_from(&self, path: &Path) -> Result<Trace> {
        let text = text::read(path, self.encoding)?;
        let sheet = Sheet::new(path, &text, [NODE, START, END])?;
        let [_, start_unit, end_unit] = sheet.units();
        let length = |unit: &str| match unit {
            "" => Ok(1.0),
            _ => quantity::seconds_in(unit)
                .ok_or_else(|| sheet.header_error(format!("'{unit}' is no unit of time"))),
        };
        let (start_unit, end_unit) = (length(start_unit)?, length(end_unit)?);

        let mut numbers = Numbers::new(self.decimal_mark, sheet.delimiter());
        sheet.for_each_row(|[_, start, end]| {
            numbers.learn_from(start)?;
            numbers.learn_from(end)
        })?;
        let mut nodes = Sessions::default();
        sheet.for_each_row(|[node, start, end]| {
            check_name(node)?;
            if node.is_empty() {
                return Err("the node is missing".to_owned());
            }
            let period = numbers.seconds(start, start_unit)?..numbers.seconds(end, end_unit)?;
            if period.end < period.start {
                return Err(format!("the period ends at {end}, before its start at {start}"));
            }
            nodes.add(node, period);
            Ok(())
        })?;
        Ok(Trace::new(nodes.periods)?)
    }
}

/// The periods of each node. Names that look the same are the same node.
#[derive(Default)]
struct Sessions {
    periods: Vec<Vec<Range<f64>>>,
    first_spellings: Vec<String>,
    by_plain_name: HashMap<String, usize>,
    has_warned: bool,
}

impl Sessions {
    fn add(&mut self, name: &str, period: Range<f64>) {
        let plain = name.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
        let node = *self.by_plain_name.entry(plain).or_insert(self.periods.len());
        if node == self.periods.len() {
            self.periods.push(Vec::new());
            self.first_spellings.push(name.to_owned());
        }
        self.periods[node].push(period);
        let first = &self.first_spellings[node];
        if first != name && !std::mem::replace(&mut self.has_warned, true) {
            output::warn(format_args!(
                "names as alike as '{first}' and '{name}' count as one node"
            ));
        }
    }
}
