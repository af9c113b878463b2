//! Giving a rebuilt shard its name, whatever has that name now.

use std::path::{Path, PathBuf};

use reknit::stream::{Info, SetId};

use crate::error::Result;
use crate::files::{self, NewFile};
use crate::location::identify;
use crate::output;
use crate::text::shown;

#[derive(Clone, Copy)]
pub struct ShardId {
    pub set_id: SetId,
    /// Tells apart two inputs that a program encoded under one set id.
    pub input_hash: Option<u128>,
    pub shard: usize,
}

/// What has the name that a shard is to get.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occupant {
    /// A copy of that very shard, intact or not.
    SameShard,
    /// Another shard of its set.
    Sibling,
    /// A shard of another set, or a piece.
    Foreign,
    /// Anything else, or nothing.
    Unknown,
}

impl Occupant {
    pub fn of(info: Option<&Info>, wanted: ShardId) -> Self {
        let Some(info) = info else { return Self::Unknown };
        let is_other_input = info.input_hash.zip(wanted.input_hash).is_some_and(|(a, b)| a != b);
        if info.set_id != wanted.set_id || is_other_input || info.piece_for.is_some() {
            Self::Foreign
        } else if info.shard == wanted.shard {
            Self::SameShard
        } else {
            Self::Sibling
        }
    }
}

/// Publishes a checked and synced shard. It replaces an occupant that is `expendable`, and moves
/// any other aside; the result says where to.
pub fn put_in_place(
    file: &mut NewFile,
    id: ShardId,
    expendable: &[Occupant],
) -> Result<Option<PathBuf>> {
    let mut moved_to = None;
    // Another run may take the name at any moment, so each round looks afresh.
    while !file.publish_if_free()? {
        if expendable.contains(&Occupant::of(identify(file.path()).as_ref(), id)) {
            file.replace()?;
            break;
        }
        if let Some(aside) = files::move_aside(file.path())? {
            warn_of_move(file.path(), &aside);
            moved_to = Some(aside);
        }
    }
    files::sync_folder(files::folder_of(file.path()))?;
    Ok(moved_to)
}

pub fn warn_of_move(from: impl AsRef<Path>, to: impl AsRef<Path>) {
    let (from, to) = (shown(from.as_ref()), shown(to.as_ref()));
    output::warn(format!("{from} was in the way, and is now {to}"));
}
