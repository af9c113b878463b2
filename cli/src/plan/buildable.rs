//! Which points of the theory a real code reaches.

use reknit::{MAX_SHARDS, Spec};
use reknit_planner::cost::{Regenerating, Scheme};

/// Explains the mark that [`label`] gives.
pub const THEORY_ONLY: &str = "'theory only' marks a point that no code in reknit reaches, such as \
    MSR with d below 2k-2 (but for Clay at d = n-1), or more than 256 shards.";

/// The simplest code with the scheme's shards, storage and repair traffic.
pub fn spec(scheme: Scheme) -> Option<Spec> {
    let (k, n, d) = (scheme.needed(), scheme.shards(), scheme.helpers());
    let shape = format!("{k}+{}", n - k);
    let names = match scheme.kind() {
        _ if n > MAX_SHARDS => Vec::new(),
        Regenerating::Mbr => vec![format!("mbr:{shape},d={d}")],
        Regenerating::Msr if d == k || k == 1 => vec![format!("rs:{shape}")],
        Regenerating::Msr if d == n - 1 => vec![format!("msr:{shape}"), format!("clay:{shape}")],
        Regenerating::Msr => vec![format!("msr:{shape},d={d}")],
    };
    names.iter().find_map(|name| name.parse().ok())
}

/// The spec for a table.
pub fn label(scheme: Scheme) -> String {
    match spec(scheme) {
        Some(spec) => spec.to_string(),
        None if scheme.needed() == scheme.shards() => "none needed".to_owned(),
        None => "theory only".to_owned(),
    }
}

/// The code of which any k of n shards give the data.
pub fn any_k_of(k: usize, n: usize) -> Option<Spec> {
    Scheme::reed_solomon(k, n).ok().and_then(spec)
}

/// [`any_k_of`] for a table.
pub fn label_any_k_of(k: usize, n: usize) -> String {
    Scheme::reed_solomon(k, n).map_or_else(|_| "theory only".to_owned(), label)
}

pub fn to_json(spec: Option<Spec>) -> serde_json::Value {
    spec.map(|spec| spec.to_string()).into()
}
