//! The chance that data is lost for good, on disks that fail independently and are rebuilt.
//!
//! In state f, f shards of a set are lost. The next fails at the rate (n-f) x afr, and one comes
//! back at the rate f/T, where T is the time to rebuild one shard in that state.
//!
//! ```
//! use reknit_planner::durability::{Disks, Profile, Rebuild};
//!
//! let disks = Disks::new(0.00405, Rebuild::Time(6.5 * 86400.0), None)?;
//! let durability = disks.judge(&Profile::new("rs:17+3".parse()?)?)?;
//! assert_eq!(format!("{:.3e}", durability.set.complement()), "2.939e-11");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use reknit::Spec;
use statrs::function::factorial::binomial;

use crate::error::{positive, require};
use crate::repair::{Groups, Routes};
use crate::survivors::{SurvivorSets, is_mds, survivor_sets, tolerance};
use crate::{Error, Probability, at_least};

/// The year of failure rates, in seconds: drive statistics count 365 days to one.
pub const YEAR: f64 = 365.0 * 86400.0;

/// How long it takes to rebuild one disk.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rebuild {
    /// The same for every code, however many shards are lost.
    Time(f64),
    /// `detect` + `disk_size` x the shards that the code's repair moves / `bandwidth`.
    Transfer {
        /// The time until a rebuild begins.
        detect: f64,
        /// In bytes.
        disk_size: f64,
        /// The bytes a second that each rebuild gets.
        bandwidth: f64,
    },
}

impl Rebuild {
    fn time(self, traffic: f64) -> f64 {
        match self {
            Self::Time(time) => time,
            Self::Transfer { detect, disk_size, bandwidth } => {
                detect + disk_size * traffic / bandwidth
            }
        }
    }
}

/// A set with some shards lost.
#[derive(Clone, Copy, Debug)]
struct State {
    /// That the data survives one more failure.
    survives: Probability,
    /// What the rebuild of one of the lost shards moves.
    traffic: f64,
}

/// All that the model needs to know of a code.
#[derive(Clone, Debug)]
pub struct Profile {
    shards: usize,
    tolerance: usize,
    is_mds: bool,
    /// By the number of shards lost.
    states: Vec<State>,
}

impl Profile {
    /// Fails for a code that has too many loss patterns to count.
    pub fn new(spec: Spec) -> Result<Self, Error> {
        let sets = survivor_sets(spec).ok_or_else(|| {
            Error::Invalid(format!("{spec} has too many loss patterns to count which decode"))
        })?;
        Ok(Self::of(&Routes::new(spec), &sets))
    }

    pub(crate) fn of(routes: &Routes, by_size: &[SurvivorSets]) -> Self {
        let n = routes.spec().shards();
        let state = |lost: usize| {
            let (now, next) = (by_size[n - lost], by_size[n - lost - 1]);
            // Count pairs of a set that decodes and a shard that fails next. Of two ways to get
            // the fatal ones, take that which subtracts the smaller numbers.
            let (before, after) = ((n - lost) as f64, (lost + 1) as f64);
            let fatal = if next.undecodable < next.decodable {
                after * next.undecodable - before * now.undecodable
            } else {
                before * now.decodable - after * next.decodable
            };
            State {
                survives: Probability::from_weights(after * next.decodable, fatal.max(0.0)),
                traffic: routes.traffic(lost.saturating_sub(1)),
            }
        };
        let states = (0..n).take_while(|lost| by_size[n - lost].decodable > 0.0).map(state);
        Self {
            shards: n,
            tolerance: tolerance(by_size),
            is_mds: is_mds(routes.spec()),
            states: states.collect(),
        }
    }

    /// Quick, and never less durable than `spec` if none of its repairs moves under `traffic`.
    pub(crate) fn at_best(spec: Spec, traffic: f64) -> Self {
        let (n, m) = (spec.shards(), spec.parity_shards());
        let mut states = vec![State { survives: Probability::ONE, traffic }; m + 1];
        if let Some(Groups { sizes, globals }) = Groups::of(spec) {
            // A group and the global parities cannot make up for so many losses among them.
            let sets = |among: usize| binomial(among as u64, globals as u64 + 2);
            let fatal: f64 = sizes.iter().map(|size| sets(size + globals)).sum();
            states[globals + 1].survives = Probability::from_small(fatal / sets(n)).opposite();
        }
        states[m].survives = Probability::ZERO;
        Self { shards: n, tolerance: m, is_mds: false, states }
    }

    /// The losses that the code survives wherever they fall.
    pub fn tolerance(&self) -> usize {
        self.tolerance
    }
}

/// Equal disks, and how they are rebuilt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disks {
    afr: f64,
    rebuild: Rebuild,
    count: Option<usize>,
}

/// What a code achieves on some disks. The probabilities are of a year without loss.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Durability {
    /// For one set of n disks.
    pub set: Probability,
    /// For N disks as N/n independent sets. It is `set` if their number is not known.
    pub fleet: Probability,
    /// One set's mean time to loss.
    pub mean_time_to_loss: f64,
    /// The time to rebuild one shard when 1, 2, .. are lost.
    pub rebuild_times: Vec<f64>,
    /// For one set, by Backblaze's formula, which is for codes that any k shards decode. It counts
    /// failures within fixed windows of the first rebuild time, and so misses those that straddle
    /// two.
    pub backblaze: Option<Probability>,
}

impl Disks {
    /// `count` disks, or just one set of them, each of which fails `afr` times a year.
    pub fn new(afr: f64, rebuild: Rebuild, count: Option<usize>) -> Result<Self, Error> {
        positive("the annual failure rate", afr)?;
        if let Rebuild::Transfer { detect, disk_size, bandwidth } = rebuild {
            require!(detect >= 0.0, "the time to detect a failure must not be negative");
            positive("the disk size", disk_size)?;
            positive("the repair bandwidth", bandwidth)?;
        }
        require!(
            (1e-9..=1e15).contains(&rebuild.time(1.0)),
            "a rebuild must take from 1e-9 to 1e15 seconds"
        );
        Ok(Self { afr, rebuild, count })
    }

    pub(crate) fn count(&self) -> Option<usize> {
        self.count
    }

    /// Fails if there are fewer disks than the code has shards.
    pub fn judge(&self, code: &Profile) -> Result<Durability, Error> {
        let (n, count) = (code.shards, self.count.unwrap_or(code.shards));
        require!(n <= count, "the code's {n} shards need as many disks, but there are {count}");
        let mean_time_to_loss = self.mean_time_to_loss(code);
        let rebuild_times =
            Vec::from_iter(code.states[1..].iter().map(|state| self.rebuild.time(state.traffic)));
        let backblaze = rebuild_times.first().filter(|_| code.is_mds).map(|window| {
            let lasts = none_of(self.afr * window / YEAR);
            none_of(-at_least(n - code.tolerance, n, lasts).ln() * YEAR / window)
        });
        Ok(Durability {
            set: none_of(YEAR / mean_time_to_loss),
            fleet: self.fleet(code),
            mean_time_to_loss,
            rebuild_times,
            backblaze,
        })
    }

    pub(crate) fn fleet(&self, code: &Profile) -> Probability {
        let sets = self.count.map_or(1.0, |count| count as f64 / code.shards as f64);
        none_of(sets * YEAR / self.mean_time_to_loss(code))
    }

    /// Folds the states from the worst down. Each is summed up by how long the set stays in it or
    /// in worse ones, and the chance that this ends in loss rather than in a rebuild. Nothing is
    /// subtracted, so any number of nines stays exact.
    fn mean_time_to_loss(&self, code: &Profile) -> f64 {
        let (mut stay, mut ends_in_loss) = (0.0, 0.0);
        for (lost, State { survives, traffic }) in code.states.iter().enumerate().rev() {
            let failures = (code.shards - lost) as f64 * self.afr / YEAR;
            let rebuilds = lost as f64 / self.rebuild.time(*traffic);
            let losses = failures * (survives.complement() + survives.value() * ends_in_loss);
            stay = (1.0 + failures * survives.value() * stay) / (losses + rebuilds);
            ends_in_loss = losses / (losses + rebuilds);
        }
        stay
    }
}

/// The probability of no event where `mean` are expected.
fn none_of(mean: f64) -> Probability {
    Probability::from_weights((-mean).exp(), -(-mean).exp_m1())
}
