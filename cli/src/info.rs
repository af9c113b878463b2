//! `reknit info`.

use reknit::Kernel;
use serde_json::json;

use crate::error::Result;
use crate::options::Options;
use crate::output;

/// List the kernels that this processor can run
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, options: &Options) -> Result {
    let kernels: Vec<&str> = Kernel::available().map(Kernel::name).collect();
    if options.json {
        return output::json(&json!({ "kernel": options.kernel().name(), "kernels": kernels }));
    }
    output::print(kernels.join("\n"))
}
