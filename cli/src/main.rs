//! The `reknit` command.

#![forbid(unsafe_code)]

mod assist;
mod bench;
#[cfg(feature = "s3")]
mod buckets;
mod chart;
mod decode;
mod encode;
mod error;
mod files;
mod info;
mod location;
mod options;
mod output;
mod plan;
mod progress;
mod quantity;
mod regenerate;
mod repair;
mod shards;
mod simulate;
mod table;
mod text;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use error::{Result, Status};
use options::Options;

const AFTER_HELP: &str = "\
Examples:
  reknit encode photos.tar          write 14 shards to photos.tar.shards/
  reknit verify photos.tar.shards   say what is missing or damaged
  reknit repair photos.tar.shards   rebuild it
  reknit decode photos.tar.shards --out restored.tar

Wherever shards go in a folder, s3://BUCKET/PREFIX will do too.

Exit status: 0 done, 1 damaged but recoverable (verify, encode --min-shards),
2 bad usage, 3 too little intact data, 4 an I/O error or a store out of reach.";

/// Split files into shards that survive loss and damage, and repair them cheaply
#[derive(Parser)]
#[command(name = "reknit", version, after_help = AFTER_HELP, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Subcommand)]
enum Command {
    Encode(encode::Args),
    Decode(decode::Args),
    Verify(verify::Args),
    Repair(repair::Args),
    Assist(assist::Args),
    Regenerate(regenerate::Args),
    Info(info::Args),
    Bench(bench::Args),
    Plan(plan::Args),
    Simulate(simulate::Args),
}

impl Cli {
    fn run(self) -> Result<Status> {
        let options = &self.options;
        options.start_threads()?;
        match self.command {
            Command::Encode(args) => return encode::run(args, options),
            Command::Decode(args) => return decode::run(args, options),
            Command::Verify(args) => return verify::run(args, options),
            Command::Repair(args) => return repair::run(args, options),
            Command::Assist(args) => assist::run(args, options)?,
            Command::Regenerate(args) => regenerate::run(args, options)?,
            Command::Info(args) => info::run(args, options)?,
            Command::Bench(args) => bench::run(args, options)?,
            Command::Plan(args) => plan::run(args, options)?,
            Command::Simulate(args) => simulate::run(args, options)?,
        }
        Ok(Status::Done)
    }
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(mistake) if mistake.use_stderr() => {
            // It quotes arguments, which may be file names that hold control characters.
            output::note(mistake.render());
            return ExitCode::from(Status::Usage as u8);
        }
        Err(help) => help.exit(),
    };
    let result = cli.run();
    #[cfg(feature = "s3")]
    buckets::close();
    let status = result.unwrap_or_else(|error| {
        output::error(&error);
        error.status()
    });
    ExitCode::from(status as u8)
}
