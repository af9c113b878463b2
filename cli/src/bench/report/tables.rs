//! The report as text.

use std::fmt;

use super::{GB, Per, Report, Row, VERSION, format_block, format_link};
use crate::bench::link::Advantage;
use crate::bench::stopwatch::Spread;
use crate::quantity::format_number;
use crate::table::Table;

impl Report {
    /// A table that starts with the columns that say what each row is of.
    fn table(&self) -> Table {
        let table = Table::new().left("code");
        if self.has_several_block_sizes() { table.right("block") } else { table }
    }

    fn add_row(&self, table: &mut Table, row: &Row, figures: impl IntoIterator<Item = String>) {
        let block = self.has_several_block_sizes().then(|| format_block(row.case.block_len()));
        table.row([row.case.spec.to_string()].into_iter().chain(block).chain(figures));
    }

    fn coding_table(&self) -> Table {
        let mut table = (self.table().right("storage").right("losses always\nsurvived"))
            .right("encode\nGB/s")
            .right("decode\nGB/s");
        for row in &self.rows {
            let figures = [
                format!("{:.2}x", row.measured.median.storage_overhead),
                row.measured.median.losses_survived.to_string(),
                timed(row.measured.map(|measured| measured.encode_bytes_per_second), 1.0 / GB),
                timed(row.measured.map(|measured| measured.decode_bytes_per_second), 1.0 / GB),
            ];
            self.add_row(&mut table, row, figures);
        }
        table
    }

    fn counts_table(&self) -> Table {
        let mut table = (self.table().right("patterns").right("helpers").right("separate\nreads"))
            .right("most by\none helper");
        for row in &self.rows {
            let (spec, outage) = (row.case.spec, self.settings.outage);
            let measured = outage.measured_patterns(spec);
            let is_all = measured as f64 == outage.possible_patterns(spec.shards());
            let repair = &row.measured.median.repair;
            let figures = [
                format!("{} {measured}", if is_all { "all" } else { "sample of" }),
                mean_count(repair.helpers),
                mean_count(repair.reads),
                mean_count(repair.most_reads_by_one_helper),
            ];
            self.add_row(&mut table, row, figures);
        }
        table
    }

    fn repair_table(&self, per: Per) -> Table {
        let mut table = (self.table().right("read\nGB").right("sent\nGB"))
            .right("helpers'\nCPU ms")
            .right("newcomer's\nCPU ms")
            .right("repair\ns")
            .right("RS repair\ns")
            .left("beats RS\non links");
        for row in &self.rows {
            let baseline = row.baseline.map(|rs| self.repair_seconds_per_gb(per, &rs).median);
            let figures = [
                format_number(row.per_byte(per, |cost| cost.bytes_read)),
                format_number(row.per_byte(per, |cost| cost.bytes_sent)),
                timed(row.per_gb(per, |cost| cost.helper_cpu_seconds), 1e3),
                timed(row.per_gb(per, |cost| cost.newcomer_cpu_seconds), 1e3),
                timed(self.repair_seconds_per_gb(per, &row.measured), 1.0),
                baseline.map(format_number).unwrap_or_default(),
                match row.beats_baseline(per) {
                    None => String::new(),
                    Some(Advantage::Always) => "of any speed".to_owned(),
                    Some(Advantage::Never) => "never".to_owned(),
                    Some(Advantage::Below { bytes_per_second }) => {
                        format!("below {}", format_link(bytes_per_second))
                    }
                },
            ];
            self.add_row(&mut table, row, figures);
        }
        table
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (processor, kernel) = (&self.processor, self.settings.kernel);
        writeln!(f, "reknit {VERSION} on one thread of {processor}, with the {kernel} kernel:\n")?;
        writeln!(f, "{}", self.coding_table())?;
        writeln!(f, "Repairing {}, in each stripe:\n", self.settings.outage)?;
        writeln!(f, "{}", self.counts_table())?;
        for per in Per::BOTH {
            writeln!(f, "For each GB {}, over {}:\n", per.words(), self.conditions())?;
            writeln!(f, "{}", self.repair_table(per))?;
        }
        write!(f, "± is half the distance between the quartiles.")?;
        if self.rows.iter().any(|row| row.baseline.is_some()) {
            write!(f, " RS is Reed-Solomon with the same numbers of shards.")?;
        }
        Ok(())
    }
}

/// `20.6 ±3%`, padded so that the medians line up.
fn timed(figure: Spread<f64>, scale: f64) -> String {
    let spread = match figure.median {
        0.0 => String::new(),
        median => format!("±{:.0}%", 50.0 * (figure.high() - figure.low()) / median),
    };
    format!("{} {spread:>4}", format_number(figure.median * scale))
}

/// `13`, or `6.75`.
fn mean_count(mean: f64) -> String {
    ((mean * 100.0).round() / 100.0).to_string()
}
