//! The report as charts.

use reknit::{Family, Spec};

use super::{Per, Report, Row, format_block};
use crate::bench::distinct;
use crate::bench::repair::RepairCost;
use crate::bench::sweep::Sweep;
use crate::chart::{Axis, Chart, Mark, Point};

/// Rows that differ in one thing, an option or the block size. Often there is only one.
type Curve<'a> = Vec<&'a Row>;

impl Report {
    /// `unlisted` are the baselines that have no row of their own.
    pub fn charts(&self, sweeps: &[Sweep], unlisted: &[Row]) -> Vec<Chart> {
        let rows: Vec<&Row> = self.rows.iter().chain(unlisted).collect();
        let curves = curves(&rows, sweeps);
        let mut charts = Vec::from(Per::BOTH.map(|per| self.traffic_chart(per, &curves)));
        if self.has_several_block_sizes() {
            charts.push(self.time_chart(&rows));
        }
        charts
    }

    fn traffic_chart(&self, per: Per, curves: &[Curve]) -> Chart {
        let (each, processor, kernel) = (per.words(), &self.processor, self.settings.kernel);
        let mut chart = Chart::new(
            format!("Repairing {}: the cost for each byte {each}", self.settings.outage),
            Axis::linear(format!(
                "CPU ms for each GB {each}, helpers and newcomer ({processor}, {kernel})"
            ))
            .including(0.0),
            Axis::linear(format!("bytes sent for each byte {each}")).including(0.0),
        );
        let cpu_ms =
            |row: &Row| row.per_gb(per, RepairCost::cpu_seconds).map(|seconds| seconds * 1e3);
        let point =
            |row: &Row| Point::new(cpu_ms(row).median, row.per_byte(per, |cost| cost.bytes_sent));
        let rows = || curves.iter().flatten();
        let family = |curve: &Curve| curve[0].case.spec.family();
        // Each family has a colour, and Reed-Solomon the first. Labels make a legend needless.
        for next in distinct([Family::ReedSolomon].into_iter().chain(curves.iter().map(family))) {
            chart.add("", Mark::Dots, Vec::<Point>::new());
            for curve in curves.iter().filter(|curve| family(curve) == next) {
                for row in curve {
                    let baseline = rows().find(|rs| Some(rs.case) == row.case.baseline());
                    if let Some(baseline) = baseline {
                        chart.add_alike("", Mark::Tie, [point(baseline), point(row)]);
                    }
                }
                let labelled = curve.iter().map(|row| {
                    let spread = cpu_ms(row);
                    point(row)
                        .x_interval(spread.low(), spread.high())
                        .label(self.label(row, curve[0]))
                });
                chart.add_alike("", Mark::LineAndDots, labelled);
            }
        }
        chart
    }

    /// The start of a curve is named in full, and the rest by what differs from it.
    fn label(&self, row: &Row, start: &Row) -> String {
        let (spec, block) = (row.case.spec.to_string(), format_block(row.case.block_len()));
        let storage = row.measured.median.storage_overhead;
        if row.case.spec != start.case.spec {
            spec.rsplit(',').next().unwrap_or_default().to_owned()
        } else if row.case != start.case {
            block
        } else if self.has_several_block_sizes() {
            format!("{spec}, {block}")
        } else {
            format!("{spec} (stores {storage:.2}×)")
        }
    }

    fn time_chart(&self, rows: &[&Row]) -> Chart {
        let mut chart = Chart::new(
            format!("Repair time over {}", self.conditions()),
            Axis::log("block size in KiB"),
            Axis::log("seconds for each GB of input"),
        );
        for spec in specs_of(rows) {
            let points = block_sizes(rows, spec).into_iter().map(|row| {
                let seconds = self.repair_seconds_per_gb(Per::Input, &row.measured);
                Point::new(row.case.block_len() as f64 / 1024.0, seconds.median)
                    .interval(seconds.low(), seconds.high())
            });
            chart.add(spec.to_string(), Mark::LineAndDots, points);
        }
        chart
    }
}

/// A range of specs gives a curve at each block size, and any other spec one through them all.
fn curves<'a>(rows: &[&'a Row], sweeps: &[Sweep]) -> Vec<Curve<'a>> {
    let mut curves = Vec::new();
    let mut left = specs_of(rows);
    for sweep in sweeps.iter().filter(|sweep| sweep.specs.len() > 1) {
        let specs = sweep.specs.iter().filter(|spec| left.contains(spec));
        let by_spec: Vec<Curve> = specs.map(|&spec| block_sizes(rows, spec)).collect();
        for size in 0..by_spec.iter().map(Vec::len).max().unwrap_or(0) {
            curves.push(by_spec.iter().filter_map(|sizes| sizes.get(size).copied()).collect());
        }
        left.retain(|spec| !sweep.specs.contains(spec));
    }
    curves.extend(left.into_iter().map(|spec| block_sizes(rows, spec)));
    curves
}

/// Reed-Solomon's come first, so that it has the same colour in every chart.
fn specs_of(rows: &[&Row]) -> Vec<Spec> {
    let mut specs = distinct(rows.iter().map(|row| row.case.spec));
    specs.sort_by_key(|spec| spec.family() != Family::ReedSolomon);
    specs
}

fn block_sizes<'a>(rows: &[&'a Row], spec: Spec) -> Curve<'a> {
    let mut curve: Curve = rows.iter().copied().filter(|row| row.case.spec == spec).collect();
    curve.sort_by_key(|row| row.case.block_len());
    curve
}
