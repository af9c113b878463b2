//! Codes of every family: mostly narrow ones, which are quick, and now and then a wide one.

use super::choices::Choices;
use crate::{Family, Generator, MAX_SHARDS, Spec};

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
    draw(choices, scale).parse().expect("each family draws within its limits")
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

fn reed_solomon(choices: &mut Choices, scale: Scale) -> String {
    use Generator::{Backblaze, Cauchy, IsalVandermonde, Jerasure, Zfec};
    let k = choices.within(1..=scale.pick(16, MAX_SHARDS - 1));
    let m = choices.within(1..=scale.pick(8, MAX_SHARDS - k));
    let generator = choices.one_of(&[Cauchy, IsalVandermonde, Backblaze, Jerasure, Zfec]);
    format!("rs:{k}+{m},gen={generator}")
}

fn msr(choices: &mut Choices, scale: Scale) -> String {
    let k = choices.within(2..=scale.pick(6, 12));
    let d = 2 * k - 2 + choices.within(0..=scale.pick(3, 12));
    let n = d + choices.within(1..=scale.pick(3, 40));
    format!("msr:{k}+{},d={d}", n - k)
}

fn mbr(choices: &mut Choices, scale: Scale) -> String {
    let k = choices.within(1..=scale.pick(6, 16));
    let d = k + choices.within(0..=scale.pick(4, 16));
    let n = d + choices.within(1..=scale.pick(3, 40));
    format!("mbr:{k}+{},d={d}", n - k)
}

fn hsrc(choices: &mut Choices, scale: Scale) -> String {
    let bits = choices.within(2..=scale.pick(4, 8));
    let k = choices.within(2..=bits);
    format!("hsrc:{k}+{}", (1 << bits) - 1 - k)
}

fn clay(choices: &mut Choices, scale: Scale) -> String {
    let most_sub_blocks = scale.pick(32, 256);
    let m = choices.within(2..=scale.pick(4, 8));
    // A block has m^⌈n/m⌉ sub-blocks.
    let k = choices.within(1..=m * (most_sub_blocks.ilog(m) as usize - 1));
    format!("clay:{k}+{m}")
}

fn lrc(choices: &mut Choices, scale: Scale) -> String {
    let k = choices.within(1..=scale.pick(16, 100));
    let groups = choices.within(1..=k.min(scale.pick(4, 20)));
    let globals = choices.within(0..=scale.pick(3, 6));
    format!("lrc:{k}+{},groups={groups}", groups + globals)
}

fn less(choices: &mut Choices, scale: Scale) -> String {
    let m = choices.within(2..=4);
    let sub_blocks = choices.within(2..=m);
    let spec = |k| format!("less:{k}+{m},sub-blocks={sub_blocks}");
    let valid = (1..=scale.pick(12, MAX_SHARDS)).take_while(|&k| spec(k).parse::<Spec>().is_ok());
    spec(choices.within(1..=valid.count()))
}
