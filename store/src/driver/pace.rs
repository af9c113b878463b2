//! When a request is late.
//!
//! Lateness is judged beside what like stores have just done, so that a slow link, which slows them
//! all, starts no races.

use std::collections::VecDeque;
use std::time::Duration;

/// How many times the usual time a request may take, on top of its place's patience.
const SLACK: f64 = 3.0;
/// A shorter request's time says more of the latency than of the rate.
const SHORTEST_TIMED: u64 = 64 << 10;

/// The recent requests of the stores whose bytes cost the same.
#[derive(Default)]
pub(super) struct Pace {
    seconds_to_first_byte: Samples,
    seconds_per_byte: Samples,
}

#[derive(Default)]
struct Samples(VecDeque<f64>);

/// How a request has fared so far.
pub(super) struct Progress {
    pub bytes: u64,
    pub age: Duration,
    pub silence: Duration,
}

impl Pace {
    pub fn note_first_byte(&mut self, after: Duration) {
        self.seconds_to_first_byte.add(after.as_secs_f64());
    }

    pub fn note_last_byte(&mut self, len: u64, after: Duration) {
        if len >= SHORTEST_TIMED {
            self.seconds_per_byte.add(after.as_secs_f64() / len as f64);
        }
    }

    /// The seconds for which it has been silent, or has lagged, beyond what is usual.
    pub fn lag(&self, progress: &Progress) -> f64 {
        let latency = self.seconds_to_first_byte.median().unwrap_or(0.0);
        let behind = self
            .seconds_per_byte
            .median()
            .map_or(0.0, |pace| progress.age.as_secs_f64() - SLACK * pace * progress.bytes as f64);
        behind.max(progress.silence.as_secs_f64()) - SLACK * latency
    }
}

impl Samples {
    fn add(&mut self, sample: f64) {
        self.0.truncate(31);
        self.0.push_front(sample);
    }

    fn median(&self) -> Option<f64> {
        let mut all = Vec::from(self.0.clone());
        all.sort_unstable_by(f64::total_cmp);
        all.get(all.len() / 2).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_slower_than_its_peers_lags() {
        let (mut pace, seconds) = (Pace::default(), Duration::from_secs);
        let lag = |pace: &Pace, megabytes: u64, age, silence| {
            pace.lag(&Progress {
                bytes: megabytes << 20,
                age: seconds(age),
                silence: seconds(silence),
            })
        };
        assert_eq!((lag(&pace, 1, 60, 0), lag(&pace, 0, 2, 2)), (0.0, 2.0));
        for after in [1, 1, 500] {
            pace.note_first_byte(seconds(after));
            pace.note_last_byte(1 << 20, seconds(10 * after));
        }
        assert!(lag(&pace, 0, 2, 2) < 0.0 && lag(&pace, 4, 100, 1) < 0.0);
        assert_eq!(lag(&pace, 4, 40, 5), 2.0, "stalled");
        assert_eq!(lag(&pace, 1, 40, 0), 7.0, "trickling");
    }
}
