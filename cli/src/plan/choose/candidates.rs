//! The codes that reknit can build, and the best of them for a target.
//!
//! There can be 100,000 shapes, so their costs come from formulas, and only those that would be
//! kept are built. A test holds the formulas to the codes' own repair routes.

use std::fmt;

use reknit::{Code, Spec};
use reknit_planner::choose::{SurvivorSets, Tradeoff, frontier, readable, readable_at_best};
use reknit_planner::{Probability, at_least};

/// Beyond this, LRCs with three or more global parities have far too many loss patterns to count.
const WIDEST_SEARCHED_LRC: usize = 64;

/// From the simplest, which wins a tie.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Family {
    Rs,
    Lrc,
    Hsrc,
    Msr,
    Mbr,
    Clay,
}

/// A code that may exist. MSR and MBR have d = n - 1, which beats every other d.
#[derive(Clone, Copy)]
pub struct Shape {
    pub family: Family,
    k: usize,
    n: usize,
    /// Of an LRC.
    groups: usize,
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}+{}", self.family, self.k, self.n - self.k)?;
        if self.family == Family::Lrc { write!(f, ",groups={}", self.groups) } else { Ok(()) }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = clap::ValueEnum::to_possible_value(self);
        f.write_str(value.as_ref().map_or("", |value| value.get_name()))
    }
}

impl Shape {
    fn globals(self) -> usize {
        self.n - self.k - self.groups
    }

    /// The shards in each group of an LRC, with its local parity.
    fn group_sizes(self) -> impl Iterator<Item = usize> {
        (0..self.groups).map(move |group| (self.k + group) / self.groups + 1)
    }

    fn sub_blocks(self) -> usize {
        let m = self.n - self.k;
        match self.family {
            Family::Rs | Family::Lrc | Family::Hsrc => 1,
            Family::Msr => m,
            Family::Mbr => self.n - 1,
            Family::Clay => m.saturating_pow(self.n.div_ceil(m) as u32),
        }
    }

    /// Only saves time: the library has the last word.
    fn is_plausible(self) -> bool {
        let (k, n) = (self.k, self.n);
        match self.family {
            Family::Rs | Family::Mbr => true,
            Family::Lrc => self.globals() <= 2 || n <= WIDEST_SEARCHED_LRC,
            Family::Hsrc => (n + 1).is_power_of_two() && k <= (n + 1).ilog2() as usize,
            Family::Msr => n + 1 >= 2 * k,
            Family::Clay => n - k >= 2,
        }
    }

    /// Repair traffic is the mean over the shard that is lost. Each cost is one division of whole
    /// numbers, so that equal costs compare equal.
    fn costs(self) -> Tradeoff {
        let (k, n, d) = (self.k, self.n, self.n - 1);
        let ratio = |above: usize, below: usize| above as f64 / below as f64;
        let storage = match self.family {
            Family::Mbr => ratio(2 * n * d, k * (2 * d - k + 1)),
            _ => ratio(n, k),
        };
        let repair = match self.family {
            Family::Rs => k as f64,
            Family::Lrc => {
                let local: usize = self.group_sizes().map(|size| size * (size - 1)).sum();
                ratio(local + self.globals() * k, n)
            }
            Family::Hsrc => 2.0,
            Family::Msr | Family::Clay => ratio(d, n - k),
            Family::Mbr => 1.0,
        };
        Tradeoff { storage, repair }
    }

    /// Exact for the codes that any k shards decode, and never too low for the others.
    fn readable_at_best(self, availability: Probability) -> Probability {
        match self.family {
            Family::Lrc => {
                readable_at_best(&Vec::from_iter(self.group_sizes()), self.globals(), availability)
            }
            _ => at_least(self.k, self.n, availability),
        }
    }
}

/// A real code, with what it costs and achieves.
#[derive(Clone, Copy)]
pub struct Choice {
    pub family: Family,
    pub spec: Spec,
    pub costs: Tradeoff,
    pub readable: Probability,
}

pub struct Search<'a> {
    pub families: &'a [Family],
    pub max_shards: usize,
    pub max_sub_blocks: usize,
    pub availability: Probability,
    pub target: Probability,
}

/// The codes that meet the target and that no other beats, from the least storage.
pub struct Frontier {
    pub choices: Vec<Choice>,
    /// Codes that might belong here, but have too many loss patterns to count.
    pub uncounted: usize,
}

impl Search<'_> {
    /// The simplest first.
    fn shapes(&self) -> Vec<Shape> {
        let mut shapes = Vec::new();
        for (k, n) in (2..=self.max_shards).flat_map(|n| (1..n).map(move |k| (k, n))) {
            for &family in self.families {
                // Groups of one shard would be plain copies.
                let groups = if family == Family::Lrc { 2..(k / 2).min(n - k) + 1 } else { 0..1 };
                let all = groups.map(|groups| Shape { family, k, n, groups });
                shapes.extend(
                    all.filter(|s| s.is_plausible() && s.sub_blocks() <= self.max_sub_blocks),
                );
            }
        }
        shapes.sort_by_key(|shape| (shape.sub_blocks(), shape.n, shape.family));
        shapes
    }

    /// `None` if the library cannot count the decodable sets.
    fn judge(&self, shape: Shape, spec: Spec) -> Option<Choice> {
        let readable = match shape.family {
            Family::Lrc | Family::Hsrc => {
                let counts = Code::new(spec).decodable_counts()?.into_iter();
                let sets = counts
                    .map(|c| SurvivorSets { decodable: c.decodable, undecodable: c.undecodable });
                readable(&Vec::from_iter(sets), self.availability)
            }
            _ => shape.readable_at_best(self.availability),
        };
        Some(Choice { family: shape.family, spec, costs: shape.costs(), readable })
    }

    pub fn frontier(&self) -> Frontier {
        let mut uncounted = 0;
        let admit = |shape: Shape| {
            let could_meet = at_least(shape.k, shape.n, self.availability).meets(self.target)
                && shape.readable_at_best(self.availability).meets(self.target);
            let spec = could_meet.then(|| shape.to_string().parse().ok())??;
            let choice = self.judge(shape, spec);
            uncounted += usize::from(choice.is_none());
            choice.filter(|choice| choice.readable.meets(self.target))
        };
        let choices = frontier(self.shapes(), |shape| shape.costs(), admit);
        Frontier { choices, uncounted }
    }

    /// The code that is readable most often, whatever it costs.
    pub fn safest(&self) -> Option<Choice> {
        let risk = |shape: Shape| (shape.readable_at_best(self.availability).complement(), shape);
        let mut shapes: Vec<_> = self.shapes().into_iter().map(risk).collect();
        shapes.sort_by(|a, b| a.0.total_cmp(&b.0));
        shapes.into_iter().find_map(|(_, shape)| self.judge(shape, shape.to_string().parse().ok()?))
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    fn search(max_shards: usize) -> Search<'static> {
        Search {
            families: Family::value_variants(),
            max_shards,
            max_sub_blocks: 4096,
            availability: "0.95".parse().unwrap(),
            target: "0.999".parse().unwrap(),
        }
    }

    /// From the library's own layout and repair routes.
    fn true_costs(code: &Code) -> Tradeoff {
        let (n, block) = (code.shards(), code.sub_blocks());
        let sent = |lost: usize| {
            let others: Vec<usize> = (0..n).filter(|&shard| shard != lost).collect();
            code.repair(&[lost], &others).unwrap().bytes_sent(block)
        };
        Tradeoff {
            storage: (n * block) as f64 / code.data_sub_blocks() as f64,
            repair: (0..n).map(sent).sum::<usize>() as f64 / (n * block) as f64,
        }
    }

    #[test]
    fn formulas_give_the_codes_own_costs() {
        for shape in search(13).shapes() {
            let Ok(code) = shape.to_string().parse::<Code>() else { continue };
            let (found, truth) = (shape.costs(), true_costs(&code));
            assert_eq!((found.storage, found.repair), (truth.storage, truth.repair), "{shape}");
            assert_eq!(shape.sub_blocks(), code.sub_blocks(), "{shape}");
        }
    }

    #[test]
    fn no_spec_at_all_beats_the_frontier() {
        let search = search(9);
        let kept = search.frontier().choices;
        for (k, m) in (1..9).flat_map(|k| (1..=9 - k).map(move |m| (k, m))) {
            let plain = ["rs", "hsrc", "clay"].map(|family| format!("{family}:{k}+{m}"));
            let regenerating =
                (k..k + m).flat_map(|d| ["msr", "mbr"].map(|f| format!("{f}:{k}+{m},d={d}")));
            let local = (1..=m.min(k)).map(|groups| format!("lrc:{k}+{m},groups={groups}"));
            for name in plain.into_iter().chain(regenerating).chain(local) {
                let Ok(code) = name.parse::<Code>() else { continue };
                let counts = code.decodable_counts().unwrap().into_iter();
                let sets = counts
                    .map(|c| SurvivorSets { decodable: c.decodable, undecodable: c.undecodable });
                if readable(&Vec::from_iter(sets), search.availability).meets(search.target) {
                    let Tradeoff { storage, repair } = true_costs(&code);
                    let covers =
                        |c: &Choice| c.costs.storage <= storage && c.costs.repair <= repair;
                    assert!(kept.iter().any(covers), "{name}");
                }
            }
        }
    }
}
