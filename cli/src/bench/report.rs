//! Measurements as tables, JSON, CSV and a chart.

use std::fmt;

use reknit::{Kernel, Spec};
use serde::{Serialize, Serializer};

use super::Measurement;
use super::link::Advantage;
use crate::chart::{Axis, Chart, Mark, Point};
use crate::quantity::format_number;
use crate::table::Table;

const GB: f64 = 1e9;

#[derive(Serialize)]
pub struct Report {
    kernel: &'static str,
    link_bytes_per_second: f64,
    codes: Vec<Row>,
}

/// The names are those of the JSON fields and CSV columns. Repair times are for each GB rebuilt.
#[derive(Serialize)]
struct Row {
    #[serde(serialize_with = "as_text")]
    code: Spec,
    block_bytes: usize,
    storage_overhead: f64,
    losses_survived: usize,
    encode_bytes_per_second: f64,
    decode_bytes_per_second: f64,
    helpers: f64,
    read_per_byte_rebuilt: f64,
    sent_per_byte_rebuilt: f64,
    helper_cpu_seconds_per_gb: f64,
    slowest_helper_cpu_seconds_per_gb: f64,
    newcomer_cpu_seconds_per_gb: f64,
    repair_seconds_per_gb: f64,
    rs_repair_seconds_per_gb: Option<f64>,
    #[serde(serialize_with = "as_word")]
    beats_rs: Option<Advantage>,
    beats_rs_below_bytes_per_second: Option<f64>,
}

fn as_text<S: Serializer>(spec: &Spec, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(spec)
}

fn as_word<S: Serializer>(advantage: &Option<Advantage>, serializer: S) -> Result<S::Ok, S::Error> {
    let word = advantage.map(|advantage| match advantage {
        Advantage::Always => "always",
        Advantage::Below { .. } => "below",
        Advantage::Never => "never",
    });
    word.serialize(serializer)
}

impl Report {
    pub fn new(kernel: Kernel, link_bytes_per_second: f64) -> Self {
        Self { kernel: kernel.name(), link_bytes_per_second, codes: Vec::new() }
    }

    /// `baseline` is the Reed-Solomon code of the same k and n.
    pub fn add(&mut self, code: &Measurement, baseline: Option<&Measurement>) {
        let repair = &code.repair;
        let (cost, baseline) = (repair.on_link(), baseline.map(|rs| rs.repair.on_link()));
        let beats_rs = baseline.map(|rs| cost.advantage_over(rs));
        let link = self.link_bytes_per_second;
        self.codes.push(Row {
            code: code.spec,
            block_bytes: code.block_len,
            storage_overhead: code.storage_overhead,
            losses_survived: code.losses_survived,
            encode_bytes_per_second: code.encode_bytes_per_second,
            decode_bytes_per_second: code.decode_bytes_per_second,
            helpers: repair.helpers,
            read_per_byte_rebuilt: repair.read,
            sent_per_byte_rebuilt: repair.sent,
            helper_cpu_seconds_per_gb: repair.helper_seconds * GB,
            slowest_helper_cpu_seconds_per_gb: repair.slowest_helper_seconds * GB,
            newcomer_cpu_seconds_per_gb: repair.newcomer_seconds * GB,
            repair_seconds_per_gb: cost.seconds(link) * GB,
            rs_repair_seconds_per_gb: baseline.map(|rs| rs.seconds(link) * GB),
            beats_rs,
            beats_rs_below_bytes_per_second: match beats_rs {
                Some(Advantage::Below { bytes_per_second }) => Some(bytes_per_second),
                _ => None,
            },
        });
    }

    pub fn csv(&self) -> String {
        let mut bytes = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut bytes);
        for row in &self.codes {
            writer.serialize(row).expect("a row is flat, and memory takes any write");
        }
        drop(writer);
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub fn chart(&self) -> Chart {
        let x =
            format!("CPU milliseconds for each GB rebuilt, helpers and newcomer ({})", self.kernel);
        let mut chart = Chart::new(
            "Repair traffic against CPU cost (storage overhead in brackets)",
            Axis::linear(x).including(0.0),
            Axis::linear("bytes sent for each byte rebuilt").including(0.0),
        );
        let mut families = Vec::new();
        for row in &self.codes {
            if !families.contains(&row.code.family()) {
                families.push(row.code.family());
            }
        }
        for family in families {
            let rows = self.codes.iter().filter(|row| row.code.family() == family);
            let points = rows.map(|row| {
                let cpu = row.helper_cpu_seconds_per_gb + row.newcomer_cpu_seconds_per_gb;
                Point::new(cpu * 1e3, row.sent_per_byte_rebuilt)
                    .label(format!("{} ({:.2}×)", row.code, row.storage_overhead))
            });
            // Each point is labelled, so a legend would add nothing.
            chart.add("", Mark::Dots, points);
        }
        chart
    }

    fn coding_table(&self) -> Table {
        let mut table = (Table::new().left("code").right("storage"))
            .right("losses always\nsurvived")
            .right("encode\nGB/s")
            .right("decode\nGB/s");
        for row in &self.codes {
            table.row([
                row.code.to_string(),
                format!("{:.2}x", row.storage_overhead),
                row.losses_survived.to_string(),
                format_number(row.encode_bytes_per_second / GB),
                format_number(row.decode_bytes_per_second / GB),
            ]);
        }
        table
    }

    fn repair_table(&self) -> Table {
        let mut table = (Table::new().left("code").right("helpers"))
            .right("read\nGB")
            .right("sent\nGB")
            .right("helpers'\nCPU ms")
            .right("newcomer's\nCPU ms")
            .right("repair\ns")
            .right("RS repair\ns")
            .left("beats RS\non links");
        for row in &self.codes {
            table.row([
                row.code.to_string(),
                ((row.helpers * 100.0).round() / 100.0).to_string(),
                format!("{:.2}", row.read_per_byte_rebuilt),
                format!("{:.2}", row.sent_per_byte_rebuilt),
                format_number(row.helper_cpu_seconds_per_gb * 1e3),
                format_number(row.newcomer_cpu_seconds_per_gb * 1e3),
                format_number(row.repair_seconds_per_gb),
                row.rs_repair_seconds_per_gb.map(format_number).unwrap_or_default(),
                match row.beats_rs {
                    None => String::new(),
                    Some(Advantage::Always) => "of any speed".to_owned(),
                    Some(Advantage::Never) => "never".to_owned(),
                    Some(Advantage::Below { bytes_per_second }) => {
                        format!("below {}", format_link(bytes_per_second))
                    }
                },
            ]);
        }
        table
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Coding on one thread with the {} kernel:\n", self.kernel)?;
        writeln!(f, "{}", self.coding_table())?;
        let link = format_link(self.link_bytes_per_second);
        writeln!(f, "Rebuilding 1 GB of one lost shard over {link}:\n")?;
        write!(f, "{}", self.repair_table())?;
        if self.codes.iter().any(|row| row.beats_rs.is_some()) {
            writeln!(f, "\nRS is Reed-Solomon with the same numbers of shards.")?;
        }
        Ok(())
    }
}

/// `10.0 Gbit/s`.
fn format_link(bytes_per_second: f64) -> String {
    let bits = crate::quantity::format_bytes(bytes_per_second * 8.0);
    format!("{}bit/s", bits.trim_end_matches('B'))
}
