//! Reporting damage.

use std::fmt;
use std::path::{Path, PathBuf};

use reknit::stream::{Damage, Fault};
use serde_json::{Value, json};

use crate::output;
use crate::text::{joined, shown};

/// A damaged shard or piece, to be reported.
pub struct DamagedFile {
    path: PathBuf,
    damage: Damage,
}

impl DamagedFile {
    /// `sources` are the files that the library was given.
    pub fn new(damage: &Damage, sources: &[impl AsRef<Path>]) -> Self {
        Self { path: sources[damage.source].as_ref().to_owned(), damage: damage.clone() }
    }

    pub fn json(&self) -> Value {
        let faults: Value = self.damage.faults.iter().map(fault_json).collect();
        json!({ "shard": self.damage.shard, "path": self.path.to_string_lossy(), "faults": faults })
    }

    /// Warns of the damage that a command worked around, and returns it as JSON.
    pub fn warn_of_all(damaged: &[Damage], sources: &[impl AsRef<Path>]) -> Value {
        let files = damaged.iter().map(|damage| Self::new(damage, sources));
        files.inspect(|file| output::warn(file)).map(|file| file.json()).collect()
    }
}

impl fmt::Display for DamagedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", shown(&self.path), joined(&self.damage.faults))
    }
}

fn fault_json(fault: &Fault) -> Value {
    match fault {
        Fault::Header => json!({ "kind": "header" }),
        Fault::Trailer => json!({ "kind": "trailer" }),
        Fault::Blocks { count, first_stripe } => {
            json!({ "kind": "blocks", "count": count, "first_stripe": first_stripe })
        }
        Fault::Truncated => json!({ "kind": "truncated" }),
        Fault::Extended => json!({ "kind": "extended" }),
        Fault::Unreadable(error) => json!({ "kind": "unreadable", "error": error }),
        Fault::WrongContent => json!({ "kind": "wrong_content" }),
        Fault::Shifted => json!({ "kind": "shifted" }),
        other => json!({ "kind": "other", "error": other.to_string() }),
    }
}
