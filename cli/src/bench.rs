//! `reknit bench`: repair traffic against CPU cost, measured.

mod buffers;
mod link;
mod measure;
mod report;
mod trial;

use std::path::PathBuf;
use std::time::Duration;

use reknit::{Family, Spec};

use crate::error::{Error, Result};
use crate::options::Options;
use crate::{chart, files, output, quantity};
pub use measure::{Measurement, Settings, measure};
use report::Report;

/// Each family, after the Reed-Solomon code of the same k and n.
const DEFAULT_CODES: [&str; 9] = [
    "rs:10+4",
    "clay:10+4",
    "rs:12+4",
    "lrc:12+4,groups=2",
    "rs:6+6",
    "msr:6+6,d=10",
    "mbr:6+6,d=10",
    "rs:3+4",
    "hsrc:3+4",
];

const LONGEST_TIME: Duration = Duration::from_secs(60);

const AFTER_HELP: &str = "\
Examples:
  reknit bench                          one code of each family, and Reed-Solomon beside it
  reknit bench --code clay:8+4 --code msr:4+8 --link 25Gbit/s
  reknit bench --csv --plot bench.svg > bench.csv

Everything runs on one thread, in memory, and every byte that is timed is checked.";

/// Measure each code's repair traffic and CPU cost on this machine
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// A code to measure, such as msr:6+6,d=10; repeat it for more [default: nine codes]
    #[arg(short, long, value_name = "SPEC")]
    code: Vec<Spec>,
    /// The speed at which the newcomer receives pieces
    #[arg(long, value_name = "RATE", default_value = "10Gbit/s", value_parser = parse_link)]
    link: f64,
    /// The length of a block, rounded up to a multiple of 64 bytes in each sub-block
    #[arg(long, value_name = "SIZE", default_value = "256KiB", value_parser = parse_block_size)]
    block_size: usize,
    /// How long to measure each code
    #[arg(long, value_name = "DURATION", default_value = "500ms", value_parser = parse_time)]
    time: Duration,
    /// Print the result as CSV
    #[arg(long)]
    csv: bool,
    /// Also draw the result as an SVG file; with -, print only that
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub fn run(args: Args, options: &Options) -> Result {
    let plot_is_result = args.plot.as_deref().is_some_and(files::is_standard);
    if [args.csv, options.json, plot_is_result].into_iter().filter(|&asked| asked).count() > 1 {
        return Err(Error::usage("--csv, --json and `--plot -` each take standard output")
            .hint("choose one of them"));
    }
    if options.threads().is_some_and(|threads| threads > 1) {
        output::warn("bench measures on one thread, whatever --threads says");
    }

    let shown = match &args.code[..] {
        [] => DEFAULT_CODES.iter().map(|spec| Ok(spec.parse()?)).collect::<Result<_>>()?,
        given => distinct(given.iter().copied()),
    };
    let baselines = shown.iter().filter_map(|&spec| baseline(spec));
    let specs = distinct(shown.iter().copied().chain(baselines));
    let settings =
        Settings { kernel: options.kernel(), block_len: args.block_size, time_per_code: args.time };
    let measured = measure(&specs, &settings)?;

    let find = |spec: Spec| measured.iter().find(|measurement| measurement.spec == spec);
    let mut report = Report::new(settings.kernel, args.link);
    for measurement in &measured[..shown.len()] {
        report.add(measurement, baseline(measurement.spec).and_then(find));
    }

    if options.json {
        output::json(&report)?;
    } else if args.csv {
        output::print(report.csv())?;
    } else if !plot_is_result {
        output::print(&report)?;
    }
    match &args.plot {
        Some(path) => chart::save(path, &[report.chart()]),
        None => Ok(()),
    }
}

/// The Reed-Solomon code of the same k and n, unless `spec` is one.
fn baseline(spec: Spec) -> Option<Spec> {
    let shape = format!("rs:{}+{}", spec.data_shards(), spec.parity_shards());
    shape.parse().ok().filter(|_| spec.family() != Family::ReedSolomon)
}

fn distinct(specs: impl Iterator<Item = Spec>) -> Vec<Spec> {
    let mut seen = std::collections::HashSet::new();
    specs.filter(|&spec| seen.insert(spec)).collect()
}

fn parse_link(text: &str) -> std::result::Result<f64, String> {
    match quantity::rate(text)? {
        ..0.125 => Err("it must be at least 1bit/s".to_owned()),
        rate => Ok(rate),
    }
}

fn parse_block_size(text: &str) -> std::result::Result<usize, String> {
    match quantity::bytes(text)? {
        0 => Err("it must be above zero".to_owned()),
        len => Ok(usize::try_from(len).unwrap_or(usize::MAX)),
    }
}

fn parse_time(text: &str) -> std::result::Result<Duration, String> {
    let time = Duration::try_from_secs_f64(quantity::duration(text)?).ok();
    time.filter(|&time| time <= LONGEST_TIME)
        .ok_or_else(|| format!("it must be at most {}s", LONGEST_TIME.as_secs()))
}
