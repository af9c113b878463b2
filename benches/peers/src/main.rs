//! Measures reknit against other erasure coders. Start it with `benches/peers/run`.

mod chart;
mod options;
mod publish;
mod race;
mod suites;
mod table;

use clap::{Parser, ValueEnum};

use crate::{options::Options, suites::Suite};

fn main() -> anyhow::Result<()> {
    let options = Options::parse();
    let suites = if options.suites.is_empty() { Suite::value_variants() } else { &options.suites };
    if options.list {
        for suite in suites.iter().filter_map(Suite::to_possible_value) {
            println!("{}", suite.get_name());
        }
        return Ok(());
    }

    rivals::keep_freed_memory();
    // reknit spreads large calls over the current pool, and the peers have one core.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;

    println!("{}\n", options.conditions());
    let mut tables = Vec::new();
    for suite in suites {
        for table in suite.run(&options)?.into_iter().filter(|table| !table.is_empty()) {
            println!("{table}");
            tables.push(table);
        }
    }
    match &options.publish {
        Some(folder) => publish::write(folder, &options.conditions(), &tables),
        None => Ok(()),
    }
}
