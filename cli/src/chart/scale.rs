//! Axes: their range, their ticks and where a value falls on them.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use crate::table::printable;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    Counting,
    Log,
}

/// An axis, before it is fitted to the data. Its title should name the unit.
#[derive(Clone)]
pub struct Axis {
    title: String,
    kind: Kind,
    included: Vec<f64>,
}

impl Axis {
    pub fn linear(title: impl AsRef<str>) -> Self {
        Self { title: printable(title.as_ref()), kind: Kind::Linear, included: Vec::new() }
    }

    /// A linear axis with ticks at whole numbers only.
    pub fn counting(title: impl AsRef<str>) -> Self {
        Self { kind: Kind::Counting, ..Self::linear(title) }
    }

    pub fn log(title: impl AsRef<str>) -> Self {
        Self { kind: Kind::Log, ..Self::linear(title) }
    }

    /// Stretches the axis to a value, such as zero, that the data may not reach.
    pub fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    pub(super) fn title(&self) -> &str {
        &self.title
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.is_finite() && (self.kind != Kind::Log || value > 0.0)
    }

    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let shown = values.chain(self.included.iter().copied()).filter(|&v| self.can_show(v));
        let mut scale = Scale { kind: self.kind, low: 0.0, high: 0.0 };
        let positions: Vec<f64> = shown.map(|value| scale.position(value)).collect();
        let low = positions.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let high = positions.iter().copied().reduce(f64::max).unwrap_or(1.0);
        let is_flat = high - low <= high.abs() * 1e-9;
        let padding = if is_flat { (high.abs() * 0.1).max(0.5) } else { (high - low) * 0.04 };
        let starts_at_zero = low == 0.0 && self.kind != Kind::Log && self.included.contains(&0.0);
        scale.low = if starts_at_zero { 0.0 } else { low - padding };
        scale.high = high + padding;
        scale
    }
}

/// An axis with its ends, which are logarithms if the axis is logarithmic.
pub(super) struct Scale {
    kind: Kind,
    low: f64,
    high: f64,
}

impl Scale {
    fn position(&self, value: f64) -> f64 {
        if self.kind == Kind::Log { value.log10() } else { value }
    }

    pub(super) fn low(&self) -> f64 {
        self.range().start
    }

    fn even_ticks(&self) -> Vec<f64> {
        let Range { start, end } = self.range();
        let least_step = ((end - start) / 9.0).max(f64::from(self.kind == Kind::Counting));
        let decade = 10f64.powf(least_step.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|m| m * decade >= least_step).unwrap_or(10.0);
        let step = step * decade;
        let multiples = (start / step).ceil() as i64..=(end / step).floor() as i64;
        multiples.map(|multiple| multiple as f64 * step).collect()
    }

    fn log_ticks(&self) -> Vec<f64> {
        let decades = self.high - self.low;
        let multiples: &[f64] = if decades > 3.5 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        (self.low.floor() as i32..=self.high.ceil() as i32)
            .step_by((decades / 10.0).ceil() as usize)
            .flat_map(|power| multiples.iter().map(move |multiple| multiple * 10f64.powi(power)))
            .filter(|tick| self.range().contains(tick))
            .collect()
    }
}

impl Ranged for Scale {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (self.position(*value) - self.low) / (self.high - self.low);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            Vec::new()
        } else if self.kind == Kind::Log && self.high - self.low > 1.0 {
            self.log_ticks()
        } else {
            self.even_ticks()
        }
    }

    fn range(&self) -> Range<f64> {
        match self.kind {
            Kind::Log => 10f64.powf(self.low)..10f64.powf(self.high),
            _ => self.low..self.high,
        }
    }
}

/// A tick's value without the noise that multiplying its step leaves in the last digits.
pub(super) fn tick_label(value: &f64) -> String {
    let clean: f64 = format!("{value:.11e}").parse().unwrap_or(*value);
    if clean == 0.0 || (1e-3..1e6).contains(&clean.abs()) {
        clean.to_string()
    } else {
        format!("{clean:e}")
    }
}
