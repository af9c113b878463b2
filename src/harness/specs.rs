//! Codes of every family: mostly narrow ones, which are quick, and now and then a wide one.

use super::choices::Choices;
use crate::{Generator, MAX_SHARDS, Spec};

pub(super) fn any_spec(choices: &mut Choices) -> Spec {
    let families = [reed_solomon, msr, mbr, hsrc, clay, lrc];
    let family = choices.one_of(&families);
    let scale = if choices.one_in(16) { Scale::Wide } else { Scale::Narrow };
    family(choices, scale).parse().expect("each family draws within its limits")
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
