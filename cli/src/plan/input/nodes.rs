//! A list of nodes with their availabilities.

use std::collections::HashSet;
use std::path::PathBuf;

use encoding_rs::Encoding;
use reknit_planner::Probability;
use reknit_planner::place::MAX_NODES;

use super::heading::{Chosen, Column, NAMES};
use super::sheet::{Sheet, check_name};
use super::{encoding, text};
use crate::error::Result;
use crate::{output, quantity};

const AVAILABILITY: Column = Column {
    role: "availability",
    aliases: &["uptime", "up time", "avail"],
    is_required: true,
    is_unit: Some(is_unit_or_period),
};
const NAME: Column = Column { role: "name", aliases: &NAMES, is_required: false, is_unit: None };

const PERCENT: [&str; 4] = ["%", "percent", "percentage", "pct"];
const QUALIFIERS: [&str; 13] = [
    "fraction",
    "probability",
    "ratio",
    "share",
    "rate",
    "avg",
    "average",
    "mean",
    "measured",
    "weekly",
    "monthly",
    "yearly",
    "annual",
];

/// `%` and `last 30 days` are. `days` is not, since such an uptime is a duration.
fn is_unit_or_period(words: &str) -> bool {
    let opens_period = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_digit()) || ["last", "past", "this"].contains(&word)
    };
    let has_period = words.split(' ').any(opens_period);
    words.split(' ').all(|word| {
        let is_time = quantity::seconds_in(word).is_some() || word.starts_with("month");
        let is_known = PERCENT.contains(&word) || QUALIFIERS.contains(&word);
        is_known || opens_period(word) || has_period && is_time
    })
}

#[derive(clap::Args)]
pub struct NodeListArgs {
    /// A table with the column `availability` and perhaps `name`; - is standard input
    #[arg(value_name = "NODES.csv")]
    file: PathBuf,
    /// Which column is `availability` or `name`, as in name=Box; may be repeated
    #[arg(long, value_name = "ROLE=HEADING", value_parser = Chosen::parse)]
    column: Vec<Chosen>,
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
        let sheet = Sheet::new(&self.file, &text, [AVAILABILITY, NAME], &self.column)?;
        let [unit, _] = sheet.units();
        let in_percent = unit.split(' ').any(|word| PERCENT.contains(&word));
        let certain = if in_percent { "100" } else { "1" };
        sheet.check_for_split_numbers(AVAILABILITY, |whole| whole != certain)?;

        let mut list = NodeList { names: Vec::new(), availabilities: Vec::new() };
        let (mut could_be_fractions, mut unnamed) = (in_percent, Vec::new());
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
            let number = list.availabilities.len();
            unnamed.extend(name.is_empty().then_some(number));
            list.names.push(if name.is_empty() { number.to_string() } else { name.into() });
            Ok(())
        })?;
        if could_be_fractions {
            return Err(sheet.header_error(
                "the heading says percent, but no value is above 1; remove the unit if they are \
                 fractions, or write % after each",
            ));
        }

        if let Some(heading) = sheet.unused_heading().filter(|_| !sheet.has(NAME)) {
            output::warn(format_args!(
                "no heading says 'name', so the nodes are numbered; to name them, give an option \
                 like --column 'name={heading}'"
            ));
        } else if (1..list.names.len()).contains(&unnamed.len()) {
            output::warn(format_args!(
                "node {} has no name; delete its row if it sums up the others",
                unnamed[0]
            ));
        }
        let mut seen = HashSet::new();
        if let Some(name) = list.names.iter().find(|name| !seen.insert(*name)) {
            output::warn(format_args!("several rows are named '{name}'; each counts as a node"));
        }
        Ok(list)
    }
}
