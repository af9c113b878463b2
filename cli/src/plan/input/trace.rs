//! A trace: when each node was online.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;
use reknit_planner::presence::Trace;
use unicode_normalization::UnicodeNormalization;

use super::heading::{Chosen, Column, NAMES};
use super::numbers::{DecimalMark, Numbers};
use super::sheet::{Outcome, Sheet, check_name};
use super::{encoding, text};
use crate::error::Result;
use crate::{output, quantity};

const NODE: Column = Column { role: "node", aliases: &NAMES, is_required: true, is_unit: None };
const START: Column = Column {
    role: "start",
    aliases: &["started", "begin", "from", "since"],
    is_required: true,
    is_unit: Some(|unit| quantity::seconds_in(unit).is_some()),
};
const END: Column = Column {
    role: "end",
    aliases: &["ended", "stop", "stopped", "finish", "finished", "to", "until"],
    ..START
};
const STATE: Column = Column {
    role: "state",
    aliases: &["status", "up", "online", "is up", "is online", "available", "event", "type"],
    is_required: false,
    is_unit: None,
};

const UP: [&str; 12] = [
    "up",
    "online",
    "on",
    "true",
    "yes",
    "1",
    "ok",
    "running",
    "active",
    "available",
    "alive",
    "connected",
];
const DOWN: [&str; 14] = [
    "down",
    "offline",
    "off",
    "false",
    "no",
    "0",
    "failed",
    "stopped",
    "inactive",
    "unavailable",
    "dead",
    "disconnected",
    "unreachable",
    "outage",
];
/// What people and databases write for a period that has not ended.
const NO_END: [&str; 9] = ["", "-", "null", "\\n", "none", "na", "n/a", "now", "ongoing"];

/// Seconds since the trace began stay below this, which is three years,
const LATEST_ELAPSED: f64 = 1e8;
/// and Unix times since 2001 lie in here.
const UNIX_TIMES: Range<f64> = 1e9..1e11;

#[derive(clap::Args)]
pub struct TraceArgs {
    /// Instead: a table of online periods, with `node`, `start` and `end` in seconds or ISO 8601
    #[arg(long, value_name = "FILE", conflicts_with_all = ["availability", "cycle", "online", "offline"])]
    trace: Option<PathBuf>,
    /// Which column is `node`, `start`, `end` or `state`, as in start=Login; may be repeated
    #[arg(long, value_name = "ROLE=HEADING", value_parser = Chosen::parse, requires = "trace")]
    column: Vec<Chosen>,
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
        let sheet = Sheet::new(path, &text, [NODE, START, END, STATE], &self.column)?;
        sheet.check_for_split_numbers(END, |whole| whole != "0")?;
        let [start_unit, end_unit] = units(&sheet);

        let mut numbers = Numbers::new(self.decimal_mark, sheet.delimiter());
        let mut has_states = false;
        sheet.for_each_row(|[_, start, end, state]| {
            has_states |= is_up(state).is_ok();
            numbers.learn_from(start)?;
            numbers.learn_from(end)
        })?;
        if sheet.has(STATE) && !has_states {
            output::warn("no row's state is 'up' or 'down', so every period counts as online");
        }

        let mut log = Log::default();
        sheet.for_each_row(|[node, start, end, state]| {
            check_name(node)?;
            if node.is_empty() {
                return Err("the node is missing".to_owned());
            }
            let is_open = NO_END.iter().any(|word| word.eq_ignore_ascii_case(end));
            let first = numbers.seconds(start, start_unit)?;
            let last = if is_open { f64::INFINITY } else { numbers.seconds(end, end_unit)? };
            if last < first {
                return Err(format!("the period ends at {end}, before its start at {start}"));
            }
            log.add(node, first..last, !has_states || is_up(state)?)
        })?;
        let window = log.window().ok_or_else(|| {
            sheet.header_error("the trace has no length, since no period ends after it starts")
        })?;
        let nodes = log.nodes.into_iter().map(|node| node.online(window.end));
        Trace::within(nodes.collect(), window).map_err(|cause| sheet.header_error(cause))
    }
}

/// The lengths of the start's and the end's units. One that names none has the other's.
fn units(sheet: &Sheet<4>) -> [f64; 2] {
    let [_, start, end, _] = sheet.units();
    match [start, end].map(quantity::seconds_in) {
        [Some(start), Some(end)] => [start, end],
        [Some(1.0) | None, Some(1.0) | None] => [1.0; 2],
        [Some(length), None] | [None, Some(length)] => {
            let unit = if start.is_empty() { end } else { start };
            output::warn(format_args!("only one heading has a unit, so both are read as {unit}"));
            [length; 2]
        }
    }
}

fn is_up(state: &str) -> Outcome<bool> {
    let is_in = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(state));
    if is_in(&UP) || is_in(&DOWN) {
        return Ok(is_in(&UP));
    }
    Err(format!(
        "the state '{state}' is neither up nor down; to ignore the column, give --column state="
    ))
}

/// One node's periods in one state. One that has not ended ends at infinity.
#[derive(Default)]
struct Periods {
    all: Vec<Range<f64>>,
    last_start: Option<f64>,
    open_since: Option<f64>,
}

impl Periods {
    fn add(&mut self, period: Range<f64>) -> Outcome {
        if self.last_start < Some(period.start) {
            self.last_start = Some(period.start);
        }
        if period.end == f64::INFINITY && self.open_since.is_none_or(|since| period.start < since) {
            self.open_since = Some(period.start);
        }
        self.all.push(period);
        if self.open_since.is_some() && self.open_since < self.last_start {
            return Err("this node has a period with no end, and yet a later one".to_owned());
        }
        Ok(())
    }

    fn sorted(mut self) -> Vec<Range<f64>> {
        self.all.sort_by(|a, b| a.start.total_cmp(&b.start));
        self.all
    }
}

#[derive(Default)]
struct Node {
    first_spelling: String,
    up: Periods,
    down: Periods,
}

impl Node {
    /// The times at which some row says up and none says down.
    fn online(self, trace_end: f64) -> Vec<Range<f64>> {
        let mut outages = self.down.sorted().into_iter().peekable();
        let (mut online, mut settled) = (Vec::new(), f64::NEG_INFINITY);
        for period in self.up.sorted() {
            let end = period.end.min(trace_end);
            settled = settled.max(period.start);
            while let Some(outage) = outages.next_if(|outage| outage.start < end) {
                online.push(settled..outage.start);
                settled = settled.max(outage.end);
            }
            online.push(settled..end);
            settled = settled.max(end);
        }
        online.retain(|period| !period.is_empty());
        online
    }
}

/// The rows so far, by node. Names that look the same are the same node.
#[derive(Default)]
struct Log {
    nodes: Vec<Node>,
    by_plain_name: HashMap<String, usize>,
    has_warned: bool,
    has_elapsed_times: bool,
    has_unix_times: bool,
}

impl Log {
    fn add(&mut self, name: &str, period: Range<f64>, is_up: bool) -> Outcome {
        let plain = name.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
        let index = *self.by_plain_name.entry(plain).or_insert(self.nodes.len());
        if index == self.nodes.len() {
            self.nodes.push(Node { first_spelling: name.to_owned(), ..Node::default() });
        }
        let first = &self.nodes[index].first_spelling;
        if first != name && !std::mem::replace(&mut self.has_warned, true) {
            output::warn(format_args!(
                "names as alike as '{first}' and '{name}' count as one node"
            ));
        }
        // A period of no length only lists its node, whatever its time.
        if !period.is_empty() {
            self.check_clock(period.start)?;
            let node = &mut self.nodes[index];
            if is_up { &mut node.up } else { &mut node.down }.add(period)?;
        }
        Ok(())
    }

    /// Either mistake would stretch the trace by decades.
    fn check_clock(&mut self, start: f64) -> Outcome {
        self.has_elapsed_times |= start < LATEST_ELAPSED;
        self.has_unix_times |= UNIX_TIMES.contains(&start);
        if start >= UNIX_TIMES.end {
            Err("the start is thousands of years away; if the times are not in seconds, put their \
                 unit in the headings, as in 'start (ms)'"
                .to_owned())
        } else if self.has_elapsed_times && self.has_unix_times {
            Err("some periods start at a date or a Unix time and others near 0, decades before; \
                 use one clock for all"
                .to_owned())
        } else {
            Ok(())
        }
    }

    /// From the first to the last time that a period names.
    fn window(&self) -> Option<Range<f64>> {
        let periods = self.nodes.iter().flat_map(|node| node.up.all.iter().chain(&node.down.all));
        let times = periods.flat_map(|p| [p.start, p.end]).filter(|time| time.is_finite());
        Some(times.clone().reduce(f64::min)?..times.reduce(f64::max)?).filter(|w| !w.is_empty())
    }
}
