//! Searches the codes that reknit can build for the best that meet a target.
//!
//! Counting a code's decodable sets or sampling its routes is slow. So every code gets quick,
//! hopeful figures first, and only those that might be kept are judged in full.

use reknit::{Family, MAX_SHARDS, Spec};

use super::{Racks, Tradeoff, frontier, readable, readable_at_best, storage};
use crate::durability::{Disks, Profile};
use crate::error::require;
use crate::repair::{Groups, Routes};
use crate::survivors::{survivor_sets, tolerance};
use crate::{Error, Probability, at_least};

/// Beyond this, LRCs with three or more global parities have far too many loss patterns to count.
const WIDEST_SEARCHED_LRC: usize = 64;
/// A code that saves less of Reed-Solomon's traffic than this is not worth its complexity.
const LEAST_SAVING: f64 = 0.1;
/// No repair moves less than one shard, so beyond this more storage buys nothing.
const LOW_ENOUGH_TRAFFIC: f64 = 1.01;

/// What the target is a probability of.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// That the data can be read now, from nodes that are online with this probability.
    Readable(Probability),
    /// That these disks lose nothing in a year.
    Durable(Disks),
}

/// What to look for. Begin with [`Search::new`], and change the fields that matter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// What is to be likely.
    pub goal: Goal,
    /// How likely.
    pub target: Probability,
    /// The families to leave out; none at first.
    pub excluded: Vec<Family>,
    /// The most shards; 24 at first.
    pub max_shards: usize,
    /// The most sub-blocks in a block; any number at first.
    pub max_sub_blocks: usize,
    /// Racks, the failure of any one of which a code must survive,
    pub racks: Option<Racks>,
    /// with so many losses to spare; none at first.
    pub spare: usize,
    /// The share of extra storage that halving the repair traffic is worth; 0.1 at first.
    pub repair_worth: f64,
}

/// A code, with what it costs and achieves.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// The code, and its repairs.
    pub routes: Routes,
    /// Its repair traffic is what to expect, given how often helpers are away.
    pub costs: Tradeoff,
    /// The probability of the goal.
    pub reaches: Probability,
    /// The losses that it survives wherever they fall.
    pub tolerance: usize,
}

impl Choice {
    /// The code.
    pub fn spec(&self) -> Spec {
        self.routes.spec()
    }
}

/// The result of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frontier {
    /// The codes that meet the target and that no other beats, from the least storage. Of equals,
    /// the one with the fewest sub-blocks and then shards is kept. They end with the first whose
    /// repairs are within 1% of a single shard.
    pub choices: Vec<Choice>,
    /// The position of the one to recommend, unless there are none.
    pub recommended: Option<usize>,
    /// The codes that might belong here, but have too many loss patterns to count.
    pub uncounted: usize,
}

/// A code whose costs are no lower than these.
struct Candidate {
    routes: Routes,
    costs: Tradeoff,
}

impl Search {
    /// A search among all codes of up to 24 shards.
    pub fn new(goal: Goal, target: Probability) -> Self {
        Self {
            goal,
            target,
            excluded: Vec::new(),
            max_shards: 24,
            max_sub_blocks: usize::MAX,
            racks: None,
            spare: 0,
            repair_worth: 0.1,
        }
    }

    /// Every code worth considering.
    pub fn frontier(&self) -> Result<Frontier, Error> {
        let mut candidates = self.candidates()?;
        candidates.sort_by(|a, b| a.costs.by_storage(&b.costs));
        let (mut kept, mut least_repair, mut uncounted) = (Vec::new(), f64::INFINITY, 0);
        for candidate in candidates {
            if candidate.costs.repair < least_repair
                && let Some(choice) = self.admit(&candidate.routes, &mut uncounted)
            {
                least_repair = least_repair.min(choice.costs.repair);
                kept.push(choice);
            }
            if least_repair <= LOW_ENOUGH_TRAFFIC {
                break;
            }
        }
        let choices = frontier(kept, |choice| choice.costs, Some);
        let price = |index: usize| self.price(choices[index].costs);
        let recommended = (0..choices.len()).min_by(|&a, &b| price(a).total_cmp(&price(b)));
        Ok(Frontier { choices, recommended, uncounted })
    }

    /// Only the code that [`frontier`](Self::frontier) would recommend, which is quicker to find.
    pub fn recommend(&self) -> Result<Option<Choice>, Error> {
        let order = |a: &Tradeoff, b: &Tradeoff| {
            self.price(*a).total_cmp(&self.price(*b)).then(a.by_storage(b))
        };
        let mut candidates = self.candidates()?;
        // Prices are positive, so their bits are in their order.
        candidates.sort_by_cached_key(|candidate| self.price(candidate.costs).to_bits());
        let mut best: Option<Choice> = None;
        for candidate in candidates {
            let beats_best = |costs| best.is_none_or(|best| order(&costs, &best.costs).is_lt());
            if beats_best(candidate.costs) {
                let choice = self.admit(&candidate.routes, &mut 0);
                best = choice.filter(|choice| beats_best(choice.costs)).or(best);
            }
        }
        Ok(best)
    }

    /// The code to recommend in place of `choice` where separate reads are dear: the best whose
    /// helpers each read one range. `None` if those of `choice` do.
    pub fn with_fewer_reads(&self, choice: &Choice) -> Result<Option<Choice>, Error> {
        if choice.routes.reads() < choice.spec().shards() as f64 {
            return Ok(None);
        }
        let mut search = self.clone();
        search.excluded.push(Family::Clay);
        search.recommend()
    }

    /// The simplest code of the shape that comes nearest to the goal, whatever it costs.
    pub fn safest(&self) -> Option<Choice> {
        let mut shapes = Vec::from_iter(self.shapes());
        shapes.sort_by_cached_key(|&shape| self.at_best(shape, 1.0).complement().to_bits());
        let specs = shapes.into_iter().flat_map(|shape| self.specs(shape));
        let mut judged = specs.filter_map(|spec| self.judge(&Routes::new(spec)));
        judged.find(|choice| self.survives_rack(choice.spec(), choice.tolerance))
    }

    fn price(&self, Tradeoff { storage, repair }: Tradeoff) -> f64 {
        storage * (1.0 + self.repair_worth).powf(repair.log2())
    }

    /// The most shards that the limit, the library and the disks allow.
    pub fn most_shards(&self) -> usize {
        let disks = if let Goal::Durable(disks) = self.goal { disks.count() } else { None };
        self.max_shards.min(MAX_SHARDS).min(disks.unwrap_or(usize::MAX))
    }

    /// Each as its Reed-Solomon code, from the fewest shards.
    fn shapes(&self) -> impl Iterator<Item = Spec> {
        let counts = (2..=self.most_shards()).flat_map(|n| (1..n).map(move |k| (k, n - k)));
        counts.filter_map(|(k, m)| Spec::new(Family::ReedSolomon, k, m).ok())
    }

    /// The codes of one shape that are within the limits.
    fn specs(&self, shape: Spec) -> impl Iterator<Item = Spec> {
        let (k, m) = (shape.data_shards(), shape.parity_shards());
        Spec::all(k, m).filter(move |&spec| {
            let may_be_counted =
                spec.groups().is_none_or(|groups| m - groups <= 2 || k + m <= WIDEST_SEARCHED_LRC);
            let tolerance_at_best = spec.groups().map_or(m, |groups| m - groups + 1);
            may_be_counted
                && !self.excluded.contains(&spec.family())
                && spec.sub_blocks() <= self.max_sub_blocks
                && self.survives_rack(spec, tolerance_at_best)
        })
    }

    /// The simplest first.
    fn candidates(&self) -> Result<Vec<Candidate>, Error> {
        self.target.check_as_target()?;
        require!(self.repair_worth >= 0.0, "the worth of cheap repair must not be negative");
        let shapes = self.shapes().filter(|&shape| self.at_best(shape, 1.0).meets(self.target));
        let candidate = |spec| {
            let routes = Routes::new(spec);
            let repair = match self.goal {
                Goal::Readable(availability) => routes.expected_at_least(availability),
                Goal::Durable(_) => routes.traffic(0),
            };
            let costs = Tradeoff { storage: storage(spec), repair };
            self.is_worth_having(spec, costs).then_some(Candidate { routes, costs })
        };
        let mut all = Vec::from_iter(shapes.flat_map(|s| self.specs(s)).filter_map(candidate));
        all.sort_by_key(|candidate| candidate.routes.spec().sub_blocks());
        Ok(all)
    }

    fn is_worth_having(&self, spec: Spec, costs: Tradeoff) -> bool {
        spec.family() == Family::ReedSolomon
            || self.excluded.contains(&Family::ReedSolomon)
            || costs.repair <= spec.data_shards() as f64 * (1.0 - LEAST_SAVING)
    }

    fn survives_rack(&self, spec: Spec, tolerance: usize) -> bool {
        self.racks.is_none_or(|racks| racks.spare(spec, tolerance) >= Some(self.spare))
    }

    /// Quick, and never too low for a code none of whose repairs moves under `traffic`.
    fn at_best(&self, spec: Spec, traffic: f64) -> Probability {
        match (self.goal, Groups::of(spec)) {
            (Goal::Readable(online), Some(lrc)) => {
                readable_at_best(&lrc.sizes, lrc.globals, online)
            }
            (Goal::Readable(online), None) => at_least(spec.data_shards(), spec.shards(), online),
            (Goal::Durable(disks), _) => disks.fleet(&Profile::at_best(spec, traffic)),
        }
    }

    fn admit(&self, routes: &Routes, uncounted: &mut usize) -> Option<Choice> {
        let spec = routes.spec();
        if !self.at_best(spec, routes.traffic(0)).meets(self.target) {
            return None;
        }
        let choice = self.judge(routes);
        *uncounted += usize::from(choice.is_none());
        choice.filter(|choice| {
            choice.reaches.meets(self.target)
                && self.survives_rack(spec, choice.tolerance)
                && self.is_worth_having(spec, choice.costs)
        })
    }

    /// `None` if the library cannot count the decodable sets.
    fn judge(&self, routes: &Routes) -> Option<Choice> {
        let sets = survivor_sets(routes.spec())?;
        let (reaches, repair) = match self.goal {
            Goal::Readable(online) => (readable(&sets, online), routes.expected_traffic(online)),
            Goal::Durable(disks) => (disks.fleet(&Profile::of(routes, &sets)), routes.traffic(0)),
        };
        let costs = Tradeoff { storage: storage(routes.spec()), repair };
        Some(Choice { routes: *routes, costs, reaches, tolerance: tolerance(&sets) })
    }
}
