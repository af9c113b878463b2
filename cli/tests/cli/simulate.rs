//! `reknit simulate`.

use serde_json::{Value, json};

use crate::plan::{KAD, column};
use crate::sandbox::Sandbox;

fn quick_simulations() -> [String; 3] {
    [
        format!("simulate retrieval {KAD} --n 170 --runs 300"),
        "simulate churn --d 20,38 --objects 300 --duration 3d --runs 2".to_owned(),
        "simulate insert --runs 4".to_owned(),
    ]
}

#[test]
fn the_seed_decides_and_the_threads_do_not() {
    for words in quick_simulations() {
        let result = |more: &str| {
            let mut result = Sandbox::new().run(&format!("{words} --json {more}")).exits(0).json();
            result["seed"].take();
            result
        };
        let first = result("--seed 5 --threads 1");
        assert_eq!(first, result("--seed 5 --threads 3"), "{words}");
        assert_ne!(first, result("--seed 6"), "{words}");
    }
}

#[test]
fn tables_have_intervals_and_plots_have_points() {
    for words in quick_simulations() {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("{words} --plot out.svg")).exits(0).says_nothing().prints(" ± ");
        assert!(
            String::from_utf8(sandbox.read("out.svg")).unwrap().matches("<circle").count() > 10
        );
    }
}

#[test]
fn churn_sweeps_both_kinds_and_fills_half_the_upload() {
    let words = "simulate churn --d 20,37-38 --duration 1h --runs 2 --json";
    let results = &Sandbox::new().run(words).exits(0).json()["results"];
    assert_eq!(column(results, "d"), json!([20, 37, 38, 20, 37, 38]));
    assert_eq!([&results[0]["objects"], &results[1]["spec"]], [&json!(5744), &Value::Null]);
    assert_eq!(results[5]["spec"], "mbr:20+27,d=38");
}

#[test]
fn insert_compares_sixteen_policies_on_a_trace() {
    let trace = b"node,start,end\nonly,0,3600";
    let words = "simulate insert --trace - --runs 2 --min-upload 1Gbit/s --max-upload 1Gbit/s";
    let result = Sandbox::new().run_on(trace, &format!("{words} --json")).exits(0).json();
    assert_eq!(result["policies"].as_array().unwrap().len(), 16);
    let best = result["best"]["throughput_change"]["value"].as_f64().unwrap();
    assert!((best - 4.0 / 3.0).abs() < 0.01, "{best}");
}

#[test]
fn bad_and_huge_requests_are_refused_with_the_cause() {
    for (words, cause) in [
        ("churn --duration 100y", "the limit is"),
        ("churn --d 47", "from 20 to 46"),
        ("churn --d 1-1e15", "the limit is 1000"),
        ("churn --nodes 40", "more than 40 nodes"),
        ("insert --code rs:3+4", "only an HSRC"),
        ("insert --code hsrc:8+247", "the limit is"),
        ("insert --runs 1", "at least 2 runs"),
        ("retrieval --k 3 --n 100k --block-time 1s --runs 1M", "the limit is"),
    ] {
        Sandbox::new().run(&format!("simulate {words}")).exits(2).says(cause);
    }
}
