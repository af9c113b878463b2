//! Which specs exist, and the nearest one to a spec that does not.

use super::{Family, Spec, Variant, less_shapes};
use crate::{Error, MAX_SHARDS};

/// Bounds the size of a plan, and how finely a stripe is cut.
const MAX_SUB_BLOCKS: usize = 4096;

impl Spec {
    pub(super) fn within_limits(self) -> Result<Self, Error> {
        match self.check() {
            Ok(()) => Ok(self),
            Err(rule) => Err(Error::UnsupportedSpec { rule, nearest: self.nearest() }),
        }
    }

    /// Fails with the first rule that is broken.
    pub(super) fn check(&self) -> Result<(), &'static str> {
        let rule = |holds: bool, text| if holds { Ok(()) } else { Err(text) };
        let (k, m, n) = (self.data, self.parity, self.shards());
        rule(k >= 1, "a code needs at least one data shard")?;
        rule(
            m >= 1 || self.family() == Family::ReedSolomon,
            "only rs can do without parity shards",
        )?;
        rule(n <= MAX_SHARDS, "a code has at most 256 shards")?;
        match self.variant {
            Variant::ReedSolomon { .. } => Ok(()),
            Variant::Msr { helpers: d } => {
                rule(k >= 2, "msr needs at least 2 data shards")?;
                rule((2 * k - 2..n).contains(&d), "msr:k+m needs 2k-2 <= d <= k+m-1")?;
                rule(
                    n + d + 2 - 2 * k <= MAX_SHARDS,
                    "msr:k+m needs m+d-k+2 <= 256 to fit the field",
                )?;
                rule(
                    self.data_sub_blocks() <= MAX_SUB_BLOCKS,
                    "msr:k+m needs k(d-k+1) <= 4096 sub-blocks of data in a stripe",
                )
            }
            Variant::Mbr { helpers: d } => {
                rule((k..n).contains(&d), "mbr:k+m needs k <= d <= k+m-1")?;
                rule(
                    self.data_sub_blocks() <= MAX_SUB_BLOCKS,
                    "mbr:k+m needs kd-k(k-1)/2 <= 4096 sub-blocks of data in a stripe",
                )
            }
            Variant::Hsrc => rule(
                (n + 1).is_power_of_two() && (2..=(n + 1).ilog2() as usize).contains(&k),
                "hsrc:k+m needs k+m = 2^t-1 with 2 <= k <= t <= 8",
            ),
            Variant::Clay => {
                rule(m >= 2, "clay needs at least 2 parity shards")?;
                rule(
                    self.sub_blocks() <= MAX_SUB_BLOCKS,
                    "clay:k+m needs m^ceil((k+m)/m) <= 4096 sub-blocks in a block",
                )
            }
            Variant::Lrc { groups } => {
                rule((1..=k.min(m)).contains(&groups), "lrc:k+m needs 1 <= groups <= min(k, m)")
            }
            Variant::Less { sub_blocks } => {
                let most = less_shapes::most_sub_blocks(k, m)
                    .ok_or("less:k+m needs m = 2, 3 or 4, and then k+m at most 127, 44 or 23")?;
                rule(
                    (2..=most).contains(&sub_blocks),
                    "less:k+m has 2 sub-blocks, or 3 up to 37+3 and 13+4, or 4 up to 12+4",
                )
            }
        }
    }

    /// The valid spec of this family that changes the shard counts least, sparing k and then m
    /// where there is a choice.
    fn nearest(&self) -> Self {
        let (data, parity) = (self.data.min(MAX_SHARDS), self.parity.min(MAX_SHARDS));
        // Giving up all parity is suggested only to those who asked for it.
        let least_parity = usize::from(parity > 0 || self.family() != Family::ReedSolomon);
        let best_at = |distance: usize| {
            let shapes = (data.saturating_sub(distance)..=data + distance).flat_map(|k| {
                let rest = distance - k.abs_diff(data);
                [(k, parity.saturating_sub(rest)), (k, parity + rest)]
            });
            shapes
                .filter(|&(k, m)| k >= 1 && m >= least_parity && k + m <= MAX_SHARDS)
                .map(|(k, m)| self.reshaped(k, m))
                .filter(|spec| spec.check().is_ok())
                .min_by_key(|spec| (spec.data != data, spec.parity != parity))
        };
        (0..2 * MAX_SHARDS).find_map(best_at).expect("every family has a valid spec")
    }

    /// This spec as k+m, with its option moved into the range that shape allows, if there is one.
    fn reshaped(&self, k: usize, m: usize) -> Self {
        let n = k + m;
        let variant = match self.variant {
            Variant::Msr { helpers } => {
                let most = (MAX_SHARDS - n + 2 * k - 2).min(MAX_SUB_BLOCKS / k + k - 1);
                Variant::Msr { helpers: helpers.min(n - 1).min(most).max(2 * k - 2) }
            }
            Variant::Mbr { helpers } => {
                let most = (MAX_SUB_BLOCKS + k * (k - 1) / 2) / k;
                Variant::Mbr { helpers: helpers.min(n - 1).min(most).max(k) }
            }
            Variant::Lrc { groups } => Variant::Lrc { groups: groups.clamp(1, k.min(m)) },
            Variant::Less { sub_blocks } => {
                let most = less_shapes::most_sub_blocks(k, m).unwrap_or(2);
                Variant::Less { sub_blocks: sub_blocks.clamp(2, most) }
            }
            other => other,
        };
        Self { variant, data: k, parity: m }
    }
}
