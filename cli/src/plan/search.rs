//! What `plan choose` and `plan durability` share: the limits of a search, and its last words.

use reknit::{Family, MAX_SHARDS, Spec};
use reknit_planner::Probability;
use reknit_planner::choose::{Choice, Goal, Racks, Search};

use crate::error::{Error, Result};
use crate::quantity::{self, format_number};
use crate::text::{counted, joined, losses};

fn family(name: &str) -> std::result::Result<Family, String> {
    name.trim().parse().map_err(|_| format!("expected some of {}", joined(Family::all())))
}

/// A probability, which people who count nines may type as a bare number.
pub fn target(text: &str) -> std::result::Result<Probability, String> {
    quantity::probability(text).map_err(|cause| match text.trim().parse::<u8>() {
        Ok(nines @ ..50) => format!("{cause}, or else \"{nines} nines\""),
        _ => cause,
    })
}

#[derive(clap::Args)]
#[command(next_help_heading = "Which codes to consider")]
pub struct SearchArgs {
    /// The racks that a set is spread over; no code that one rack can take out is recommended
    #[arg(long, value_name = "COUNT", value_parser = quantity::count)]
    pub racks: Option<usize>,
    /// The further losses that a code must survive after a rack has failed
    #[arg(long, value_name = "COUNT", default_value = "0", value_parser = quantity::count)]
    #[arg(requires = "racks")]
    spare: usize,
    /// The most shards, each on a node or disk of its own
    #[arg(long, value_name = "COUNT", default_value = "24", value_parser = quantity::count)]
    pub max_shards: usize,
    /// The most sub-blocks in a block; fewer mean fewer and longer reads in a repair
    #[arg(long, value_name = "COUNT", default_value = "4096", value_parser = quantity::count)]
    max_sub_blocks: usize,
    /// Consider only these, as in rs,lrc,less
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = family)]
    families: Vec<Family>,
    /// For the recommendation: the extra storage that you would pay to halve the repair traffic
    #[arg(long, value_name = "SHARE", default_value = "10%", value_parser = quantity::probability)]
    repair_worth: Probability,
}

impl SearchArgs {
    /// The options that mean nothing once a code is given.
    pub const ONLY_FOR_A_SEARCH: [&str; 5] =
        ["spare", "max_shards", "max_sub_blocks", "families", "repair_worth"];

    pub fn racks(&self) -> Result<Option<Racks>> {
        Ok(self.racks.map(Racks::new).transpose()?)
    }

    pub fn search(&self, goal: Goal, target: Probability) -> Result<Search> {
        if !(2..=MAX_SHARDS).contains(&self.max_shards) {
            return Err(Error::usage(format!(
                "--max-shards must be from 2 to the limit of {MAX_SHARDS}"
            )));
        }
        let mut search = Search::new(goal, target);
        if !self.families.is_empty() {
            search.excluded = all_but(&self.families);
        }
        search.max_shards = self.max_shards;
        search.max_sub_blocks = self.max_sub_blocks;
        search.racks = self.racks()?;
        search.spare = self.spare;
        search.repair_worth = self.repair_worth.value();
        Ok(search)
    }

    /// Why a search found nothing. `show` words a probability.
    pub fn unreachable(&self, search: &Search, show: fn(Probability) -> String) -> Error {
        match (search.safest(), self.racks) {
            (Some(best), _) => Error::usage(format!(
                "the target of {} cannot be met with at most {} shards: the best, {}, reaches {}",
                show(search.target),
                search.most_shards(),
                best.spec(),
                show(best.reaches)
            )),
            (None, Some(racks)) => Error::usage(format!(
                "no code that fits --families, --max-shards and --max-sub-blocks survives the \
                 failure of 1 of {} with {} to spare",
                counted(racks, "rack"),
                losses(self.spare, "")
            )),
            (None, None) => {
                Error::usage("no code fits --families, --max-shards and --max-sub-blocks")
            }
        }
    }
}

fn all_but(kept: &[Family]) -> Vec<Family> {
    Family::all().filter(|family| !kept.contains(family)).collect()
}

pub fn only_reed_solomon(search: &Search) -> Search {
    let mut search = search.clone();
    search.excluded = all_but(&[Family::ReedSolomon]);
    search
}

/// A mean number of reads: `13`, `12.6`.
pub fn format_reads(reads: f64) -> String {
    if reads.fract() == 0.0 { reads.to_string() } else { format_number(reads) }
}

pub fn fewer_reads_note(choice: &Choice, instead: &Choice) -> String {
    let [many, few] = [choice, instead].map(|choice| format_reads(choice.routes.reads()));
    format!(
        "Repairs fetch whole shards rather than tiny ranges, unless given --request-cost 0. If \
         seeks are dear, {} needs {few} reads, not {many}.",
        instead.spec()
    )
}

pub fn encode_command(spec: Spec) -> String {
    format!("reknit encode FILE --code {spec}")
}
