//! `reknit bench`: repair traffic against CPU cost, measured.

mod buffers;
mod link;
mod measure;
mod outage;
mod repair;
mod report;
mod stopwatch;
mod sweep;
mod trial;

use std::collections::HashSet;
use std::hash::Hash;
use std::path::PathBuf;
use std::time::Duration;

use reknit::{Code, Spec};

use crate::error::{Error, Result};
use crate::options::Options;
use crate::{chart, files, output, quantity};
use measure::Case;
pub use measure::{Settings, measure};
use outage::Outage;
use report::{Report, Row};
use sweep::Sweep;
pub use trial::Measurement;

/// Each family, after the Reed-Solomon code of the same k and n.
const DEFAULT_CODES: [&str; 10] = [
    "rs:10+4",
    "clay:10+4",
    "less:10+4",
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
  reknit bench --code msr:6+12,d=10..17 --plot curve.svg
  reknit bench --code clay:10+4 --code less:10+4 --seek 0.1ms --block-size 256KiB --block-size 4MiB
  reknit bench --lost 2 --absent 1 --csv > bench.csv

Everything runs on one thread, in memory, and every byte that is timed is checked.";

/// Measure each code's repair traffic and CPU cost on this machine
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// A code to measure, such as msr:6+6,d=10, or a range, such as msr:6+12,d=10..17; repeat it
    /// for more [default: ten codes]
    #[arg(short, long, value_name = "SPEC")]
    code: Vec<Sweep>,
    /// The length of a block, rounded up to a multiple of 64 bytes in each sub-block; repeat it
    /// for more
    #[arg(long, value_name = "SIZE", default_value = "256KiB", value_parser = parse_block_size)]
    block_size: Vec<usize>,
    /// How many shards each repair rebuilds
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..))]
    lost: u8,
    /// How many other shards are away, and cannot help
    #[arg(long, value_name = "N", default_value_t = 0)]
    absent: u8,
    /// The speed at which the newcomer receives pieces
    #[arg(long, value_name = "RATE", default_value = "10Gbit/s", value_parser = parse_link)]
    link: f64,
    /// What each separate read costs a helper, such as 8ms for a disk
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = parse_seek)]
    seek: Duration,
    /// How long to measure each code at each block size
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

    let settings = Settings {
        kernel: options.kernel(),
        time_per_code: args.time,
        outage: Outage { lost: args.lost.into(), absent: args.absent.into() },
        seek: args.seek,
    };
    let sweeps = match &args.code[..] {
        [] => default_codes(settings.outage)?,
        given => named_codes(given, settings.outage)?,
    };
    let specs = sweeps.iter().flat_map(|sweep| &sweep.specs);
    let listed = distinct(
        specs.flat_map(|&spec| args.block_size.iter().map(move |&len| Case::new(spec, len))),
    );
    let cases = distinct(listed.iter().copied().chain(listed.iter().filter_map(Case::baseline)));
    let measured = measure::with_spread(&cases, &settings)?;

    let row = |(case, measurement): (&Case, _)| {
        let baseline = cases.iter().position(|&other| Some(other) == case.baseline());
        Row { case: *case, measured: measurement, baseline: baseline.map(|rs| measured[rs]) }
    };
    let mut rows: Vec<Row> = cases.iter().zip(measured.iter().copied()).map(row).collect();
    let unlisted = rows.split_off(listed.len());
    let report = Report::new(settings, args.link, rows);

    if options.json {
        output::json(&report.json())?;
    } else if args.csv {
        output::print(report.csv())?;
    } else if !plot_is_result {
        output::print(&report)?;
    }
    match &args.plot {
        Some(path) => chart::save(path, &report.charts(&sweeps, &unlisted)),
        None => Ok(()),
    }
}

/// Those of [`DEFAULT_CODES`] that survive `outage`.
fn default_codes(outage: Outage) -> Result<Vec<Sweep>> {
    let mut sweeps = Vec::new();
    for text in DEFAULT_CODES {
        let spec = text.parse()?;
        match check_survives(spec, outage) {
            Ok(()) => sweeps.push(Sweep::from(spec)),
            Err(cause) => output::warn(format_args!("{cause}, so it is left out")),
        }
    }
    if sweeps.is_empty() {
        return Err(Error::usage(format!("no default code survives {outage}"))
            .hint("name one with more parity with --code"));
    }
    Ok(sweeps)
}

fn named_codes(sweeps: &[Sweep], outage: Outage) -> Result<Vec<Sweep>> {
    for sweep in sweeps {
        sweep.specs.iter().try_for_each(|&spec| check_survives(spec, outage))?;
        sweep.gaps.iter().for_each(|gap| output::warn(format_args!("left out {gap}")));
    }
    Ok(sweeps.to_vec())
}

/// A mean over only the outages that a code happens to survive would flatter it.
fn check_survives(spec: Spec, outage: Outage) -> Result {
    let tolerance = Code::new(spec).tolerance();
    if outage.lost + outage.absent <= tolerance {
        return Ok(());
    }
    Err(Error::usage(format!("{spec} does not always survive {outage}"))
        .hint(format!("--lost and --absent together can be at most {tolerance} for it")))
}

fn distinct<T: Copy + Eq + Hash>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.filter(|&item| seen.insert(item)).collect()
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

fn parse_seek(text: &str) -> std::result::Result<Duration, String> {
    quantity::delay(text).and_then(not_too_long)
}

fn parse_time(text: &str) -> std::result::Result<Duration, String> {
    quantity::duration(text).and_then(not_too_long)
}

fn not_too_long(seconds: f64) -> std::result::Result<Duration, String> {
    let time = Duration::try_from_secs_f64(seconds).ok();
    time.filter(|&time| time <= LONGEST_TIME)
        .ok_or_else(|| format!("it must be at most {}s", LONGEST_TIME.as_secs()))
}
