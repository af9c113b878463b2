//! Measures reknit against other erasure coders. Start it with `benches/peers/run`.

mod options;
mod race;
mod suites;
mod table;

use clap::{Parser, ValueEnum};

use crate::{options::Options, suites::Suite};

fn main() -> anyhow::Result<()> {
    let options = Options::parse();
    // reknit spreads large calls over the current pool, and the peers have one core.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;

    println!("{}\n", options.conditions());
    let suites = if options.suites.is_empty() { Suite::value_variants() } else { &options.suites };
    for suite in suites {
        for table in suite.run(&options)? {
            println!("{table}");
        }
    }
    Ok(())
}
