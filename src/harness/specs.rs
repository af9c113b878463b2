//! Codes of every family: mostly narrow ones, which are quick, and now and then a wide one.

use super::choices::Choices;
use crate::{Error, Family, Generator, MAX_SHARDS, Spec};

/// What is drawn from unless the caller says otherwise. A family added here would reach decoders
/// that were written without it.
pub(super) const DEFAULT_FAMILIES: [Family; 6] =
    [Family::ReedSolomon, Family::Msr, Family::Mbr, Family::Hsrc, Family::Clay, Family::Lrc];

pub(super) fn any_spec(choices: &mut Choices, families: &[Family]) -> Spec {
    let draw = match choices.one_of(families) {
        Family::ReedSolomon => reed_solomon,
        Family::Msr => msr,
        Family::Mbr => mbr,
        Family::Hsrc => hsrc,
        Family::Clay => clay,
        Family::Lrc => lrc,
        Family::Less => less,
    };
    let scale = if choices.one_in(16) { Scale::Wide } else { Scale::Narrow };
    draw(choices, scale).expect("each family draws within its limits")
}

#[derive(Clone, Copy)]
enum Scale {
    Narrow,
    Wide,
}

impl Scale {
    fn pick(self, narrow: usize, wide: usize) -> usize {
        match self {
            Self::Narrow => narrow,
            Self::Wide => wide,
        }
    }
}

fn reed_solomon(choices: &mut Choices, scale: Scale) -> Result<Spec, Error> {
    use Generator::{Backblaze, Cauchy, IsalVandermonde, Jerasure, Zfec};
    let k = choices.within(1..=scale.pick(16, MAX_SHARDS - 1));
    let m = choices.within(1..=scale.pick(8, MAX_SHARDS - k));
    let generator = choices.one_of(&[Cauchy, IsalVandermonde, Backblaze, Jerasure, Zfec]);
    Spec::reed_solomon(k, m, generator)
}

fn msr(choices: &mut Choices, scale: Scale) -> Result<Spec, Error> {
    let k = choices.within(2..=scale.pick(6, 12));
    let d = 2 * k - 2 + choices.within(0..=scale.pick(3, 12));
    let n = d + choices.within(1..=scale.pick(3, 40));
    Spec::msr(k, n - k, d)
}

fn mbr(choices: &mut Choices, scale: Scale) -> Result<Spec, Error> {
    let k = choices.within(1..=scale.pick(6, 16));
    let d = k + choices.within(0..=scale.pick(4, 16));
    let n = d + choices.within(1..=scale.pick(3, 40));
    Spec::mbr(k, n - k, d)
}

fn hsrc(choices: &mut Choices, scale: Scale) -> Result<Spec, Error> {
    let bits = choices.within(2..=scale.pick(4, 8));
    let k = choices.within(2..=bits);
    Spec::hsrc(k, (1 << bits) - 1 - k)
}

fn clay(choices: &mut Choices, scale: Scale) -> Result<Spec, Error> {
    let most_sub_blocks = scale.pick(32, 256);
    let m = choices.within(2..=scale.pick(4, 8));
    // A block has m^⌈n/m⌉ sub-blocks.
    let k = choices.within(1..=m * (most_sub_blocks.ilog(m) as usize - 1));
    Spec::clay(k, m)
}

fn lrc(choices: &mut Choices, scale: Scale) -> Result<Spec, Error> {
    let k = choices.within(1..=scale.pick(16, 100));
    let groups = choices.within(1..=k.min(scale.pick(4, 20)));
    let globals = choices.within(0..=scale.pick(3, 6));
    Spec::lrc(k, groups + globals, groups)
}

fn less(choices: &mut Choices, scale: Scale) -> Result<Spec, Error> {
    let m = choices.within(2..=4);
    let sub_blocks = choices.within(2..=m);
    let spec = |k| Spec::less(k, m, sub_blocks);
    let valid = (1..=scale.pick(12, MAX_SHARDS)).take_while(|&k| spec(k).is_ok());
    spec(choices.within(1..=valid.count()))
}
