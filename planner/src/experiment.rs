//! Repeated runs of a simulation, and what can be concluded from them.

use rand::{RngCore, SeedableRng};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::Error;
use crate::error::{counted, require};

/// A generator of fixed algorithm, so that a seed means the same on every platform.
pub(crate) type Rng = rand_xoshiro::Xoshiro256PlusPlus;

const MAX_RUNS: usize = 10_000_000;
/// The 97.5th percentile of the normal distribution.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

pub(crate) fn rng_for(seed: u64, run: usize) -> Rng {
    // Hashing first keeps neighbouring seeds from sharing runs.
    Rng::seed_from_u64(Rng::seed_from_u64(seed).next_u64().wrapping_add(run as u64))
}

/// How often to run a simulation, and from which seed.
///
/// Runs share the current rayon pool. Each has its own generator and results are combined in the
/// order of the runs, so the number of threads changes nothing.
#[derive(Clone, Copy)]
pub struct Experiment<'a> {
    runs: usize,
    seed: u64,
    progress: &'a (dyn Fn(f64) + Sync),
}

impl std::fmt::Debug for Experiment<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (f.debug_struct("Experiment").field("runs", &self.runs).field("seed", &self.seed))
            .finish_non_exhaustive()
    }
}

impl Experiment<'_> {
    /// At least two runs are needed for a confidence interval.
    pub fn new(runs: usize, seed: u64) -> Result<Self, Error> {
        require!(runs >= 2, "a confidence interval needs at least 2 runs");
        counted("runs", runs, MAX_RUNS)?;
        Ok(Self { runs, seed, progress: &|_| {} })
    }

    /// Calls `progress`, from any thread, with each further share of the work that is done. The
    /// shares of one simulation add up to 1.
    pub fn with_progress(self, progress: &(dyn Fn(f64) + Sync)) -> Experiment<'_> {
        Experiment { runs: self.runs, seed: self.seed, progress }
    }

    pub(crate) fn runs(&self) -> usize {
        self.runs
    }

    /// Reports that a share of one run is done.
    pub(crate) fn advance(&self, share_of_run: f64) {
        (self.progress)(share_of_run / self.runs as f64);
    }

    pub(crate) fn repeat<T: Send>(
        &self,
        run: impl Fn(Rng) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        (0..self.runs).into_par_iter().map(|index| run(rng_for(self.seed, index))).collect()
    }
}

/// A simulated value with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The best guess.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl Estimate {
    /// The distance to the farther end of the interval.
    pub fn margin(self) -> f64 {
        (self.high - self.value).max(self.value - self.low)
    }

    /// The same estimate in another unit.
    pub fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, low: self.low * factor, high: self.high * factor }
    }

    /// The mean of independent samples, with Student's interval. There must be two or more.
    pub(crate) fn of_mean(samples: impl Iterator<Item = f64> + Clone) -> Self {
        let count = samples.clone().count() as f64;
        let value = samples.clone().sum::<f64>() / count;
        let variance = samples.map(|sample| (sample - value).powi(2)).sum::<f64>() / (count - 1.0);
        let quantile = match StudentsT::new(0.0, 1.0, count - 1.0) {
            Ok(student) if count < 1000.0 => student.inverse_cdf(0.975),
            _ => NORMAL_QUANTILE,
        };
        Self::around(value, quantile * (variance / count).sqrt())
    }

    pub(crate) fn around(value: f64, margin: f64) -> Self {
        Self { value, low: value - margin, high: value + margin }
    }

    /// Cuts off the part of the interval that the quantity cannot take.
    pub(crate) fn within(self, least: f64, most: f64) -> Self {
        Self { low: self.low.max(least), high: self.high.min(most), ..self }
    }

    /// A proportion, with Wilson's interval, which stays honest at 0 and 1.
    pub(crate) fn of_proportion(hits: usize, trials: usize) -> Self {
        let (value, trials) = (hits as f64 / trials as f64, trials as f64);
        let weight = NORMAL_QUANTILE.powi(2) / trials;
        let centre = (value + weight / 2.0) / (1.0 + weight);
        let margin =
            (weight * value * (1.0 - value) + weight.powi(2) / 4.0).sqrt() / (1.0 + weight);
        Self {
            value,
            low: (centre - margin).clamp(0.0, value),
            high: (centre + margin).clamp(value, 1.0),
        }
    }

    /// A quantile of sorted samples, between the order statistics that bracket it.
    pub(crate) fn of_quantile(sorted: &[f64], share: f64) -> Self {
        let count = sorted.len() as f64;
        let spread = NORMAL_QUANTILE * (count * share * (1.0 - share)).sqrt();
        let at = |rank: f64| sorted[rank.ceil().clamp(1.0, count) as usize - 1];
        let rank = count * share;
        Self { value: at(rank), low: at(rank - spread), high: at(rank + spread) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_statistical_tables() {
        // Standard error 1, and t = 12.706 with one degree of freedom.
        assert!((Estimate::of_mean([1.0, 3.0].into_iter()).margin() - 12.706).abs() < 1e-3);
        let none_of_ten = Estimate::of_proportion(0, 10);
        assert!(none_of_ten.low == 0.0 && (none_of_ten.high - 0.2775).abs() < 1e-4);
        let sorted: Vec<f64> = (1..=100).map(f64::from).collect();
        let median = Estimate::of_quantile(&sorted, 0.5);
        assert_eq!([median.low, median.value, median.high], [41.0, 50.0, 60.0]);
    }
}
