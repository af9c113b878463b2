//! The Weibull periods that explain a trace best.

use super::{Lengths, OnOff, SHAPES, Trace};
use crate::Error;
use crate::error::require;

/// Fewer say nothing about a shape.
const LEAST_WHOLE_PERIODS: usize = 2;

/// The lengths of the periods of one kind.
#[derive(Default)]
struct Sample {
    whole: Vec<f64>,
    /// Those that were still going on at the trace's end.
    cut_short: Vec<f64>,
}

impl Trace {
    /// The Weibull online and offline periods of greatest likelihood.
    ///
    /// A period that the trace's end cuts short counts as lasting at least so long. One that was
    /// under way when the trace began is left out, and so is any node that never changes.
    pub fn fit(&self) -> Result<OnOff, Error> {
        let (mut online, mut offline) = (Sample::default(), Sample::default());
        let add = |sample: &mut Sample, start: f64, end: f64| {
            if start > 0.0 && start < end {
                if end < self.span { &mut sample.whole } else { &mut sample.cut_short }
                    .push(end - start);
            }
        };
        for periods in &self.nodes {
            for (index, period) in periods.iter().enumerate() {
                add(&mut online, period.start, period.end);
                add(
                    &mut offline,
                    period.end,
                    periods.get(index + 1).map_or(self.span, |p| p.start),
                );
            }
        }
        Ok(OnOff { online: online.fit("online")?, offline: offline.fit("offline")? })
    }
}

impl Sample {
    fn fit(&self, kind: &str) -> Result<Lengths, Error> {
        let whole = self.whole.len();
        require!(
            whole >= LEAST_WHOLE_PERIODS,
            "a fit needs {LEAST_WHOLE_PERIODS} {kind} periods that begin and end within the trace, \
             and it has {whole}"
        );
        // Against the longest, so that no power overflows.
        let lengths = || self.whole.iter().chain(&self.cut_short).copied();
        let longest = lengths().fold(0.0, f64::max);
        let logs: Vec<f64> = lengths().map(|length| (length / longest).ln()).collect();
        let mean_log = logs[..whole].iter().sum::<f64>() / whole as f64;
        let powers = |shape: f64| logs.iter().map(move |log| (shape * log).exp());

        // With the best scale for each shape, the likelihood's slope falls as the shape rises.
        let (mut low, mut high) = SHAPES.into_inner();
        for _ in 0..40 {
            let shape = low.midpoint(high);
            let weighted: f64 = powers(shape).zip(&logs).map(|(power, log)| power * log).sum();
            let slope = 1.0 / shape + mean_log - weighted / powers(shape).sum::<f64>();
            *if slope > 0.0 { &mut low } else { &mut high } = shape;
        }
        let mean_power = powers(low).sum::<f64>() / whole as f64;
        Lengths::weibull(low, longest * mean_power.powf(1.0 / low))
    }
}
