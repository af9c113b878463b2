//! The name of a code: its family and parameters.

mod all;
mod build;
pub(super) mod less_shapes;
mod limits;
mod parse;

use core::fmt;

use crate::Generator;

/// A kind of code. It prints and parses as the prefix of a [`Spec`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// `rs`: the least storage for its fault tolerance. A repair moves k shards.
    ReedSolomon,
    /// `msr`: product-matrix minimum-storage regenerating. A repair moves d / (d - k + 1) shards.
    Msr,
    /// `mbr`: product-matrix minimum-bandwidth regenerating. A repair moves one shard.
    Mbr,
    /// `hsrc`: homomorphic self-repairing. A repair is the XOR of two shards.
    Hsrc,
    /// `clay`: Reed-Solomon's storage and tolerance. A repair reads and moves (n - 1) / m shards.
    Clay,
    /// `lrc`: locally repairable. A repair is the XOR of one group.
    Lrc,
    /// `less`: Reed-Solomon's storage and tolerance. A repair moves more than Clay's, but each
    /// helper reads one range.
    Less,
}

impl Family {
    const ALL: [Self; 7] =
        [Self::ReedSolomon, Self::Msr, Self::Mbr, Self::Hsrc, Self::Clay, Self::Lrc, Self::Less];

    /// Every family. A later release may have more.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter()
    }

    fn name(self) -> &'static str {
        match self {
            Self::ReedSolomon => "rs",
            Self::Msr => "msr",
            Self::Mbr => "mbr",
            Self::Hsrc => "hsrc",
            Self::Clay => "clay",
            Self::Lrc => "lrc",
            Self::Less => "less",
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A family together with the parameter that it has besides its shard counts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Variant {
    ReedSolomon { generator: Generator },
    Msr { helpers: usize },
    Mbr { helpers: usize },
    Hsrc,
    Clay,
    Lrc { groups: usize },
    Less { sub_blocks: usize },
}

/// A code's family and parameters, which together decide every stored byte.
///
/// A spec is written `FAMILY:DATA+PARITY[,OPTION=VALUE]`, with k data and m parity shards, n in
/// all:
///
/// | example | option |
/// |---|---|
/// | `rs:10+4`, or just `10+4` | `gen=` names a [`Generator`]; Cauchy by default |
/// | `rs:10+0` | likewise; it only splits the input, and survives no loss |
/// | `msr:6+6,d=10` | `d=` helpers in a repair, n - 1 by default |
/// | `mbr:6+6,d=10` | `d=` likewise |
/// | `hsrc:3+4` | |
/// | `clay:10+4` | |
/// | `lrc:12+4,groups=2` | `groups=` local parities among the m, 2 by default |
/// | `less:10+4,sub-blocks=4` | `sub-blocks=` in a block, by default the most that the shape allows |
///
/// Parse one, or call [`new`](Self::new) or the constructor named after its family. Every `Spec` is
/// valid, and making one builds no matrices. A refusal states the rule and the nearest spec that
/// keeps it.
///
/// ```
/// let spec: reknit::Spec = "msr:6+6".parse()?;
/// assert_eq!(spec.to_string(), "msr:6+6,d=11");
/// assert_eq!(spec, reknit::Spec::msr(6, 6, 11)?);
///
/// let refusal = "msr:6+6,d=9".parse::<reknit::Spec>().unwrap_err();
/// assert!(refusal.to_string().contains("msr:6+6,d=10"));
/// # Ok::<(), reknit::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Spec {
    pub(super) variant: Variant,
    data: usize,
    parity: usize,
}

impl Spec {
    /// The kind of code.
    pub fn family(&self) -> Family {
        match self.variant {
            Variant::ReedSolomon { .. } => Family::ReedSolomon,
            Variant::Msr { .. } => Family::Msr,
            Variant::Mbr { .. } => Family::Mbr,
            Variant::Hsrc => Family::Hsrc,
            Variant::Clay => Family::Clay,
            Variant::Lrc { .. } => Family::Lrc,
            Variant::Less { .. } => Family::Less,
        }
    }

    /// k: the shards that hold the input, and the fewest that can decode it.
    pub fn data_shards(&self) -> usize {
        self.data
    }

    /// m: the shards that hold only redundancy.
    pub fn parity_shards(&self) -> usize {
        self.parity
    }

    /// n = k + m.
    pub fn shards(&self) -> usize {
        self.data + self.parity
    }

    /// The equal parts into which each block is cut. A block's length is a multiple of this.
    pub fn sub_blocks(&self) -> usize {
        match self.variant {
            Variant::ReedSolomon { .. } | Variant::Hsrc | Variant::Lrc { .. } => 1,
            Variant::Msr { helpers } => helpers - self.data + 1,
            Variant::Mbr { helpers } => helpers,
            Variant::Less { sub_blocks } => sub_blocks,
            Variant::Clay => {
                let columns = self.shards().div_ceil(self.parity);
                self.parity.saturating_pow(columns as u32)
            }
        }
    }

    /// The sub-blocks of input in one stripe.
    pub fn data_sub_blocks(&self) -> usize {
        let held = self.data * self.sub_blocks();
        match self.variant {
            Variant::Mbr { .. } => held - self.data * (self.data - 1) / 2,
            _ => held,
        }
    }

    /// d: the helpers from whose pieces a shard is regenerated. For MSR, MBR and Clay any d will
    /// do. For LESS they must include the rest of the shard's group, or it takes more. The other
    /// families repair from whole blocks.
    pub fn helpers(&self) -> Option<usize> {
        match self.variant {
            Variant::Msr { helpers } | Variant::Mbr { helpers } => Some(helpers),
            Variant::Clay => Some(self.shards() - 1),
            Variant::Less { sub_blocks } => Some(self.data + sub_blocks - 1),
            _ => None,
        }
    }

    /// The local groups of an LRC.
    pub fn groups(&self) -> Option<usize> {
        match self.variant {
            Variant::Lrc { groups } => Some(groups),
            _ => None,
        }
    }

    /// The generator of a Reed-Solomon code.
    pub fn generator(&self) -> Option<Generator> {
        match self.variant {
            Variant::ReedSolomon { generator } => Some(generator),
            _ => None,
        }
    }
}

impl Default for Spec {
    /// `rs:10+4`.
    fn default() -> Self {
        let generator = Generator::Cauchy;
        Self { variant: Variant::ReedSolomon { generator }, data: 10, parity: 4 }
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use alloc::format;

        let shape = format!("{}:{}+{}", self.family(), self.data, self.parity);
        f.pad(&match self.variant {
            Variant::ReedSolomon { generator } if generator != Generator::Cauchy => {
                format!("{shape},gen={generator}")
            }
            Variant::Msr { helpers } | Variant::Mbr { helpers } => format!("{shape},d={helpers}"),
            Variant::Lrc { groups } => format!("{shape},groups={groups}"),
            Variant::Less { sub_blocks } => format!("{shape},sub-blocks={sub_blocks}"),
            _ => shape,
        })
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
