//! The options that every command accepts.

use std::fmt::Display;
use std::path::Path;

use reknit::Kernel;
use serde_json::Value;

use crate::error::{Error, Result, Status};
use crate::{files, output};

const MAX_THREADS: i64 = 1024;

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Options {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Compute on at most N threads
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    threads: Option<u16>,
    /// Force a kernel; `reknit info` lists them
    #[arg(long, global = true, value_name = "NAME")]
    kernel: Option<Kernel>,
}

impl Options {
    /// The kernel asked for, or else the fastest.
    pub fn kernel(&self) -> Kernel {
        self.kernel.unwrap_or_default()
    }

    /// The number of threads, if one was asked for.
    pub fn threads(&self) -> Option<usize> {
        self.threads.map(usize::from)
    }

    /// Prints a result as text or as JSON.
    pub fn report(&self, text: impl Display, json: &Value) -> Result {
        if self.json { output::json(json) } else { output::print(text) }
    }

    /// As [`Options::report`], unless the data itself went to standard output. Then the JSON goes
    /// to standard error, and the text nowhere.
    pub fn report_beside(&self, data: &Path, text: impl Display, json: &Value) -> Result {
        if !files::is_standard_output(data) {
            return self.report(text, json);
        }
        if self.json {
            output::json_on_standard_error(json);
        }
        Ok(())
    }

    /// Sizes rayon's global pool. Left alone, it starts on first use with a thread for each core.
    pub fn start_threads(&self) -> Result {
        let Some(threads) = self.threads() else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
        pool.build_global().map_err(|cause| {
            Error::new(Status::Io, format!("cannot start {threads} threads: {cause}"))
                .hint("ask for fewer with --threads")
        })
    }
}
