//! `reknit info`.

use std::path::{Path, PathBuf};

use reknit::{Kernel, stream};
use serde_json::json;

use crate::error::{Error, Result};
use crate::files::Input;
use crate::location::Location;
use crate::options::Options;
use crate::progress::Meter;
use crate::text::shown;

const EXAMPLES: &str = "\
Examples:
  reknit info photos.tar.shards/photos.tar.003.rk
  reknit info";

/// Show a shard's header, or the kernels that this processor can run
///
/// It reads only the ends of the shard. `reknit verify` checks the rest.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A shard or a piece, as a file or an s3:// object, or - for standard input
    shard: Option<PathBuf>,
}

pub fn run(args: Args, options: &Options) -> Result {
    match args.shard {
        Some(path) => show_header(&path, options),
        None => show_kernels(options),
    }
}

fn show_kernels(options: &Options) -> Result {
    let kernels: Vec<&str> = Kernel::available().map(Kernel::name).collect();
    let in_use = options.kernel().name();
    let line =
        |&name: &&str| format!("  {name}{}\n", if name == in_use { " (in use)" } else { "" });
    let text = format!("kernels, fastest first:\n{}", kernels.iter().map(line).collect::<String>());
    options.report(text, &json!({ "kernel": in_use, "kernels": kernels }))
}

fn identify(path: &Path) -> Result<stream::Info> {
    let is_folder = || {
        Error::usage(format!("{} is a folder", shown(path)))
            .hint("name one shard in it, or use `reknit verify` for the whole set")
    };
    match Location::parse(path)? {
        Location::Local(path) => {
            let input = Input::open(&path, &Meter::default())?;
            if input.is_folder() {
                return Err(is_folder());
            }
            let name = input.name().to_owned();
            stream::identify(input).map_err(|error| Error::of_source(error, &name))
        }
        #[cfg(feature = "s3")]
        Location::Remote(remote) if remote.key().is_empty() => Err(is_folder()),
        #[cfg(feature = "s3")]
        Location::Remote(remote) => remote.identify(),
    }
}

fn show_header(path: &Path, options: &Options) -> Result {
    let info = identify(path)?;
    let hash = info.input_hash.map(|hash| format!("{hash:032x}"));
    let shard = format!("shard {} (of 0 to {})", info.shard, info.spec.shards() - 1);
    let unknown = || "unknown: the end is damaged or out of reach".to_owned();
    let rows = [
        (
            "holds",
            info.piece_for.map_or(shard, |lost| {
                format!("the piece of shard {} for shard {lost}", info.shard)
            }),
        ),
        ("set", info.set_id.to_string()),
        ("code", info.spec.to_string()),
        ("block", format!("{} bytes", info.block_len)),
        ("input", info.input_len.map_or_else(unknown, |len| format!("{len} bytes"))),
        ("XXH3-128", hash.clone().unwrap_or_else(unknown)),
    ];
    let text: String = rows.iter().map(|(label, value)| format!("{label:<9} {value}\n")).collect();
    let json = json!({
        "set": info.set_id.to_string(),
        "code": info.spec.to_string(),
        "shard": info.shard,
        "piece_for": info.piece_for,
        "block_bytes": info.block_len,
        "input_bytes": info.input_len,
        "input_hash": hash,
    });
    options.report(text, &json)
}
