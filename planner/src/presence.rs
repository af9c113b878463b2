//! When nodes are online: by a model of their periods, or by a recorded trace.

mod fit;

use std::ops::{Range, RangeInclusive};

use rand::Rng as _;
use rand::seq::SliceRandom;
use rand_distr::{Exp1, Gamma};
use statrs::function::gamma::{gamma, gamma_ur};

use crate::error::{positive, require};
use crate::experiment::Rng;
use crate::{Error, Probability};

const SHAPES: RangeInclusive<f64> = 0.1..=20.0;

/// The distribution of the lengths of online or of offline periods, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lengths {
    shape: f64,
    scale: f64,
}

impl Lengths {
    /// Weibull, with a shape from 0.1 to 20. Below 1, most periods are short and a few very long.
    pub fn weibull(shape: f64, scale: f64) -> Result<Self, Error> {
        require!(SHAPES.contains(&shape), "a Weibull shape must be from 0.1 to 20, not {shape}");
        require!((1e-9..=1e15).contains(&scale), "a period must last from 1e-9 to 1e15 seconds");
        Ok(Self { shape, scale })
    }

    /// Exponential, which is Weibull of shape 1.
    pub fn exponential(mean: f64) -> Result<Self, Error> {
        Self::weibull(1.0, mean)
    }

    /// The Weibull shape.
    pub fn shape(self) -> f64 {
        self.shape
    }

    /// The Weibull scale.
    pub fn scale(self) -> f64 {
        self.scale
    }

    /// The mean length.
    pub fn mean(self) -> f64 {
        self.scale * gamma(1.0 + 1.0 / self.shape)
    }

    /// The probability that a whole period lasts longer than `time`.
    pub(crate) fn outlasts(self, time: f64) -> f64 {
        (-(time / self.scale).powf(self.shape)).exp()
    }

    /// The probability that a period under way at a random moment lasts another `time`.
    pub(crate) fn rest_outlasts(self, time: f64) -> f64 {
        match (time / self.scale).powf(self.shape) {
            0.0 => 1.0,
            f64::INFINITY => 0.0,
            x => gamma_ur(1.0 / self.shape, x),
        }
    }

    fn draw(self, rng: &mut Rng) -> f64 {
        self.stretch(rng.sample(Exp1))
    }

    fn draw_rest(self, rng: &mut Rng) -> f64 {
        let unit = Gamma::new(1.0 / self.shape, 1.0).expect("the shape was checked");
        self.stretch(rng.sample(unit))
    }

    fn stretch(self, unit: f64) -> f64 {
        self.scale * unit.powf(1.0 / self.shape)
    }
}

/// Nodes that alternate between online and offline periods, independently of each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OnOff {
    /// The online periods.
    pub online: Lengths,
    /// The offline periods.
    pub offline: Lengths,
}

impl OnOff {
    /// The share of the time that a node is online.
    pub fn availability(self) -> Probability {
        Probability::from_weights(self.online.mean(), self.offline.mean())
    }
}

/// The online periods of real nodes. Simulations play it in a loop, from a random moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    /// For each node, sorted and disjoint, in seconds since the trace began.
    nodes: Vec<Vec<Range<f64>>>,
    span: f64,
}

impl Trace {
    /// Takes each node's online periods in seconds, in any order. Overlapping ones are joined, and
    /// those of no length ignored. The trace lasts from the first start to the last end.
    pub fn new(nodes: Vec<Vec<Range<f64>>>) -> Result<Self, Error> {
        let periods = || nodes.iter().flatten().filter(|period| !period.is_empty());
        let first = periods().map(|p| p.start).fold(f64::INFINITY, f64::min);
        let last = periods().map(|p| p.end).fold(f64::NEG_INFINITY, f64::max);
        Self::within(nodes, first..last)
    }

    /// Like [`new`](Self::new), for nodes that were watched throughout `window`.
    pub fn within(mut nodes: Vec<Vec<Range<f64>>>, window: Range<f64>) -> Result<Self, Error> {
        let periods = || nodes.iter().flatten();
        require!(
            periods().all(|p| p.start <= p.end && (p.end - p.start).is_finite()),
            "every online period must be finite and must not end before it starts"
        );
        require!(periods().any(|p| p.start < p.end), "no node of the trace is ever online");
        require!(
            periods().all(|p| p.is_empty() || window.start <= p.start && p.end <= window.end),
            "every online period must lie within the trace"
        );
        let (first, span) = (window.start, window.end - window.start);
        positive("the length of the trace", span)?;
        for periods in &mut nodes {
            periods.retain(|p| p.start < p.end);
            periods.sort_by(|a, b| a.start.total_cmp(&b.start));
            periods.dedup_by(|later, earlier| {
                let overlaps = later.start <= earlier.end;
                if overlaps {
                    earlier.end = earlier.end.max(later.end);
                }
                overlaps
            });
            for period in periods {
                *period = period.start - first..period.end - first;
            }
        }
        // So that what a seed draws depends on neither the nodes' order nor their names.
        let bits = |period: &Range<f64>| [period.start, period.end].map(f64::to_bits);
        nodes.sort_by(|a, b| a.iter().map(bits).cmp(b.iter().map(bits)));
        Ok(Self { nodes, span })
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.nodes.len()
    }

    /// The seconds that it lasts.
    pub fn span(&self) -> f64 {
        self.span
    }

    fn availability(&self) -> Probability {
        let online: f64 = self.nodes.iter().flatten().map(|p| p.end - p.start).sum();
        Probability::from_weights(online, (self.span * self.nodes() as f64 - online).max(0.0))
    }

    /// Different nodes from the same moment on, which keeps daily rhythms and shared outages. If
    /// there are too few, they are drawn again from another moment.
    fn draw(&self, count: usize, rng: &mut Rng) -> Vec<Timeline<'_>> {
        let mut timelines = Vec::with_capacity(count);
        while timelines.len() < count {
            let moment = rng.random_range(0.0..self.span);
            let wanted = self.nodes().min(count - timelines.len());
            for node in rand::seq::index::sample(rng, self.nodes(), wanted) {
                timelines.push(self.timeline(&self.nodes[node], moment));
            }
        }
        timelines.shuffle(rng);
        timelines
    }

    fn timeline<'a>(&self, periods: &'a [Range<f64>], moment: f64) -> Timeline<'a> {
        match periods {
            [] => Timeline::Fixed { start: f64::INFINITY },
            [only] if *only == (0.0..self.span) => Timeline::Fixed { start: 0.0 },
            _ => Timeline::Recorded(Replay {
                periods,
                span: self.span,
                moment,
                next: periods.partition_point(|period| period.end <= moment),
            }),
        }
    }
}

/// How nodes come and go.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Presence {
    /// They never leave.
    Always,
    /// By a model.
    Model(OnOff),
    /// As recorded.
    Trace(Trace),
}

impl Presence {
    /// Exponential periods; an online and an offline one together last `cycle` seconds on average.
    pub fn exponential(availability: Probability, cycle: f64) -> Result<Self, Error> {
        require!(availability.value() > 0.0, "the availability must be above 0");
        if availability.complement() == 0.0 {
            return Ok(Self::Always);
        }
        Ok(Self::Model(OnOff {
            online: Lengths::exponential(availability.value() * cycle)?,
            offline: Lengths::exponential(availability.complement() * cycle)?,
        }))
    }

    /// The share of the time that a node is online.
    pub fn availability(&self) -> Probability {
        match self {
            Self::Always => Probability::ONE,
            Self::Model(model) => model.availability(),
            Self::Trace(trace) => trace.availability(),
        }
    }

    /// How many online periods a node starts in a second, on average.
    pub(crate) fn periods_per_second(&self) -> f64 {
        match self {
            Self::Always => 0.0,
            Self::Model(model) => 1.0 / (model.online.mean() + model.offline.mean()),
            Self::Trace(trace) => {
                trace.nodes.iter().map(Vec::len).sum::<usize>() as f64
                    / (trace.span * trace.nodes() as f64)
            }
        }
    }

    /// The futures of `count` nodes that are met at a random moment, which is time zero.
    pub(crate) fn draw(&self, count: usize, rng: &mut Rng) -> Vec<Timeline<'_>> {
        match self {
            Self::Always => vec![Timeline::Fixed { start: 0.0 }; count],
            Self::Model(model) => {
                let availability = model.availability().value();
                let meet = |_| match rng.random_bool(availability) {
                    true => Timeline::Drawn { model, start: 0.0, is_under_way: true },
                    false => {
                        let start = model.offline.draw_rest(rng);
                        Timeline::Drawn { model, start, is_under_way: false }
                    }
                };
                (0..count).map(meet).collect()
            }
            Self::Trace(trace) => trace.draw(count, rng),
        }
    }
}

/// One node's online periods from time zero on.
#[derive(Clone)]
pub(crate) enum Timeline<'a> {
    /// Online for ever from `start`, which may be never.
    Fixed {
        start: f64,
    },
    Drawn {
        model: &'a OnOff,
        start: f64,
        is_under_way: bool,
    },
    Recorded(Replay<'a>),
}

impl Timeline<'_> {
    /// The next online period. The first starts at zero if the node is online then.
    pub fn next_period(&mut self, rng: &mut Rng) -> Range<f64> {
        match self {
            Self::Fixed { start } => *start..f64::INFINITY,
            Self::Drawn { model, start, is_under_way } => {
                let length = match std::mem::take(is_under_way) {
                    true => model.online.draw_rest(rng),
                    false => model.online.draw(rng),
                };
                let period = *start..*start + length;
                *start = period.end + model.offline.draw(rng);
                period
            }
            Self::Recorded(replay) => replay.next_period(),
        }
    }

    /// Whether the node ever stays online for `time` on end.
    pub fn ever_stays(&self, time: f64) -> bool {
        match self {
            Self::Fixed { start } => start.is_finite(),
            Self::Drawn { .. } => true,
            Self::Recorded(replay) => {
                let mut replay = replay.clone();
                (0..=replay.periods.len())
                    .map(|_| replay.next_period())
                    .any(|p| p.end - p.start >= time)
            }
        }
    }
}

/// A position in one node's recorded periods, which repeat every `span`.
#[derive(Clone)]
pub(crate) struct Replay<'a> {
    periods: &'a [Range<f64>],
    span: f64,
    moment: f64,
    next: usize,
}

impl Replay<'_> {
    fn next_period(&mut self) -> Range<f64> {
        let (lap, index) = (self.next / self.periods.len(), self.next % self.periods.len());
        let Range { start, mut end } = self.periods[index];
        self.next += 1;
        // The seam of the loop is no outage.
        if end == self.span && self.periods[0].start == 0.0 {
            end += self.periods[0].end;
            self.next += 1;
        }
        let shift = lap as f64 * self.span - self.moment;
        (start + shift).max(0.0)..end + shift
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trace_joins_overlaps_and_loops_without_a_seam() {
        let trace =
            Trace::new(vec![vec![180.0..200.0, 100.0..120.0, 110.0..130.0, 150.0..160.0]]).unwrap();
        assert_eq!(trace.availability().value(), 0.6);
        let mut timeline = trace.timeline(&trace.nodes[0], 55.0);
        assert!(timeline.ever_stays(50.0) && !timeline.ever_stays(51.0));
        let mut rng = crate::experiment::rng_for(0, 0);
        let periods = [(); 4].map(|()| timeline.next_period(&mut rng));
        assert_eq!(periods, [0.0..5.0, 25.0..75.0, 95.0..105.0, 125.0..175.0]);
    }
}
