//! `reknit encode`.

mod reading;
mod target;

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Instant;

use reknit::stream;
use reknit::{Code, Spec};
use serde_json::json;

use crate::error::{Error, Result};
use crate::files::{self, Input};
use crate::options::Options;
use crate::output;
use crate::progress::Meter;
use crate::quantity::{format_duration, format_rate};
use crate::shards::{self, names};
use crate::text::{counted, joined, losses, shown, size};
use target::Targets;

const AFTER_HELP: &str = "\
Codes, as DATA+PARITY shards:
  rs:10+4            Reed-Solomon: any 10 of 14 decode; a repair moves 10 shards
  clay:10+4          the same storage and safety; a repair moves 3.25
  less:10+4          likewise; a repair moves 4 to 4.75, in far fewer reads
  lrc:12+4,groups=2  survives any 3 losses; most repairs move 6
  msr:6+6,d=10       any 6 of 12 decode; a repair moves 2, from 10 helpers
  mbr:6+6,d=10       more storage than msr; a repair moves 1
  hsrc:3+4           survives any 3 losses; a repair is the XOR of 2

Examples:
  reknit encode photos.tar
  reknit encode photos.tar --code 4+2 --out /mnt/a --out /mnt/b --out /mnt/c
  tar c photos | reknit encode - --name photos.tar --code clay:10+4";

/// Split a file into shards
///
/// The shards are NAME.000.rk, NAME.001.rk and so on. No file is ever overwritten. If an encode
/// is interrupted, run it again to finish.
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The file to encode, or - for standard input
    file: PathBuf,
    /// Taken only to explain the mistake.
    #[arg(hide = true)]
    surplus: Vec<PathBuf>,
    /// The code, as listed below
    #[arg(short, long, value_name = "SPEC", default_value = "rs:10+4")]
    code: Spec,
    /// A folder for the shards; repeat it to deal them over several [default: FILE.shards]
    #[arg(short, long, value_name = "DIR")]
    out: Vec<PathBuf>,
    /// What to call the shards; needed for a pipe [default: FILE's own name]
    #[arg(long)]
    name: Option<OsString>,
}

pub fn run(args: Args, options: &Options) -> Result {
    let started = Instant::now();
    let meter = Meter::default();
    let mut input = args.open(&meter)?;
    let name = args.name(&input)?;
    let code = Code::new(args.code).with_kernel(options.kernel());
    let folders = args.folders(name, &input)?;
    let paths: Vec<PathBuf> = (folders.iter().cycle().take(code.shards()).enumerate())
        .map(|(shard, folder)| folder.join(names::shard_file(name, shard)))
        .collect();

    let mut targets = Targets::open(&code, &paths, &mut input).map_err(|e| args.advise(e))?;
    shards::warn_if_fragile(&code, paths.iter().map(PathBuf::as_path).enumerate());
    let bar = meter.show("encoding", input.file_len());
    let encoded = targets.encode(input)?;
    let written = targets.publish().map_err(|error| args.advise(error))?;
    drop(bar);

    let seconds = started.elapsed().as_secs_f64();
    let speed = encoded.input_len as f64 / seconds;
    let headline = match written {
        0 => format!(
            "{} is already encoded, and its shards are intact: nothing was written",
            shown(name)
        ),
        _ => format!(
            "encoded {} ({}) in {}: {} with the {} kernel",
            shown(name),
            size(encoded.input_len),
            format_duration(seconds),
            format_rate(speed),
            code.kernel(),
        ),
    };
    let text = format!("{headline}\n{}", describe(&code, &encoded, &folders));
    let json = json!({
        "set": encoded.set_id.to_string(),
        "name": name.to_string_lossy(),
        "code": code.spec().to_string(),
        "input_bytes": encoded.input_len,
        "input_hash": format!("{:032x}", encoded.input_hash),
        "shard_bytes": encoded.shard_len,
        "paths": paths.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>(),
        "shards_written": written,
        "spare_losses": code.tolerance(),
        "kernel": code.kernel().name(),
        "seconds": seconds,
        "bytes_per_second": speed,
    });
    options.report(text, &json)
}

fn describe(code: &Code, encoded: &stream::Encoded, folders: &[PathBuf]) -> String {
    format!(
        "  {} of {} in {}\n  {}, set {}; the data can take {}",
        counted(code.shards(), "shard"),
        size(encoded.shard_len),
        joined(folders.iter().map(shown)),
        code.spec(),
        encoded.set_id,
        losses(code.tolerance(), ""),
    )
}

impl Args {
    fn open(&self, meter: &Meter) -> Result<Input> {
        if let Some(surplus) = self.surplus.first() {
            return Err(Error::usage(format!("unexpected argument '{}'", shown(surplus)))
                .hint("encode takes one file, and each folder needs an --out of its own"));
        }
        let input = Input::open(&self.file, meter)?;
        if input.is_folder() {
            return Err(Error::usage(format!("{} is a folder", shown(input.name())))
                .hint("pack it first: tar c FOLDER | reknit encode - --name FOLDER.tar"));
        }
        Ok(input)
    }

    fn name(&self, input: &Input) -> Result<&OsStr> {
        match (&self.name, self.file.file_name()) {
            (Some(name), _) if Path::new(name).file_name() == Some(name) => Ok(name),
            (Some(name), _) => {
                Err(Error::usage(format!("'{}' is not a plain file name", shown(name)))
                    .hint("give the name alone to --name, and the folder to --out"))
            }
            (None, Some(name)) if !self.is_nameless() => Ok(name),
            (None, _) => Err(Error::usage(format!("{} has no name", shown(input.name())))
                .hint("give the shards one with --name NAME")),
        }
    }

    /// A legal name can become too long as a shard's, and exFAT and SMB refuse some characters.
    fn advise(&self, error: Error) -> Error {
        match error.cause() {
            Some(ErrorKind::InvalidFilename | ErrorKind::InvalidInput) => error.hint(format!(
                "shards' names are 7 bytes longer than the input's: give a shorter or plainer \
                 one with --name{}",
                if self.out.is_empty() { ", and a folder with --out" } else { "" },
            )),
            _ => error,
        }
    }

    fn is_nameless(&self) -> bool {
        let is_descriptor = |folder| self.file.starts_with(folder);
        files::is_standard(&self.file)
            || ["/dev/stdin", "/dev/fd", "/proc/self/fd"].into_iter().any(is_descriptor)
    }

    /// The folders that will get shards.
    fn folders(&self, name: &OsStr, input: &Input) -> Result<Vec<PathBuf>> {
        if self.out.is_empty() {
            let is_named_file = input.file_len().is_some() && !self.is_nameless();
            return Ok(vec![names::shard_folder(if is_named_file {
                &self.file
            } else {
                name.as_ref()
            })]);
        }
        if self.out.iter().any(|folder| files::is_standard(folder)) {
            return Err(
                Error::usage("shards cannot go to standard output").hint("give --out a folder")
            );
        }
        let (used, unused) = self.out.split_at(self.out.len().min(self.code.shards()));
        if !unused.is_empty() {
            let unused = joined(unused.iter().map(shown));
            output::warn(format!("there are more folders than shards, so none goes to {unused}"));
        }
        Ok(used.to_vec())
    }
}
