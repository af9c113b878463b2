//! The results of a run, and the figures that follow from them.

mod fields;
mod plot;
mod tables;

use sysinfo::{CpuRefreshKind, RefreshKind, System};

use super::link::{Advantage, Cost};
use super::measure::{Case, Settings};
use super::repair::RepairCost;
use super::stopwatch::Spread;
use super::trial::Measurement;
use crate::table::printable;

const GB: f64 = 1e9;
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub struct Report {
    processor: String,
    settings: Settings,
    link_bytes_per_second: f64,
    rows: Vec<Row>,
}

pub struct Row {
    pub case: Case,
    pub measured: Spread<Measurement>,
    /// Of [`Case::baseline`].
    pub baseline: Option<Spread<Measurement>>,
}

/// What the cost of a repair is divided by.
#[derive(Clone, Copy)]
enum Per {
    Rebuilt,
    /// The input that the stripe holds. This is the fair one between codes that store different amounts.
    Input,
}

impl Per {
    const BOTH: [Self; 2] = [Self::Rebuilt, Self::Input];

    fn bytes(self, measured: &Measurement) -> f64 {
        match self {
            Self::Rebuilt => measured.rebuilt_len as f64,
            Self::Input => measured.input_len as f64,
        }
    }

    /// For each byte.
    fn cost(self, measured: &Measurement) -> Cost {
        let (repair, bytes) = (&measured.repair, self.bytes(measured));
        let local_seconds = (repair.slowest_helper_seconds + repair.newcomer_cpu_seconds) / bytes;
        Cost { local_seconds, sent: repair.bytes_sent / bytes }
    }

    /// As it follows "for each byte".
    fn words(self) -> &'static str {
        match self {
            Self::Rebuilt => "rebuilt",
            Self::Input => "of input",
        }
    }
}

impl Row {
    fn per_byte(&self, per: Per, of: fn(&RepairCost) -> f64) -> f64 {
        of(&self.measured.median.repair) / per.bytes(&self.measured.median)
    }

    fn per_gb(&self, per: Per, of: fn(&RepairCost) -> f64) -> Spread<f64> {
        self.measured.map(|measured| of(&measured.repair) / per.bytes(measured) * GB)
    }

    fn beats_baseline(&self, per: Per) -> Option<Advantage> {
        let baseline = per.cost(&self.baseline.as_ref()?.median);
        Some(per.cost(&self.measured.median).advantage_over(baseline))
    }
}

impl Report {
    pub fn new(settings: Settings, link_bytes_per_second: f64, rows: Vec<Row>) -> Self {
        Self { processor: processor(), settings, link_bytes_per_second, rows }
    }

    fn repair_seconds_per_gb(&self, per: Per, measured: &Spread<Measurement>) -> Spread<f64> {
        measured.map(|measured| per.cost(measured).seconds(self.link_bytes_per_second) * GB)
    }

    fn has_several_block_sizes(&self) -> bool {
        self.rows.iter().filter(|row| row.case.spec == self.rows[0].case.spec).count() > 1
    }

    /// `10.0 Gbit/s`, and what a read costs if it does.
    fn conditions(&self) -> String {
        let link = format_link(self.link_bytes_per_second);
        match self.settings.seek.as_secs_f64() {
            0.0 => link,
            seek => format!("{link}, at {} a read", crate::quantity::format_duration(seek)),
        }
    }
}

/// The processor's own name for itself, or else that of its architecture.
fn processor() -> String {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let brand = system.cpus().first().map(|cpu| cpu.brand().trim());
    printable(brand.filter(|brand| !brand.is_empty()).unwrap_or(std::env::consts::ARCH))
}

/// `10.0 Gbit/s`.
fn format_link(bytes_per_second: f64) -> String {
    let bits = crate::quantity::format_bytes(bytes_per_second * 8.0);
    format!("{}bit/s", bits.trim_end_matches('B'))
}

/// `256 KiB`, or `1.02 MiB`.
fn format_block(len: usize) -> String {
    let units = [(1 << 20, "MiB"), (1 << 10, "KiB")];
    let (unit, name) = units.into_iter().find(|&(unit, _)| len >= unit).unwrap_or((1, "B"));
    format!("{} {name}", (len as f64 / unit as f64 * 100.0).round() / 100.0)
}
