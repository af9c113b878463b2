//! Whether shards are spread widely enough to survive the loss of a folder or a bucket.

use reknit::Code;

use crate::location::Location;
use crate::output;
use crate::text::counted;

/// Warns if the shards lie in several places, and the data depends on one of them.
pub fn warn_if_fragile<'a>(code: &Code, shards: impl IntoIterator<Item = (usize, &'a Location)>) {
    struct Placed {
        shard: usize,
        place: Location,
        resolved: Location,
    }
    let place = |(shard, location): (usize, &Location)| {
        let place = location.place();
        Placed { shard, resolved: place.resolved(), place }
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
            lost.place,
            counted(placed.len() - left.len(), "shard"),
            code.spec(),
            code.tolerance(),
        ));
        if code.tolerance() > 0 {
            let enough = code.shards().div_ceil(code.tolerance());
            let kind = if lost.place.is_remote() { "places" } else { "folders" };
            output::hint(format!("spread the shards over {enough} {kind}, or use more parity"));
        }
        return;
    }
}
