//! What the library's repair of one shard moves and reads, also when helpers are away.
//!
//! A search weighs up to a million codes, so most families go by a formula, which a test holds to
//! the library's routes. The others, whose helpers are not all alike, go by the routes themselves.
//!
//! ```
//! use reknit_planner::repair::Routes;
//!
//! let routes = Routes::new("clay:10+4".parse()?);
//! assert_eq!([routes.traffic(0), routes.traffic(1)], [3.25, 10.0]);
//! assert_eq!(format!("{:.2}", routes.expected_traffic("99%".parse()?)), "4.08");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use rand::seq::SliceRandom;
use reknit::{Code, Family, Repair, Spec};
use statrs::function::factorial::binomial;

use crate::Probability;
use crate::binomial::{at_least, exactly};
use crate::experiment::rng_for;

/// The most routes that are asked for to get one mean,
const SAMPLES: usize = 1024;
/// and the fewest for a number of absent helpers that hardly matters.
const FEWEST_SAMPLES: usize = 16;
/// Cases that are rarer than this are taken to move k shards.
const NEGLIGIBLE: f64 = 1e-7;

/// The repairs of one code. Traffic is in shards, as a mean over the shard that is lost. Where too
/// few shards are online for any route, the repair waits and then moves k.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Routes {
    spec: Spec,
    least_traffic: f64,
}

/// A way for some of a code's shards to be repaired for less than k.
#[derive(Clone, Copy)]
struct Shortcut {
    shards: usize,
    /// Any so many of `candidates` must be online,
    helpers: usize,
    candidates: usize,
    /// and each sends so many sub-blocks.
    piece: usize,
}

/// `None` for a code that has no formula.
fn shortcuts(spec: Spec) -> Option<Vec<Shortcut>> {
    let n = spec.shards();
    let any_helpers = |piece| {
        let helpers = spec.helpers()?;
        Some(vec![Shortcut { shards: n, helpers, candidates: n - 1, piece }])
    };
    let whole_group = |sizes: &[usize]| {
        let others = sizes[0] - 1;
        Shortcut { shards: sizes.iter().sum(), helpers: others, candidates: others, piece: 1 }
    };
    match spec.family() {
        Family::ReedSolomon => Some(Vec::new()),
        Family::Msr | Family::Mbr => any_helpers(1),
        Family::Clay => any_helpers(spec.sub_blocks() / spec.parity_shards()),
        Family::Lrc => {
            Some(Groups::of(spec)?.sizes.chunk_by(PartialEq::eq).map(whole_group).collect())
        }
        _ => None,
    }
}

/// The layout of an LRC.
pub(crate) struct Groups {
    /// Each with its local parity.
    pub sizes: Vec<usize>,
    pub globals: usize,
}

impl Groups {
    pub fn of(spec: Spec) -> Option<Self> {
        let count = spec.groups()?;
        let sizes = (0..count).map(|group| (spec.data_shards() + group) / count + 1).collect();
        Some(Self { sizes, globals: spec.parity_shards() - count })
    }
}

impl Routes {
    /// The repairs of `spec`.
    pub fn new(spec: Spec) -> Self {
        let least_traffic = match shortcuts(spec) {
            Some(shortcuts) => by_formula(spec, &shortcuts, |_| 1.0),
            None => by_routes(&Code::new(spec), 0, SAMPLES),
        };
        Self { spec, least_traffic }
    }

    /// The code.
    pub fn spec(&self) -> Spec {
        self.spec
    }

    /// The traffic when `absent` of the other shards are away, as a mean over which they are.
    ///
    /// For HSRC and LESS, it is the mean of a fixed sample of routes if they are too many to try.
    pub fn traffic(&self, absent: usize) -> f64 {
        let others = self.spec.shards() - 1;
        let absent = absent.min(others);
        if absent == 0 {
            return self.least_traffic;
        }
        let Some(shortcuts) = shortcuts(self.spec) else {
            let samples = SAMPLES.checked_shr(absent as u32 - 1).unwrap_or(0);
            return by_routes(&Code::new(self.spec), absent, samples);
        };
        by_formula(self.spec, &shortcuts, |Shortcut { helpers, candidates, .. }| {
            if candidates == others {
                return f64::from(helpers + absent <= others);
            }
            // Every one of the absent must be outside the group.
            let is_outside =
                |i| (others - candidates).saturating_sub(i) as f64 / (others - i) as f64;
            (0..absent).map(is_outside).product()
        })
    }

    /// The mean traffic when each other shard is online with probability `availability`.
    pub fn expected_traffic(&self, availability: Probability) -> f64 {
        self.expected_by_formula(availability).unwrap_or_else(|| {
            let (code, others) = (Code::new(self.spec), self.spec.shards() - 1);
            let k = self.spec.data_shards() as f64;
            let share = |absent| match exactly(absent, others, availability.opposite()) {
                chance if chance < NEGLIGIBLE => chance * k,
                chance if absent == 0 => chance * self.least_traffic,
                chance => chance * by_routes(&code, absent, (chance * SAMPLES as f64) as usize),
            };
            (0..=others).map(share).sum()
        })
    }

    /// No more than [`expected_traffic`](Self::expected_traffic), and quick.
    pub(crate) fn expected_at_least(&self, availability: Probability) -> f64 {
        self.expected_by_formula(availability).unwrap_or(self.least_traffic)
    }

    fn expected_by_formula(&self, availability: Probability) -> Option<f64> {
        let is_open = |way: Shortcut| at_least(way.helpers, way.candidates, availability).value();
        Some(by_formula(self.spec, &shortcuts(self.spec)?, is_open))
    }

    /// The separate ranges that all helpers together read for one stripe, when none is away.
    pub fn reads(&self) -> f64 {
        let (n, block) = (self.spec.shards(), self.spec.sub_blocks());
        if block == 1 || self.least_traffic == self.spec.data_shards() as f64 {
            // Each helper sends its whole block.
            return self.least_traffic;
        }
        let code = Code::new(self.spec);
        // Where all helpers are alike, one speaks for them.
        let alike = self.spec.helpers().filter(|_| shortcuts(self.spec).is_some());
        let reads = |lost: usize| match alike {
            Some(d) => Some(d * code.assist((lost + 1) % n, lost).ok()?.reads(block).count()),
            None => {
                let repair = route(&code, lost, &others(n, lost))?;
                Some(repair.transfers().iter().map(|t| t.reads(block).count()).sum())
            }
        };
        (0..n).filter_map(reads).sum::<usize>() as f64 / n as f64
    }
}

/// `is_open` gives the probability that a shortcut can be taken. With ones and zeros the result is
/// one division of whole numbers, so that equal costs compare equal.
fn by_formula(spec: Spec, shortcuts: &[Shortcut], is_open: impl Fn(Shortcut) -> f64) -> f64 {
    let (n, block) = (spec.shards(), spec.sub_blocks());
    let in_full = spec.data_shards() * block;
    let saved = |way: &Shortcut| {
        (way.shards * in_full.saturating_sub(way.helpers * way.piece)) as f64 * is_open(*way)
    };
    ((n * in_full) as f64 - shortcuts.iter().map(saved).sum::<f64>()) / (n * block) as f64
}

/// The mean traffic of all routes if they are few, or else of about `samples`.
fn by_routes(code: &Code, absent: usize, samples: usize) -> f64 {
    let (k, n, block) = (code.data_shards(), code.shards(), code.sub_blocks());
    let cases = n as f64 * binomial(n as u64 - 1, absent as u64);
    let tries_all = cases <= SAMPLES as f64;
    let samples = match samples {
        _ if tries_all => cases as usize,
        few if few < n => few.max(FEWEST_SAMPLES),
        many => many - many % n,
    };
    let mut rng = rng_for(0, absent);
    let sent = |sample: usize| {
        let lost = sample * n / samples;
        let mut others = others(n, lost);
        let online = if tries_all {
            leave_out(&mut others, absent, sample % (samples / n));
            &others[..]
        } else {
            others.partial_shuffle(&mut rng, absent).1
        };
        route(code, lost, online).map_or(k * block, |repair| repair.bytes_sent(block))
    };
    (0..samples).map(sent).sum::<usize>() as f64 / (samples * block) as f64
}

/// Removes `count` of `shards`, in the way that has this `rank` among all the ways.
fn leave_out(shards: &mut Vec<usize>, mut count: usize, mut rank: usize) {
    for place in (0..shards.len()).rev() {
        let ways_keeping_it = binomial(place as u64, count as u64) as usize;
        if count > 0 && rank >= ways_keeping_it {
            shards.remove(place);
            (count, rank) = (count - 1, rank - ways_keeping_it);
        }
    }
}

fn others(shards: usize, lost: usize) -> Vec<usize> {
    (0..shards).filter(|&shard| shard != lost).collect()
}

fn route(code: &Code, lost: usize, online: &[usize]) -> Option<Repair> {
    code.repair(&[lost], online).ok()
}
