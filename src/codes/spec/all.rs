//! Every spec of one shape.

use super::{Spec, Variant};
use crate::{Generator, MAX_SHARDS};

impl Spec {
    /// Every spec with these numbers of shards: each family that allows them, with each value of
    /// its option. Reed-Solomon comes first, and only with its default generator.
    ///
    /// ```
    /// let specs: Vec<String> = reknit::Spec::all(10, 3).map(|spec| spec.to_string()).collect();
    /// assert_eq!(specs[0], "rs:10+3");
    /// assert!(specs.contains(&"less:10+3,sub-blocks=2".to_owned()));
    /// ```
    pub fn all(data: usize, parity: usize) -> impl Iterator<Item = Self> {
        // Still past the limit, but too small to overflow.
        let (data, parity) = (data.min(MAX_SHARDS + 1), parity.min(MAX_SHARDS + 1));
        let helper_counts = data..data + parity;
        [Variant::ReedSolomon { generator: Generator::Cauchy }]
            .into_iter()
            .chain(helper_counts.clone().map(|helpers| Variant::Msr { helpers }))
            .chain(helper_counts.map(|helpers| Variant::Mbr { helpers }))
            .chain([Variant::Hsrc, Variant::Clay])
            .chain((1..=parity).map(|groups| Variant::Lrc { groups }))
            .chain((2..=parity).map(|sub_blocks| Variant::Less { sub_blocks }))
            .map(move |variant| Self { variant, data, parity })
            .filter(|spec| spec.check().is_ok())
    }
}
