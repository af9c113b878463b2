//! Measuring several codes in interleaved rounds.

use std::time::Duration;

use indicatif::ProgressBar;
use reknit::{Code, Kernel, Spec};

use super::buffers::CACHE_LINE;
use super::link::Cost;
use super::trial::Trial;
use crate::error::{Error, Result, Status};
use crate::{progress, quantity};

/// Every code gets a turn in each round, so that a change in load or clock speed falls on all.
const ROUNDS: u32 = 5;
/// Bytes of buffers at one time.
const MOST_MEMORY: f64 = 2e9;

pub struct Settings {
    pub kernel: Kernel,
    /// Rounded up for each code, until its sub-blocks are whole cache lines.
    pub block_len: usize,
    /// Exceeded if one pass over a code's operations takes longer than a turn.
    pub time_per_code: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        let time_per_code = Duration::from_millis(300);
        Self { kernel: Kernel::best(), block_len: 256 << 10, time_per_code }
    }
}

/// What one code costs on one thread. Speeds count bytes of input.
pub struct Measurement {
    pub spec: Spec,
    pub block_len: usize,
    /// Bytes stored for each byte of input.
    pub storage_overhead: f64,
    pub losses_survived: usize,
    pub encode_bytes_per_second: f64,
    /// With as many data shards lost as the code always survives.
    pub decode_bytes_per_second: f64,
    pub repair: RepairCost,
}

/// The repair of one lost shard, as a mean over which one that is. All but the number of helpers
/// are for each byte rebuilt.
pub struct RepairCost {
    pub helpers: f64,
    pub read: f64,
    pub sent: f64,
    /// Of all helpers together.
    pub helper_seconds: f64,
    pub slowest_helper_seconds: f64,
    pub newcomer_seconds: f64,
}

impl Measurement {
    /// Bytes rebuilt in a second of the helpers' and the newcomer's CPU time together.
    pub fn repair_bytes_per_second(&self) -> f64 {
        (self.repair.helper_seconds + self.repair.newcomer_seconds).recip()
    }
}

impl RepairCost {
    pub(super) fn on_link(&self) -> Cost {
        let compute_seconds = self.slowest_helper_seconds + self.newcomer_seconds;
        Cost { compute_seconds, sent: self.sent }
    }
}

/// One measurement for each of `specs`, in order.
pub fn measure(specs: &[Spec], settings: &Settings) -> Result<Vec<Measurement>> {
    let groups = groups_that_fit(specs, settings)?;
    // The library shares a large plan among the threads of the pool that it is called in.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let pool =
        pool.map_err(|cause| Error::new(Status::Io, format!("cannot start a thread: {cause}")))?;
    let bar = progress::steps("measuring", u64::from(ROUNDS + 1) * specs.len() as u64);
    let mut measurements = Vec::new();
    for group in groups {
        measurements.extend(pool.install(|| interleave(group, settings, &bar))?);
    }
    Ok(measurements)
}

fn interleave(specs: &[Spec], settings: &Settings, bar: &ProgressBar) -> Result<Vec<Measurement>> {
    let mut trials = Vec::new();
    for &spec in specs {
        bar.set_message(spec.to_string());
        let code = Code::new(spec).with_kernel(settings.kernel);
        trials.push(Trial::new(code, block_len(spec, settings))?);
        bar.inc(1);
    }
    for _ in 0..ROUNDS {
        for (trial, spec) in trials.iter_mut().zip(specs) {
            bar.set_message(spec.to_string());
            trial.run_for(settings.time_per_code / ROUNDS)?;
            bar.inc(1);
        }
    }
    Ok(trials.iter().map(Trial::measurement).collect())
}

fn block_len(spec: Spec, settings: &Settings) -> usize {
    let len = settings.block_len.checked_next_multiple_of(CACHE_LINE * spec.sub_blocks());
    len.unwrap_or(usize::MAX)
}

/// `specs` in as few runs as [`MOST_MEMORY`] allows.
fn groups_that_fit<'a>(specs: &'a [Spec], settings: &Settings) -> Result<Vec<&'a [Spec]>> {
    let mut groups = Vec::new();
    let (mut start, mut held) = (0, 0.0);
    for (index, &spec) in specs.iter().enumerate() {
        let needed = Trial::blocks_held(spec) as f64 * block_len(spec, settings) as f64;
        if needed > MOST_MEMORY {
            let [needed, most] = [needed, MOST_MEMORY].map(quantity::format_bytes);
            let message =
                format!("measuring {spec} would take {needed} of memory; the limit is {most}");
            return Err(Error::usage(message).hint("use a smaller --block-size"));
        }
        if held + needed > MOST_MEMORY {
            groups.push(&specs[start..index]);
            (start, held) = (index, 0.0);
        }
        held += needed;
    }
    groups.push(&specs[start..]);
    Ok(groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_that_do_not_fit_together_are_measured_apart() {
        // 42 blocks of 20 MB each: two such codes fit, and three do not.
        let specs = [Spec::default(); 5];
        let settings = Settings { block_len: 20_000_000, ..Settings::default() };
        let groups = groups_that_fit(&specs, &settings).unwrap();
        assert_eq!(Vec::from_iter(groups.iter().map(|group| group.len())), [2, 2, 1]);
    }
}
