//! The report as JSON and CSV.

use serde_json::{Map, Value};

use super::{Per, Report, Row, VERSION};
use crate::bench::link::Advantage;
use crate::bench::stopwatch::Spread;

/// Programs may read CSV by position, so these columns stay first, in this order.
const FIRST_COLUMNS: [&str; 16] = [
    "code",
    "block_bytes",
    "storage_overhead",
    "losses_survived",
    "encode_bytes_per_second",
    "decode_bytes_per_second",
    "helpers",
    "read_per_byte_rebuilt",
    "sent_per_byte_rebuilt",
    "helper_cpu_seconds_per_gb",
    "slowest_helper_cpu_seconds_per_gb",
    "newcomer_cpu_seconds_per_gb",
    "repair_seconds_per_gb",
    "rs_repair_seconds_per_gb",
    "beats_rs",
    "beats_rs_below_bytes_per_second",
];

#[derive(Default)]
struct Fields(Map<String, Value>);

impl Fields {
    fn set(&mut self, name: impl Into<String>, value: impl Into<Value>) {
        self.0.insert(name.into(), value.into());
    }

    fn set_timed(&mut self, name: impl Into<String>, figure: Spread<f64>) {
        let name = name.into();
        self.set(&name, figure.median);
        self.set(format!("{name}_low"), figure.low());
        self.set(format!("{name}_high"), figure.high());
    }
}

impl Report {
    pub fn json(&self) -> Value {
        let mut fields = self.run_fields();
        fields.set("codes", Vec::from_iter(self.rows.iter().map(|row| self.row_fields(row).0)));
        fields.0.into()
    }

    /// Each line repeats what is known of the run, so that lines of several runs can be mixed.
    pub fn csv(&self) -> String {
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        let mut bytes = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut bytes);
        for (index, row) in self.rows.iter().enumerate() {
            let mut fields = self.row_fields(row).0;
            fields.extend(self.run_fields().0);
            let headed = if index == 0 { writer.write_record(fields.keys()) } else { Ok(()) };
            (headed.and_then(|()| writer.write_record(fields.values().map(cell))))
                .expect("rows have the same fields, and memory takes any write");
        }
        drop(writer);
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn run_fields(&self) -> Fields {
        let mut fields = Fields::default();
        fields.set("reknit_version", VERSION);
        fields.set("processor", self.processor.as_str());
        fields.set("kernel", self.settings.kernel.name());
        fields.set("link_bytes_per_second", self.link_bytes_per_second);
        fields.set("seek_seconds", self.settings.seek.as_secs_f64());
        fields.set("lost", self.settings.outage.lost);
        fields.set("absent", self.settings.outage.absent);
        fields
    }

    fn row_fields(&self, row: &Row) -> Fields {
        let mut fields = Fields::default();
        FIRST_COLUMNS.into_iter().for_each(|name| fields.set(name, Value::Null));
        let (spec, median, outage) = (row.case.spec, &row.measured.median, self.settings.outage);
        fields.set("code", spec.to_string());
        fields.set("block_bytes", row.case.block_len());
        fields.set("storage_overhead", median.storage_overhead);
        fields.set("losses_survived", median.losses_survived);
        fields
            .set_timed("encode_bytes_per_second", row.measured.map(|m| m.encode_bytes_per_second));
        fields
            .set_timed("decode_bytes_per_second", row.measured.map(|m| m.decode_bytes_per_second));
        fields.set("patterns_measured", outage.measured_patterns(spec));
        fields.set("patterns_possible", outage.possible_patterns(spec.shards()));
        fields.set("helpers", median.repair.helpers);
        fields.set("reads", median.repair.reads);
        fields.set("most_reads_by_one_helper", median.repair.most_reads_by_one_helper);
        Per::BOTH.into_iter().for_each(|per| self.set_repair_fields(&mut fields, row, per));
        fields
    }

    fn set_repair_fields(&self, fields: &mut Fields, row: &Row, per: Per) {
        let (byte, gb, beats_rs) = match per {
            Per::Rebuilt => ("per_byte_rebuilt", "per_gb", "beats_rs"),
            Per::Input => ("per_byte_input", "per_gb_input", "beats_rs_for_input"),
        };
        fields.set(format!("read_{byte}"), row.per_byte(per, |cost| cost.bytes_read));
        fields.set(format!("sent_{byte}"), row.per_byte(per, |cost| cost.bytes_sent));
        fields.set(format!("reads_{gb}"), row.per_gb(per, |cost| cost.reads).median);
        for (name, seconds) in [
            ("helper_cpu", row.per_gb(per, |cost| cost.helper_cpu_seconds)),
            ("slowest_helper_cpu", row.per_gb(per, |cost| cost.slowest_helper_cpu_seconds)),
            ("newcomer_cpu", row.per_gb(per, |cost| cost.newcomer_cpu_seconds)),
            ("repair", self.repair_seconds_per_gb(per, &row.measured)),
        ] {
            fields.set_timed(format!("{name}_seconds_{gb}"), seconds);
        }

        let baseline = row.baseline.map(|rs| self.repair_seconds_per_gb(per, &rs).median);
        fields.set(format!("rs_repair_seconds_{gb}"), baseline);
        let (word, below) = match row.beats_baseline(per) {
            None => (None, None),
            Some(Advantage::Always) => (Some("always"), None),
            Some(Advantage::Below { bytes_per_second }) => (Some("below"), Some(bytes_per_second)),
            Some(Advantage::Never) => (Some("never"), None),
        };
        fields.set(beats_rs, word);
        fields.set(format!("{beats_rs}_below_bytes_per_second"), below);
    }
}
