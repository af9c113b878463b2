//! `reknit plan`: the planner's formulas.

pub mod buildable;
mod choose;
mod cost;
mod durability;
mod exchange;
mod input;
mod place;
pub mod presence;
pub mod report;
pub mod retrieval;
mod search;
mod spread;

use crate::error::{Error, Result};
use crate::options::Options;
use report::Destination;

const EXAMPLES: &str = "\
Examples:
  reknit plan durability --disks 60 --afr 1.5% --rebuild 2d --target \"11 nines\"
  reknit plan choose --availability 95% --target 99.9999%
  reknit plan cost --availability 75% --target 99.9999% --k 20 --plot cost.svg
  reknit plan place nodes.csv --target 99% --blocks 60";

/// Work out which code to use, with how many shards, on which nodes
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    model: Model,
    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Subcommand)]
enum Model {
    Durability(durability::Args),
    Choose(choose::Args),
    Cost(cost::Args),
    Retrieval(retrieval::Args),
    Place(place::Args),
    Exchange(exchange::Args),
    Spread(spread::Args),
}

pub fn run(Args { model, destination }: Args, options: &Options) -> Result {
    match model {
        Model::Durability(args) => destination.show(&durability::run(args)?, options),
        Model::Choose(args) => destination.show(&choose::run(args, options)?, options),
        Model::Cost(args) => destination.show(&cost::run(args)?, options),
        Model::Retrieval(args) => destination.show(&retrieval::run(args)?, options),
        Model::Place(args) => destination.show(&place::run(args)?, options),
        Model::Exchange(args) => destination.show(&exchange::run(args)?, options),
        Model::Spread(args) => destination.show(&spread::run(args)?, options),
    }
}

impl From<reknit_planner::Error> for Error {
    fn from(error: reknit_planner::Error) -> Self {
        Self::usage(error)
    }
}
