//! Whether shards are spread widely enough to survive the loss of a folder.

use std::path::{Path, PathBuf};

use reknit::Code;

use crate::text::{counted, shown};
use crate::{files, output};

/// Warns if the shards lie in several folders, and the data depends on one of them.
pub fn warn_if_fragile<'a>(code: &Code, shards: impl IntoIterator<Item = (usize, &'a Path)>) {
    struct Placed<'a> {
        shard: usize,
        folder: &'a Path,
        resolved: PathBuf,
    }
    let place = |(shard, path)| {
        let folder = files::folder_of(path);
        Placed { shard, folder, resolved: files::resolved(folder) }
    };
    let placed: Vec<Placed> = shards.into_iter().map(place).collect();
    for lost in &placed {
        let elsewhere = placed.iter().filter(|other| other.resolved != lost.resolved);
        let left: Vec<usize> = elsewhere.map(|other| other.shard).collect();
        if left.is_empty() || code.is_decodable(&left) {
            continue;
        }
        output::warn(format!(
            "losing {} would lose the data: it holds {}, and {} is sure to survive the loss of {}",
            shown(lost.folder),
            counted(placed.len() - left.len(), "shard"),
            code.spec(),
            code.tolerance(),
        ));
        if code.tolerance() > 0 {
            let enough = code.shards().div_ceil(code.tolerance());
            output::hint(format!("spread the shards over {enough} folders, or use more parity"));
        }
        return;
    }
}
