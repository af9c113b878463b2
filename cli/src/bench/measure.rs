//! Measuring several codes in interleaved rounds.

use std::time::Duration;

use indicatif::ProgressBar;
use reknit::{Code, Family, Kernel, Spec};

use super::buffers::CACHE_LINE;
use super::outage::Outage;
use super::stopwatch::Spread;
use super::trial::{Measurement, Trial};
use crate::error::{Error, Result, Status};
use crate::{progress, quantity};

/// Every code gets a turn in each round, so that a change in load or clock speed falls on all.
const ROUNDS: u32 = 5;
/// Bytes of buffers at one time.
const MOST_MEMORY: f64 = 2e9;

pub struct Settings {
    pub kernel: Kernel,
    /// Exceeded if one pass over a code's operations takes longer than a turn.
    pub time_per_code: Duration,
    /// Every code must always survive it.
    pub outage: Outage,
    /// Charged to a helper for each separate read.
    pub seek: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            kernel: Kernel::best(),
            time_per_code: Duration::from_millis(300),
            outage: Outage { lost: 1, absent: 0 },
            seek: Duration::ZERO,
        }
    }
}

/// One code at one block size.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Case {
    pub spec: Spec,
    /// As asked for.
    least_block_len: usize,
}

impl Case {
    pub fn new(spec: Spec, least_block_len: usize) -> Self {
        Self { spec, least_block_len }
    }

    /// Rounded up until the sub-blocks are whole cache lines.
    pub fn block_len(&self) -> usize {
        let unit = CACHE_LINE * self.spec.sub_blocks();
        self.least_block_len.checked_next_multiple_of(unit).unwrap_or(usize::MAX)
    }

    /// Reed-Solomon with the same k, n and block size, unless this is a Reed-Solomon code.
    pub fn baseline(&self) -> Option<Self> {
        let spec =
            Spec::new(Family::ReedSolomon, self.spec.data_shards(), self.spec.parity_shards());
        let spec = spec.ok().filter(|_| self.spec.family() != Family::ReedSolomon)?;
        Some(Self { spec, ..*self })
    }
}

/// The medians for each of `specs`, in order, with blocks of 256 KiB.
pub fn measure(specs: &[Spec], settings: &Settings) -> Result<Vec<Measurement>> {
    let cases: Vec<Case> = specs.iter().map(|&spec| Case::new(spec, 256 << 10)).collect();
    Ok(with_spread(&cases, settings)?.iter().map(|spread| spread.median).collect())
}

/// One measurement for each of `cases`, in order.
pub fn with_spread(cases: &[Case], settings: &Settings) -> Result<Vec<Spread<Measurement>>> {
    let groups = groups_that_fit(cases, settings.outage)?;
    // The library shares a large plan among the threads of the pool that it is called in.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let pool =
        pool.map_err(|cause| Error::new(Status::Io, format!("cannot start a thread: {cause}")))?;
    let bar = progress::steps("measuring", u64::from(ROUNDS + 1) * cases.len() as u64);
    let mut measurements = Vec::new();
    for group in groups {
        measurements.extend(pool.install(|| interleave(group, settings, &bar))?);
    }
    Ok(measurements)
}

fn interleave(
    cases: &[Case],
    settings: &Settings,
    bar: &ProgressBar,
) -> Result<Vec<Spread<Measurement>>> {
    let mut trials = Vec::new();
    for case in cases {
        bar.set_message(case.spec.to_string());
        let code = Code::new(case.spec).with_kernel(settings.kernel);
        trials.push(Trial::new(code, case.block_len(), settings.outage)?);
        bar.inc(1);
    }
    for _ in 0..ROUNDS {
        for (trial, case) in trials.iter_mut().zip(cases) {
            bar.set_message(case.spec.to_string());
            trial.run_for(settings.time_per_code / ROUNDS)?;
            bar.inc(1);
        }
    }
    let spread = |trial: &Trial| {
        Spread::from_fn(|quartile| trial.measurement(quartile, settings.outage, settings.seek))
    };
    Ok(trials.iter().map(spread).collect())
}

/// `cases` in as few runs as [`MOST_MEMORY`] allows.
fn groups_that_fit(cases: &[Case], outage: Outage) -> Result<Vec<&[Case]>> {
    let mut groups = Vec::new();
    let (mut start, mut held) = (0, 0.0);
    for (index, case) in cases.iter().enumerate() {
        let spec = case.spec;
        let needed = Trial::blocks_held(spec, outage) as f64 * case.block_len() as f64;
        if needed > MOST_MEMORY {
            let [needed, most] = [needed, MOST_MEMORY].map(quantity::format_bytes);
            let message =
                format!("measuring {spec} would take {needed} of memory; the limit is {most}");
            return Err(Error::usage(message).hint("use a smaller --block-size"));
        }
        if held + needed > MOST_MEMORY {
            groups.push(&cases[start..index]);
            (start, held) = (index, 0.0);
        }
        held += needed;
    }
    groups.push(&cases[start..]);
    Ok(groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_that_do_not_fit_together_are_measured_apart() {
        // 42 blocks of 20 MB each: two such codes fit, and three do not.
        let cases = [Case::new(Spec::default(), 20_000_000); 5];
        let groups = groups_that_fit(&cases, Settings::default().outage).unwrap();
        assert_eq!(Vec::from_iter(groups.iter().map(|group| group.len())), [2, 2, 1]);
    }
}
