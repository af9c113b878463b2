//! Timing calls one at a time, and how much the times differ.

use std::time::Instant;

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};

/// Bounds the memory that timings take.
const MOST_SAMPLES: usize = 1 << 10;

/// A place among the durations of an operation's calls, in quarters from the shortest.
#[derive(Clone, Copy)]
pub enum Quartile {
    Fast = 1,
    Median = 2,
    Slow = 3,
}

/// Something worked out at each [`Quartile`], so that half of all calls lie within it.
#[derive(Clone, Copy)]
pub struct Spread<T> {
    pub fast: T,
    pub median: T,
    pub slow: T,
}

impl<T> Spread<T> {
    pub fn from_fn(at: impl Fn(Quartile) -> T) -> Self {
        Self { fast: at(Quartile::Fast), median: at(Quartile::Median), slow: at(Quartile::Slow) }
    }

    pub fn map<U>(&self, of: impl Fn(&T) -> U) -> Spread<U> {
        Spread { fast: of(&self.fast), median: of(&self.median), slow: of(&self.slow) }
    }
}

impl Spread<f64> {
    pub fn low(self) -> f64 {
        self.fast.min(self.slow)
    }

    pub fn high(self) -> f64 {
        self.fast.max(self.slow)
    }
}

/// The durations of one operation's calls.
#[derive(Default)]
pub struct Stopwatch {
    seconds: Vec<f32>,
    calls: usize,
}

impl Stopwatch {
    pub fn time<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = call();
        // A coarse clock may not tick during a short call, and speeds must stay finite.
        let seconds = start.elapsed().as_secs_f32().max(1e-9);
        if self.seconds.len() < MOST_SAMPLES {
            self.seconds.push(seconds);
        } else {
            // Keeps a uniform sample of all calls, so that every round counts alike.
            let place =
                SmallRng::seed_from_u64(self.calls as u64).next_u64() % (self.calls as u64 + 1);
            if let Some(sample) = self.seconds.get_mut(place as usize) {
                *sample = seconds;
            }
        }
        self.calls += 1;
        result
    }

    /// At least one call must have been timed.
    pub fn seconds(&self, quartile: Quartile) -> f64 {
        let mut seconds = self.seconds.clone();
        let place = seconds.len() * quartile as usize / 4;
        f64::from(*seconds.select_nth_unstable_by(place, f32::total_cmp).1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spread_is_the_quartiles_whichever_way_it_runs() {
        let stopwatch = Stopwatch { seconds: vec![8.0, 1.0, 99.0, 4.0, 2.0], calls: 5 };
        let seconds = Spread::from_fn(|quartile| stopwatch.seconds(quartile));
        assert_eq!([seconds.low(), seconds.median, seconds.high()], [2.0, 4.0, 8.0]);
        let speed = seconds.map(|seconds| seconds.recip());
        assert_eq!([speed.low(), speed.median, speed.high()], [0.125, 0.25, 0.5]);
    }
}
