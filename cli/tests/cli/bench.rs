//! `reknit bench`: the figures that theory fixes, and the relations among those that are timed.

use serde_json::Value;

use crate::sandbox::Sandbox;

const QUICK: &str = "bench --time 1ms --block-size 1KiB";

fn rows(words: &str) -> Vec<Value> {
    let report = Sandbox::new().run(&format!("{QUICK} --json {words}")).exits(0).json();
    report["codes"].as_array().unwrap().clone()
}

fn number(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap_or_else(|| panic!("no {field} in {row}"))
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected, "{found} is not {expected}");
}

#[test]
fn the_default_codes_have_their_theoretical_costs() {
    let fields = ["storage_overhead", "losses_survived", "helpers", "sent_per_byte_rebuilt"];
    // An LRC rebuilds 14 of its shards from 6 others, and 2 from 12.
    let expected = [
        ("rs:10+4", [1.4, 4.0, 10.0, 10.0]),
        ("clay:10+4", [1.4, 4.0, 13.0, 3.25]),
        ("rs:12+4", [16.0 / 12.0, 4.0, 12.0, 12.0]),
        ("lrc:12+4,groups=2", [16.0 / 12.0, 3.0, 6.75, 6.75]),
        ("rs:6+6", [2.0, 6.0, 6.0, 6.0]),
        ("msr:6+6,d=10", [2.0, 6.0, 10.0, 2.0]),
        ("mbr:6+6,d=10", [120.0 / 45.0, 6.0, 10.0, 1.0]),
        ("rs:3+4", [7.0 / 3.0, 4.0, 3.0, 3.0]),
        ("hsrc:3+4", [7.0 / 3.0, 3.0, 2.0, 2.0]),
    ];
    let rows = rows("");
    assert_eq!(rows.len(), expected.len());
    for (row, (code, figures)) in rows.iter().zip(expected) {
        assert_eq!(row["code"], code);
        for (field, figure) in fields.into_iter().zip(figures) {
            assert_close(number(row, field), figure);
        }
        let (read, sent) = (number(row, "read_per_byte_rebuilt"), figures[3]);
        let helpers_compute = code.starts_with('m');
        assert!(if helpers_compute { read > sent && read <= 10.0 } else { read == sent }, "{row}");
        assert_eq!(number(row, "helper_cpu_seconds_per_gb") > 0.0, helpers_compute, "{row}");
        assert_eq!(row["beats_rs"].is_null(), code.starts_with("rs:"), "{row}");
        for timed in
            ["encode_bytes_per_second", "decode_bytes_per_second", "newcomer_cpu_seconds_per_gb"]
        {
            assert!(number(row, timed) > 0.0, "{row}");
        }
    }
}

#[test]
fn repair_times_follow_from_the_link_and_the_cpu_times() {
    let rows = rows("--code msr:4+4 --code 4+4 --link 100MB/s");
    let [msr, rs] = &rows[..] else { panic!("{rows:?}") };
    let compute = |row| {
        number(row, "slowest_helper_cpu_seconds_per_gb")
            + number(row, "newcomer_cpu_seconds_per_gb")
    };
    assert_close(number(msr, "repair_seconds_per_gb"), 17.5 + compute(msr));
    assert_close(number(rs, "repair_seconds_per_gb"), 40.0 + compute(rs));
    assert_eq!(msr["rs_repair_seconds_per_gb"], rs["repair_seconds_per_gb"]);

    let extra = compute(msr) - compute(rs);
    assert_eq!(msr["beats_rs"], if extra > 0.0 { "below" } else { "always" });
    if extra > 0.0 {
        assert_close(number(msr, "beats_rs_below_bytes_per_second"), 2.25e9 / extra);
    }
}

#[test]
fn a_code_is_listed_once_and_its_baseline_only_if_asked_for() {
    let rows = rows("--code clay:4+2 --code clay:4+2 --kernel portable");
    assert_eq!(rows.len(), 1);
    assert!(number(&rows[0], "rs_repair_seconds_per_gb") > 3.2);
}

#[test]
fn the_smallest_and_widest_codes_are_measured() {
    let codes =
        ["rs:1+1", "msr:2+1", "mbr:1+1", "hsrc:2+1", "rs:254+2", "rs:5+6,gen=isal-vandermonde"];
    let rows = rows(&format!("--code {}", codes.join(" --code ")));
    let sent: Vec<f64> = rows.iter().map(|row| number(row, "sent_per_byte_rebuilt")).collect();
    assert_eq!(sent, [1.0, 2.0, 1.0, 2.0, 254.0, 5.0]);
    assert_eq!(rows[1]["beats_rs"], "never");
}

#[test]
fn csv_has_the_fields_of_json() {
    let ran = Sandbox::new().run(&format!("{QUICK} --code msr:3+3,d=4 --code 3+3 --csv")).exits(0);
    let mut reader = csv::Reader::from_reader(ran.stdout().as_bytes());
    let json = rows("--code 3+3");
    assert!(reader.headers().unwrap().iter().eq(json[0].as_object().unwrap().keys()));
    let codes: Vec<String> = reader.records().map(|record| record.unwrap()[0].to_owned()).collect();
    assert_eq!(codes, ["msr:3+3,d=4", "rs:3+3"]);
}

#[test]
fn the_table_and_the_plot_name_each_code() {
    let sandbox = Sandbox::new();
    let ran = sandbox.run(&format!("{QUICK} --code clay:4+2 --link 1Gbit/s --plot p.svg")).exits(0);
    let table = ran.stdout();
    let lines: Vec<Vec<&str>> =
        table.lines().map(|line| line.split_whitespace().collect()).collect();
    assert!(lines.iter().any(|line| line.starts_with(&["clay:4+2", "1.50x", "2"])), "{table}");
    assert!(
        lines.iter().any(|line| line.starts_with(&["clay:4+2", "5", "2.50", "2.50"])),
        "{table}"
    );
    assert!(table.contains("1.00 Gbit/s"), "{table}");

    let svg = std::fs::read_to_string(sandbox.path("p.svg")).unwrap();
    assert!(svg.starts_with("<svg") && svg.contains("clay:4+2"));
    assert_eq!(svg.matches("<circle").count(), 1);
}

#[test]
fn bad_arguments_are_refused_with_the_cause() {
    for (words, cause) in [
        ("--code msr:6+6,d=9", "msr:6+6,d=10"),
        ("--block-size 0", "above zero"),
        ("--block-size 1TB", "the limit is 2.00 GB"),
        ("--block-size 15EiB", "the limit is 2.00 GB"),
        ("--link 10", "needs a unit"),
        ("--link 1e-320bit/s", "at least 1bit/s"),
        ("--time 1e300s", "at most 60s"),
        ("--csv --json", "standard output"),
        ("--csv --plot -", "standard output"),
    ] {
        let ran = Sandbox::new().run(&format!("bench {words}")).exits(2).says(cause);
        assert_eq!(ran.stdout(), "", "{words}");
    }
}
