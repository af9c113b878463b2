//! `reknit bench`: the figures that theory fixes, and the relations among those that are timed.

use serde_json::Value;

use crate::sandbox::Sandbox;

const QUICK: &str = "bench --time 1ms --block-size 1KiB";

fn report(words: &str) -> Value {
    Sandbox::new().run(&format!("{QUICK} --json {words}")).exits(0).json()
}

fn rows(words: &str) -> Vec<Value> {
    report(words)["codes"].as_array().unwrap().clone()
}

fn column(rows: &[Value], field: &str) -> Vec<f64> {
    rows.iter().map(|row| number(row, field)).collect()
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
        ("less:10+4,sub-blocks=4", [1.4, 4.0, 13.0, 65.0 / 14.0]),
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
    assert_eq!(column(&rows, "sent_per_byte_rebuilt"), [1.0, 2.0, 1.0, 2.0, 254.0, 5.0]);
    assert_eq!(rows[1]["beats_rs"], "never");
}

#[test]
fn csv_has_the_fields_of_json() {
    let ran = Sandbox::new().run(&format!("{QUICK} --code msr:3+3,d=4 --code 3+3 --csv")).exits(0);
    let mut reader = csv::Reader::from_reader(ran.stdout().as_bytes());
    let json = report("--code 3+3");
    let of_run = json.as_object().unwrap().keys().filter(|&key| key != "codes");
    let headers = reader.headers().unwrap().clone();
    assert!(headers.iter().eq(json["codes"][0].as_object().unwrap().keys().chain(of_run)));
    let released = "code,block_bytes,storage_overhead,losses_survived,encode_bytes_per_second,\
        decode_bytes_per_second,helpers,read_per_byte_rebuilt,sent_per_byte_rebuilt,\
        helper_cpu_seconds_per_gb,slowest_helper_cpu_seconds_per_gb,newcomer_cpu_seconds_per_gb,\
        repair_seconds_per_gb,rs_repair_seconds_per_gb,beats_rs,beats_rs_below_bytes_per_second,";
    assert!(ran.stdout().starts_with(released));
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
    for figures in [["all", "6", "5"], ["2.50", "2.50", "0"], ["0.625", "0.625", "0"]] {
        let expected = [&["clay:4+2"][..], &figures].concat();
        assert!(lines.iter().any(|line| line.starts_with(&expected)), "{table}");
    }
    assert!(table.contains("1.00 Gbit/s"), "{table}");

    let svg = std::fs::read_to_string(sandbox.path("p.svg")).unwrap();
    assert!(svg.starts_with("<svg") && svg.contains("clay:4+2"));
    // In each of two charts, the code and its baseline, with a line from one to the other.
    let attribute = |line: &str, name: &str| {
        line.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap().to_owned()
    };
    let circles = svg.lines().filter(|line| line.starts_with("<circle"));
    let dots: Vec<String> = circles
        .map(|line| format!("{},{}", attribute(line, "cx"), attribute(line, "cy")))
        .collect();
    assert_eq!(dots.len(), 4);
    for pair in dots.chunks(2) {
        assert!(svg.contains(&format!("points=\"{} {}", pair[0], pair[1])), "{svg}");
    }
}

#[test]
fn separate_reads_are_counted_and_charged() {
    let rows = rows("--code 4+2 --code clay:4+2 --code less:4+2 --seek 10ms --link 1GB/s");
    // Clay's three pairs of shards are repaired from 1, 2 and 4 runs of sub-blocks.
    let runs = [1.0, 7.0 / 3.0, 1.0];
    for ((row, helpers), runs) in rows.iter().zip([4.0, 5.0, 5.0]).zip(runs) {
        assert_close(number(row, "most_reads_by_one_helper"), runs);
        assert_close(number(row, "reads"), helpers * runs);
        let blocks_per_gb = 1e9 / 1024.0;
        assert_close(number(row, "reads_per_gb"), helpers * runs * blocks_per_gb);
        let rest =
            number(row, "sent_per_byte_rebuilt") + number(row, "newcomer_cpu_seconds_per_gb");
        assert_close(number(row, "repair_seconds_per_gb"), runs * 0.01 * blocks_per_gb + rest);
    }
}

#[test]
fn clay_and_less_trade_places_as_blocks_grow() {
    // Both the link and the reads are so slow that CPU time cannot change the order.
    let words = "--code clay:4+2 --code less:4+2 --seek 60s --link 100B/s --block-size 64KiB";
    let rows = rows(words);
    assert_eq!(column(&rows, "block_bytes"), [1024.0, 65536.0, 1024.0, 65536.0]);
    let seconds = column(&rows, "repair_seconds_per_gb");
    let [small_clay, large_clay, small_less, large_less] = seconds[..] else { panic!() };
    assert!(small_less < small_clay && large_clay < large_less, "{seconds:?}");

    let svg = Sandbox::new().run(&format!("{QUICK} {words} --plot -")).exits(0);
    assert!(svg.stdout().contains("block size in KiB"));
}

#[test]
fn several_losses_share_what_is_fetched() {
    let rows = rows("--lost 2 --code 4+4 --code msr:4+4,d=6 --code mbr:4+4,d=6");
    assert_eq!(column(&rows, "patterns_measured"), [28.0; 3]);
    assert_eq!(column(&rows, "patterns_possible"), [28.0; 3]);
    // The first shard rebuilt is a helper for the second, so 6 + 5 pieces are sent.
    for (row, blocks) in rows.iter().zip([4.0, 11.0 / 3.0, 11.0 / 6.0]) {
        assert_close(number(row, "sent_per_byte_rebuilt"), blocks / 2.0);
    }
    assert_eq!(column(&rows, "helpers"), [4.0, 6.0, 6.0]);
    assert!(number(&rows[1], "read_per_byte_rebuilt") <= 6.0 / 2.0, "no block is read twice");
}

#[test]
fn an_absent_helper_costs_only_the_codes_that_need_it() {
    let rows = rows("--absent 1 --code clay:4+2 --code msr:3+4,d=5 --code msr:3+4,d=6");
    assert_eq!(column(&rows, "patterns_measured"), [30.0, 42.0, 42.0]);
    for (row, blocks) in rows.iter().zip([4.0, 5.0 / 3.0, 3.0]) {
        assert_close(number(row, "sent_per_byte_rebuilt"), blocks);
    }
}

#[test]
fn default_codes_that_may_not_survive_are_left_out_aloud() {
    let ran = Sandbox::new().run(&format!("{QUICK} --lost 6")).exits(0);
    let table = ran.says("hsrc:3+4 does not always survive 6 lost shards").stdout().to_owned();
    assert!(
        table.contains("msr:6+6") && table.contains("sample of 256") && !table.contains("hsrc")
    );
}

#[test]
fn a_range_gives_a_curve() {
    let rows = rows("--code msr:3+5,d=4..7");
    assert_eq!(column(&rows, "helpers"), [4.0, 5.0, 6.0, 7.0]);
    for (row, d) in rows.iter().zip([4.0, 5.0, 6.0, 7.0]) {
        assert_close(number(row, "sent_per_byte_rebuilt"), d / (d - 2.0));
    }
    let svg = Sandbox::new().run(&format!("{QUICK} --code msr:3+5,d=4..=7 --plot -")).exits(0);
    assert_eq!(svg.stdout().matches("<circle").count(), 2 * 5);
}

#[test]
fn figures_for_each_byte_of_input_count_the_larger_shards_of_mbr() {
    let rows = rows("--code mbr:6+6,d=10 --code 6+6");
    // A stripe of 45 sub-blocks has blocks of 10.
    for (row, share) in rows.iter().zip([10.0 / 45.0, 1.0 / 6.0]) {
        for name in ["read", "sent"] {
            let rebuilt = number(row, &format!("{name}_per_byte_rebuilt"));
            assert_close(number(row, &format!("{name}_per_byte_input")), rebuilt * share);
        }
        for name in ["helper_cpu", "slowest_helper_cpu", "newcomer_cpu", "repair"] {
            let rebuilt = number(row, &format!("{name}_seconds_per_gb"));
            assert_close(number(row, &format!("{name}_seconds_per_gb_input")), rebuilt * share);
        }
    }
    assert_eq!(rows[0]["rs_repair_seconds_per_gb_input"], rows[1]["repair_seconds_per_gb_input"]);
}

#[test]
fn timings_lie_within_their_spread_and_the_run_is_described() {
    let report = report("--code msr:3+3 --kernel portable --seek 0ms");
    assert_eq!(report["kernel"], "portable");
    assert_eq!(report["reknit_version"], env!("CARGO_PKG_VERSION"));
    assert!(!report["processor"].as_str().unwrap().is_empty());

    let row = &report["codes"][0];
    let timed = row.as_object().unwrap().keys().filter_map(|key| key.strip_suffix("_low"));
    let widths = Vec::from_iter(timed.map(|name| {
        let [low, median, high] =
            ["_low", "", "_high"].map(|end| number(row, &format!("{name}{end}")));
        assert!(0.0 < low && low <= median && median <= high, "{name} in {row}");
        high - low
    }));
    assert_eq!(widths.len(), 10);
    assert!(widths.iter().any(|&width| width > 0.0), "{row}");
}

#[test]
fn bad_arguments_are_refused_with_the_cause() {
    for (words, cause) in [
        ("--code msr:6+6,d=9", "msr:6+6,d=10"),
        ("--code msr:6+6,d=9..11", "msr:6+6,d=10"),
        ("--code msr:6+6,d=10..65535", "msr:6+6,d=11"),
        ("--code msr:6+6,d=11..10", "write 10..11"),
        ("--code msr:6+6,d=10..", "only an option can be a range"),
        ("--code rs:4..8+2", "only an option can be a range"),
        ("--code 3+0", "rs:3+0 does not always survive one lost shard"),
        ("--code lrc:12+4 --lost 2 --absent 2", "at most 3"),
        ("--lost 7", "no default code survives"),
        ("--lost 0", "--lost"),
        ("--absent 256", "--absent"),
        ("--seek 8", "needs a unit"),
        ("--seek 2min", "at most 60s"),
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
