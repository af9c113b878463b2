//! Plays reads out, download by download.

use std::collections::VecDeque;
use std::ops::Range;

use rand::Rng as _;

use super::Read;
use crate::agenda::Agenda;
use crate::error::{require, within_limit};
use crate::experiment::Rng;
use crate::presence::{Presence, Timeline};
use crate::{Error, Estimate, Experiment};

const MAX_PERIODS: f64 = 1e9;
const MAX_PERIODS_PER_READ: usize = 10_000_000;

/// The times of simulated reads.
#[derive(Clone, Debug, PartialEq)]
pub struct Simulated {
    sorted_times: Vec<f64>,
    reads: usize,
    readable_at_once: usize,
}

struct Outcome {
    /// None if fewer than k of the nodes ever stay long enough to send a block.
    time: Option<f64>,
    is_readable_at_once: bool,
}

struct Holder<'a> {
    timeline: Timeline<'a>,
    period: Range<f64>,
}

impl Read {
    /// Simulates reads that start at random moments. Each free slot downloads from a random online
    /// node whose block is still wanted; a download is lost if its node leaves.
    pub fn simulate(
        self,
        shards: usize,
        presence: &Presence,
        experiment: Experiment,
    ) -> Result<Simulated, Error> {
        self.check_shards(shards)?;
        let tries_per_block = match presence {
            Presence::Model(model) => 1.0 / model.online.outlasts(self.block_time),
            _ => 1.0,
        };
        require!(
            tries_per_block < 1e4,
            "hardly any online period is long enough to download a block: fewer than 1 in 10000"
        );
        let while_reading = 1.0 + self.best_time() * presence.periods_per_second();
        let periods = shards as f64 * while_reading + self.needed as f64 * tries_per_block;
        within_limit(
            "online periods to simulate",
            periods * experiment.runs() as f64,
            MAX_PERIODS,
        )?;

        let outcomes = experiment.repeat(|mut rng| {
            let outcome = self.play(presence.draw(shards, &mut rng), &mut rng);
            experiment.advance(1.0);
            outcome
        })?;
        let mut sorted_times: Vec<f64> = outcomes.iter().filter_map(|o| o.time).collect();
        sorted_times.sort_by(f64::total_cmp);
        require!(
            sorted_times.len() >= 2,
            "reads never finish: fewer than k = {} of the nodes drawn ever stay online long \
             enough to send a block",
            self.needed
        );
        let readable_at_once = outcomes.iter().filter(|o| o.is_readable_at_once).count();
        Ok(Simulated { sorted_times, reads: outcomes.len(), readable_at_once })
    }

    fn play(self, timelines: Vec<Timeline>, rng: &mut Rng) -> Result<Outcome, Error> {
        let useful =
            timelines.iter().filter(|timeline| timeline.ever_stays(self.block_time)).count();
        let meet =
            |mut timeline| Holder { period: Timeline::next_period(&mut timeline, rng), timeline };
        let mut holders: Vec<Holder> = timelines.into_iter().map(meet).collect();
        let online = holders.iter().filter(|holder| holder.period.start == 0.0).count();
        let time = (useful >= self.needed).then(|| self.download(&mut holders, rng)).transpose()?;
        Ok(Outcome { time, is_readable_at_once: online >= self.needed })
    }

    /// Downloads start in order of time and take equally long, so the read ends one block time
    /// after the k-th start that is not cut short.
    fn download(self, holders: &mut [Holder], rng: &mut Rng) -> Result<f64, Error> {
        let mut arrivals: Agenda<usize> =
            holders.iter().enumerate().map(|(node, holder)| (holder.period.start, node)).collect();
        let mut slots_free_at: VecDeque<f64> =
            VecDeque::from(vec![0.0; self.parallel.min(self.needed)]);
        let mut arrived = Vec::new();
        let mut missing = self.needed;
        let mut now = 0.0f64;
        for _ in 0..MAX_PERIODS_PER_READ {
            now = now.max(slots_free_at[0]);
            if arrived.is_empty() {
                now = now.max(arrivals.next_time());
            }
            while arrivals.next_time() <= now {
                arrived.extend(arrivals.pop());
            }
            let node = arrived.swap_remove(rng.random_range(0..arrived.len()));
            let holder = &mut holders[node];
            let finish = now + self.block_time;
            if holder.period.end > now {
                let free_at = finish.min(holder.period.end);
                slots_free_at.pop_front();
                slots_free_at.insert(slots_free_at.partition_point(|&t| t <= free_at), free_at);
            }
            if holder.period.end < finish {
                holder.period = holder.timeline.next_period(rng);
                arrivals.push(holder.period.start, node);
            } else if missing == 1 {
                return Ok(finish);
            } else {
                missing -= 1;
            }
        }
        Err(Error::Invalid(format!(
            "a read did not finish within the limit of {MAX_PERIODS_PER_READ} online periods"
        )))
    }
}

impl Simulated {
    /// The share of reads that found k nodes online.
    pub fn readable_at_once(&self) -> Estimate {
        Estimate::of_proportion(self.readable_at_once, self.reads)
    }

    /// How many reads could never finish, which can happen with a trace. The times leave them out.
    pub fn unfinished(&self) -> usize {
        self.reads - self.sorted_times.len()
    }

    /// The mean time.
    pub fn mean(&self) -> Estimate {
        Estimate::of_mean(self.sorted_times.iter().copied())
            .within(self.sorted_times[0], f64::INFINITY)
    }

    /// The time within which `share` of the reads finished.
    pub fn quantile(&self, share: crate::Probability) -> Estimate {
        Estimate::of_quantile(&self.sorted_times, share.value())
    }

    /// The share of the reads that took longer than `time`.
    pub fn slower_than(&self, time: f64) -> Estimate {
        // Block times that were added one by one can exceed their product in the last digit.
        let within = self.sorted_times.partition_point(|&t| t <= time * (1.0 + 1e-12));
        Estimate::of_proportion(self.sorted_times.len() - within, self.sorted_times.len())
    }
}
