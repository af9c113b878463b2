//! What one run counts, and how runs are combined.

use std::collections::BTreeMap;

use super::Outcome;
use crate::Estimate;

/// Dropping these bits of an `f64` leaves steps of under 1%.
const BITS_DROPPED: u32 = 45;

#[derive(Default)]
pub(super) struct Tally {
    pub repairs_due: u64,
    /// Objects that had fewer than k shards online when their repair was due.
    pub found_unreadable: u64,
    /// These three are in seconds, summed over the nodes.
    pub online_time: f64,
    pub sending_time: f64,
    pub wasted_time: f64,
    /// Shares of the objects at the end.
    pub stranded: f64,
    pub lost: f64,
    repairs_done: u64,
    total_repair_time: f64,
    /// A histogram, since there are millions.
    repair_times: BTreeMap<u64, u64>,
}

impl Tally {
    pub fn record_repair(&mut self, time: f64) {
        self.repairs_done += 1;
        self.total_repair_time += time;
        *self.repair_times.entry(time.to_bits() >> BITS_DROPPED).or_default() += 1;
    }

    fn repair_time_quantile(&self, share: f64) -> Option<f64> {
        let mut seen = 0;
        let (step, _) = self.repair_times.iter().find(|(_, count)| {
            seen += **count;
            seen as f64 >= share * self.repairs_done as f64
        })?;
        Some(f64::from_bits(step << BITS_DROPPED | 1 << (BITS_DROPPED - 1)))
    }

    pub fn summary(&self) -> Summary {
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let (due, done) = (self.repairs_due as f64, self.repairs_done as f64);
        Summary {
            mean_repair_time: (done > 0.0).then(|| self.total_repair_time / done),
            slow_repair_time: self.repair_time_quantile(0.95),
            finished: share(done, due),
            upload_use: share(self.sending_time, self.online_time),
            wasted_use: share(self.wasted_time, self.online_time),
            unreadable: share(self.found_unreadable as f64, due),
            stranded: self.stranded,
            lost: self.lost,
        }
    }
}

/// One run's value for each field of [`Outcome`].
pub(super) struct Summary {
    mean_repair_time: Option<f64>,
    slow_repair_time: Option<f64>,
    finished: f64,
    upload_use: f64,
    wasted_use: f64,
    unreadable: f64,
    stranded: f64,
    lost: f64,
}

/// Objects share nodes, so only whole runs are independent samples.
pub(super) fn combine(runs: &[Summary]) -> Outcome {
    let share = |of: fn(&Summary) -> f64| Estimate::of_mean(runs.iter().map(of)).within(0.0, 1.0);
    let time = |of: fn(&Summary) -> Option<f64>| {
        let times = runs.iter().filter_map(of);
        (times.clone().count() >= 2).then(|| Estimate::of_mean(times).within(0.0, f64::INFINITY))
    };
    Outcome {
        mean_repair_time: time(|run| run.mean_repair_time),
        slow_repair_time: time(|run| run.slow_repair_time),
        finished: share(|run| run.finished),
        upload_use: share(|run| run.upload_use),
        wasted_use: share(|run| run.wasted_use),
        unreadable: share(|run| run.unreadable),
        stranded: share(|run| run.stranded),
        lost: share(|run| run.lost),
    }
}
