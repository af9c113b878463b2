//! Shards in folders and buckets: their names, finding them, describing them and putting them in
//! place.

mod damage;
mod found;
pub mod lost;
pub mod names;
mod occupant;
mod opening;
mod reader;
mod scan;
mod search;
mod spread;
#[cfg(feature = "s3")]
mod stored;

use std::path::Path;

use crate::error::{Error, Result};
use crate::files;
use crate::text::shown;

pub use damage::DamagedFile;
pub use found::FoundSet;
#[cfg(feature = "s3")]
pub use occupant::warn_of_move;
pub use occupant::{Occupant, ShardId, put_in_place};
pub use reader::{Failure, Outage, Reading, Wanted};
pub use scan::{Scan, Sources};
pub use search::Folder;
pub use spread::warn_if_fragile;

/// Fails if writing `output` would replace one of the files that it is made from.
pub fn refuse_to_replace(output: &Path, inputs: &[impl AsRef<Path>]) -> Result {
    let target = files::resolved(output);
    if output.is_file() && inputs.iter().any(|input| files::resolved(input.as_ref()) == target) {
        return Err(Error::usage(format!("{} is one of the files being read", shown(output)))
            .hint("choose another name with --out"));
    }
    Ok(())
}
