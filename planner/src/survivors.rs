//! Which sets of a code's shards decode.

use reknit::{Code, Family, Spec};
use statrs::function::factorial::binomial;

/// Of the ways to pick some number of survivors among a code's shards, how many decode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurvivorSets {
    /// The sets that give the data back.
    pub decodable: f64,
    /// The others.
    pub undecodable: f64,
}

/// Whether any k shards are sure to decode.
pub(crate) fn is_mds(spec: Spec) -> bool {
    match spec.family() {
        Family::Msr | Family::Mbr | Family::Clay | Family::Less => true,
        _ => spec.generator().is_some_and(|g| g.is_mds(spec.data_shards(), spec.parity_shards())),
    }
}

/// For 0, 1, .. n survivors. `None` if there are too many loss patterns to count.
pub(crate) fn survivor_sets(spec: Spec) -> Option<Vec<SurvivorSets>> {
    let sets = |decodable, undecodable| SurvivorSets { decodable, undecodable };
    if is_mds(spec) {
        // Building a wide code takes far longer than this.
        let of_size = |size: usize| match binomial(spec.shards() as u64, size as u64) {
            all if size < spec.data_shards() => sets(0.0, all),
            all => sets(all, 0.0),
        };
        return Some((0..=spec.shards()).map(of_size).collect());
    }
    let counts = Code::new(spec).decodable_counts()?;
    Some(counts.iter().map(|count| sets(count.decodable, count.undecodable)).collect())
}

/// The losses that are survived wherever they fall.
pub(crate) fn tolerance(by_size: &[SurvivorSets]) -> usize {
    by_size.iter().rev().skip(1).take_while(|sets| sets.undecodable == 0.0).count()
}
