//! From numbers to a spec.

use super::{Family, Spec, Variant, less_shapes};
use crate::{Error, Generator};

/// Counts are clamped to this, which is past every limit, so that no sum or product overflows.
const COUNT_CEILING: usize = 9999;

impl Spec {
    /// `family:data+parity`, with the family's option at its default.
    ///
    /// # Errors
    ///
    /// [`Error::UnsupportedSpec`], with the nearest spec that works, if the family has no such code.
    pub fn new(family: Family, data: usize, parity: usize) -> Result<Self, Error> {
        let (data, parity) = (data.min(COUNT_CEILING), parity.min(COUNT_CEILING));
        let all_others = (data + parity).saturating_sub(1);
        match family {
            Family::ReedSolomon => Self::reed_solomon(data, parity, Generator::Cauchy),
            Family::Msr => Self::msr(data, parity, all_others),
            Family::Mbr => Self::mbr(data, parity, all_others),
            Family::Hsrc => Self::hsrc(data, parity),
            Family::Clay => Self::clay(data, parity),
            Family::Lrc => Self::lrc(data, parity, 2),
            Family::Less => {
                // A shape that allows none is refused, and the nearest then has the most it can.
                let most = less_shapes::most_sub_blocks(data, parity).unwrap_or(COUNT_CEILING);
                Self::less(data, parity, most)
            }
        }
    }

    /// `rs:data+parity,gen=generator`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn reed_solomon(data: usize, parity: usize, generator: Generator) -> Result<Self, Error> {
        Self::checked(Variant::ReedSolomon { generator }, data, parity)
    }

    /// `msr:data+parity,d=helpers`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn msr(data: usize, parity: usize, helpers: usize) -> Result<Self, Error> {
        Self::checked(Variant::Msr { helpers }, data, parity)
    }

    /// `mbr:data+parity,d=helpers`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn mbr(data: usize, parity: usize, helpers: usize) -> Result<Self, Error> {
        Self::checked(Variant::Mbr { helpers }, data, parity)
    }

    /// `hsrc:data+parity`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn hsrc(data: usize, parity: usize) -> Result<Self, Error> {
        Self::checked(Variant::Hsrc, data, parity)
    }

    /// `clay:data+parity`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn clay(data: usize, parity: usize) -> Result<Self, Error> {
        Self::checked(Variant::Clay, data, parity)
    }

    /// `lrc:data+parity,groups=groups`. `parity` includes the local parity of each group.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn lrc(data: usize, parity: usize, groups: usize) -> Result<Self, Error> {
        Self::checked(Variant::Lrc { groups }, data, parity)
    }

    /// `less:data+parity,sub-blocks=sub_blocks`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn less(data: usize, parity: usize, sub_blocks: usize) -> Result<Self, Error> {
        Self::checked(Variant::Less { sub_blocks }, data, parity)
    }

    fn checked(variant: Variant, data: usize, parity: usize) -> Result<Self, Error> {
        Self { variant, data: data.min(COUNT_CEILING), parity: parity.min(COUNT_CEILING) }
            .within_limits()
    }
}
