//! Which points of the theory a real code reaches.

use reknit::{Family, Spec};
use reknit_planner::cost::{Regenerating, Scheme};

/// Explains the mark that [`label`] gives.
pub const THEORY_ONLY: &str = "'theory only' marks a point that no code in reknit reaches, such as \
    MSR with d below 2k-2 (but for Clay at d = n-1), or more than 256 shards.";

/// The simplest code with the scheme's shards, storage and repair traffic.
pub fn spec(scheme: Scheme) -> Option<Spec> {
    let (k, n, d) = (scheme.needed(), scheme.shards(), scheme.helpers());
    let m = n - k;
    let spec = match scheme.kind() {
        Regenerating::Mbr => Spec::mbr(k, m, d),
        Regenerating::Msr if d == k || k == 1 => Spec::new(Family::ReedSolomon, k, m),
        Regenerating::Msr if d == n - 1 => Spec::msr(k, m, d).or_else(|_| Spec::clay(k, m)),
        Regenerating::Msr => Spec::msr(k, m, d),
    };
    spec.ok()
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
