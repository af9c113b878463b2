//! `reknit encode`.

mod comparison;
mod reading;
mod target;

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Instant;

use reknit::stream::{self, Encoded, Encoder};
use reknit::{Code, Spec};
use serde_json::json;

use crate::error::{Error, Result, Status};
use crate::files::{self, Input};
use crate::location::{Location, Traffic};
use crate::options::Options;
use crate::output;
use crate::progress::Meter;
use crate::quantity::{self, format_duration, format_rate};
use crate::shards::{self, names};
use crate::text::{counted, joined, losses, shard_list, shown, size};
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
  reknit encode photos.tar --code less:10+4 --out s3://a/backup --out 's3://b/backup?profile=b2' \\
      --out /mnt/nas --out /mnt/usb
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
    /// A folder or s3://BUCKET/PREFIX for the shards; repeat it to deal them over several
    /// [default: FILE.shards]
    #[arg(short, long, value_name = "DIR")]
    out: Vec<PathBuf>,
    /// What to call the shards; needed for a pipe [default: FILE's own name]
    #[arg(long)]
    name: Option<OsString>,
    /// The unit of reading and of loss in each shard, rounded up to suit the code [default: by
    /// the code, and longer for some in buckets; 64KiB for rs:10+4]
    #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
    block_size: Option<u64>,
    /// Go on when places fail, while N shards that decode are left; the status is 1 if any is
    /// missing [default: all]
    #[arg(long, value_name = "N")]
    min_shards: Option<usize>,
}

pub fn run(args: Args, options: &Options) -> Result<Status> {
    let started = Instant::now();
    let meter = Meter::default();
    let mut input = args.open(&meter)?;
    let name = args.name(&input)?;
    let code = Code::new(args.code).with_kernel(options.kernel());
    let places = args.places(name, &input)?;
    let encoder = args.encoder(&code, &places)?;
    let paths: Vec<Location> = (places.iter().cycle().take(code.shards()).enumerate())
        .map(|(shard, place)| place.join(&names::shard_file(name, shard)))
        .collect();

    let advise = |error| args.advise(error, &places);
    let mut targets = Targets::open(encoder, &paths, &mut input).map_err(advise)?;
    shards::warn_if_fragile(&code, paths.iter().enumerate());
    let bar = meter.show("encoding", input.file_len());
    let encoded = targets.encode(input)?;
    let stored = targets.publish().map_err(advise)?;
    drop(bar);

    let seconds = started.elapsed().as_secs_f64();
    let speed = encoded.input_len as f64 / seconds;
    // Fetching objects to compare them would cost as much as a decode.
    let state = if places.iter().any(Location::is_remote) { "all there" } else { "intact" };
    let headline = match stored.written.len() {
        0 if stored.missing.is_empty() => format!(
            "{} is already encoded, and its shards are {state}: nothing was written",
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
    let left = Vec::from_iter((0..code.shards()).filter(|shard| !stored.missing.contains(shard)));
    let spare_losses = code.spare_losses(&left).unwrap_or(0);
    let details = describe(&encoded, &paths, &stored.missing, spare_losses);
    let mut traffic = Traffic::so_far();
    stored.written.iter().for_each(|&shard| traffic.add_file(&paths[shard], encoded.shard_len));
    let json = json!({
        "set": encoded.set_id.to_string(),
        "name": name.to_string_lossy(),
        "code": code.spec().to_string(),
        "input_bytes": encoded.input_len,
        "input_hash": format!("{:032x}", encoded.input_hash),
        "shard_bytes": encoded.shard_len,
        "block_bytes": encoded.manifest.block_len(),
        "paths": paths.iter().map(Location::to_text).collect::<Vec<_>>(),
        "shards_written": stored.written.len(),
        "missing": stored.missing,
        "errors": stored.errors,
        "spare_losses": spare_losses,
        "kernel": code.kernel().name(),
        "seconds": seconds,
        "bytes_per_second": speed,
        "places": traffic.json(),
    });
    stored.errors.iter().for_each(output::warn);
    options.report(format!("{headline}\n{details}{}", traffic.text()), &json)?;
    if stored.missing.is_empty() {
        return Ok(Status::Done);
    }
    output::warn(format!("{} could not be stored", shard_list(&stored.missing)));
    output::hint("run the same command again once every place works, or use `reknit repair`");
    Ok(Status::Damaged)
}

fn describe(encoded: &Encoded, paths: &[Location], missing: &[usize], spare: usize) -> String {
    let mut folders = Vec::new();
    for (shard, path) in paths.iter().enumerate() {
        let folder = path.place();
        if !missing.contains(&shard) && !folders.contains(&folder) {
            folders.push(folder);
        }
    }
    format!(
        "  {} of {} in {}\n  {}, set {}; the data can take {}",
        counted(paths.len() - missing.len(), "shard"),
        size(encoded.shard_len),
        joined(folders),
        encoded.manifest.spec(),
        encoded.set_id,
        losses(spare, ""),
    )
}

impl Args {
    fn encoder(&self, code: &Code, places: &[Location]) -> Result<Encoder> {
        let mut encoder = match places.iter().find(|place| place.is_remote()) {
            #[cfg(feature = "s3")]
            Some(_) => reknit_store::encoder(code),
            _ => Encoder::new(code),
        };
        if let Some(size) = self.block_size {
            let len = usize::try_from(size).ok();
            let len = len.and_then(|len| len.checked_next_multiple_of(code.sub_blocks()));
            encoder = encoder.with_block_len(len.unwrap_or(usize::MAX)).map_err(|error| {
                let stream::Error::BlockLen { max, .. } = error else { return Error::usage(error) };
                Error::usage(format!("--block-size must be 1 to {max} bytes for {}", code.spec()))
            })?;
        }
        let count = self.min_shards.unwrap_or(code.shards());
        encoder.with_min_shards(count).map_err(|_| {
            let (least, most) = (code.data_shards(), code.shards());
            Error::usage(format!("--min-shards must be {least} to {most} for {}", code.spec()))
        })
    }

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
    fn advise(&self, error: Error, places: &[Location]) -> Error {
        match error.cause() {
            // A store says that of any request that it dislikes.
            Some(ErrorKind::InvalidInput) if places.iter().any(Location::is_remote) => error,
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

    /// The folders and buckets that will get shards.
    fn places(&self, name: &OsStr, input: &Input) -> Result<Vec<Location>> {
        if self.out.is_empty() {
            let is_named_file = input.file_len().is_some() && !self.is_nameless();
            let beside = if is_named_file { &self.file } else { Path::new(name) };
            return Ok(vec![Location::Local(names::shard_folder(beside))]);
        }
        let mut places = Location::parse_all(&self.out)?;
        places.iter().try_for_each(Location::require_place)?;
        let unused = places.split_off(places.len().min(self.code.shards()));
        if !unused.is_empty() {
            let unused = joined(unused);
            output::warn(format!("there are more folders than shards, so none goes to {unused}"));
        }
        let is_printable = name.to_str().is_some_and(|name| !name.contains(char::is_control));
        if !is_printable && places.iter().any(Location::is_remote) {
            return Err(Error::usage(format!("'{}' cannot be the name of an object", shown(name)))
                .hint("give a printable one in UTF-8 with --name"));
        }
        Ok(places)
    }
}
