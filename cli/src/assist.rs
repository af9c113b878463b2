//! `reknit assist`.

use std::path::PathBuf;

use reknit::stream::{Helper, Info};
use serde_json::json;

use crate::error::{Error, Result};
use crate::files::{IfExists, Input, Sink};
use crate::location;
use crate::options::Options;
use crate::progress::{self, Meter};
use crate::shards::{self, DamagedFile};
use crate::text::{shown, size};

const EXAMPLES: &str = "\
Examples:
  reknit assist photos.tar.005.rk --for 3 --out from-5.piece
  ssh node5 reknit assist photos.tar.005.rk --for 3 --out - > from-5.piece";

/// Make a helper's piece for regenerating a lost shard
///
/// This is the helper's end of a repair across machines, and needs only its own shard. Give the
/// pieces of enough helpers to `reknit regenerate`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The helper's shard, or - for standard input
    shard: PathBuf,
    /// The index of the lost shard
    #[arg(long = "for", value_name = "INDEX")]
    lost: usize,
    /// The piece to write, or - for standard output
    #[arg(short, long, value_name = "PIECE")]
    out: PathBuf,
    /// Replace the file if it exists
    #[arg(short, long)]
    force: bool,
}

pub fn run(args: Args, options: &Options) -> Result {
    let input = Input::open(&args.shard, &Meter::default())?;
    if input.is_folder() {
        return Err(Error::usage(format!("{} is a folder", shown(&args.shard)))
            .hint("name one shard in it"));
    }
    let (sources, permissions) = ([input.name().to_owned()], input.permissions());
    let helper =
        Helper::open(input).map_err(|error| Error::of_stream(error, &sources, &args.out))?;
    let info = helper.info().clone();
    args.check_index(&info)?;
    shards::refuse_to_replace(&args.out, &sources)?;
    let mut sink =
        Sink::open(&args.out, args.if_exists(&info), permissions.as_ref())?.refuse_terminal()?;

    // Helpers that feed one newcomer through pipes would all draw on its terminal.
    let bar = matches!(sink, Sink::File { .. }).then(|| progress::bytes("assisting", None));
    let bar = bar.unwrap_or_else(indicatif::ProgressBar::hidden);
    let report = helper.with_kernel(options.kernel()).assist(args.lost, bar.wrap_write(&mut sink));
    let report = report.map_err(|error| Error::of_stream(error, &sources, sink.name()))?;
    sink.finish()?;
    drop(bar);

    let text = format!(
        "wrote {}, the piece of shard {} for shard {}: read {} to send {}",
        shown(&args.out),
        info.shard,
        args.lost,
        size(report.bytes_read),
        size(report.bytes_sent),
    );
    let json = json!({
        "set": info.set_id.to_string(),
        "code": info.spec.to_string(),
        "shard": info.shard,
        "piece_for": args.lost,
        "path": args.out.to_string_lossy(),
        "damaged": DamagedFile::warn_of_all(&report.damaged, &sources),
        "bytes_read": report.bytes_read,
        "requests": report.requests,
        "bytes_sent": report.bytes_sent,
        "bytes_written": report.bytes_written,
    });
    options.report_beside(&args.out, text, &json)
}

impl Args {
    fn check_index(&self, own: &Info) -> Result {
        let (lost, last) = (self.lost, own.spec.shards() - 1);
        let problem = if lost == own.shard {
            format!("this is shard {lost} itself")
        } else if lost > last {
            format!("there is no shard {lost}: those of {} are 0 to {last}", own.spec)
        } else {
            return Ok(());
        };
        Err(Error::usage(problem)
            .hint("give --for the index of the lost shard, as `reknit verify` prints it"))
    }

    /// A rerun may replace the piece that it made before.
    fn if_exists(&self, own: &Info) -> IfExists {
        let is_same_piece = |old: Info| {
            old.set_id == own.set_id && old.shard == own.shard && old.piece_for == Some(self.lost)
        };
        if self.force || location::identify(&self.out).is_some_and(is_same_piece) {
            IfExists::Replace
        } else {
            IfExists::Refuse
        }
    }
}
