//! Shards as files: their names, finding them, describing them and putting them in place.

mod damage;
mod found;
pub mod lost;
pub mod names;
mod place;
mod scan;
mod search;
mod spread;

use std::fs;
use std::path::Path;

use reknit::stream::{self, Info};

use crate::error::{Error, Result};
use crate::files::{self, Handle};
use crate::text::shown;

pub use damage::DamagedFile;
pub use found::FoundSet;
pub use place::{Occupant, ShardId, put_in_place};
pub use scan::{Reading, Scan, Sources};
pub use search::Folder;
pub use spread::warn_if_fragile;

/// What the regular file at `path` says that it is, if it is a shard or piece that can be read.
pub fn identify(path: &Path) -> Option<Info> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    stream::identify(Handle::open(path).ok()?).ok()
}

/// Fails if writing `output` would replace one of the files that it is made from.
pub fn refuse_to_replace(output: &Path, inputs: &[impl AsRef<Path>]) -> Result {
    let target = files::resolved(output);
    if output.is_file() && inputs.iter().any(|input| files::resolved(input.as_ref()) == target) {
        return Err(Error::usage(format!("{} is one of the files being read", shown(output)))
            .hint("choose another name with --out"));
    }
    Ok(())
}
