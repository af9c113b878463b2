//! `reknit plan`. The models' values are tested in the planner; these check that they get out.

use serde_json::{Value, json};

use crate::sandbox::{SHORT, Sandbox};

pub const SIX_NODES: &str = "name,availability\na,0.3\nb,0.5\nc,0.6\nd,0.8\ne,0.9\nf,0.95\n";
pub const KAD: &str = "--k 30 --parallel 4 --block-time 26s --online weibull:0.38,6300s --offline weibull:0.39,28000s";
const CHOOSE: &str = "plan choose --availability 0.95 --target 0.999999 --max-shards 24";
const FLEET: &str = "plan durability --disks 60 --racks 6 --disk-size 20TB --afr 1.5% --repair-bandwidth 10Gbit/s --target 11nines";
const COST: &str = "plan cost --availability 0.75 --target 0.999999 --k 20";

fn answer(words: &str) -> Value {
    Sandbox::new().run(&format!("{words} --json")).exits(0).says_nothing().json()
}

pub fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[test]
fn cost_marks_what_no_code_reaches() {
    let cost = answer(&format!("{COST} --bandwidth 10kB/s"));
    assert_eq!([&cost["n"], &cost["replicas"], &cost["least_d_to_beat_replication"]], [47, 10, 25]);
    assert_eq!(column(&cost["schemes"], "d"), json!([1, 20, 25, 38, 46, 20, 46, 1]));
    let specs = column(&cost["schemes"], "spec");
    assert_eq!(
        [&specs[1], &specs[2], &specs[3]],
        [&json!("rs:20+27"), &Value::Null, &json!("msr:20+27,d=38")]
    );
    assert_eq!(cost["schemes"][1]["most_objects"], 5744);
    Sandbox::new().run(COST).prints("theory only").prints("76.5%");
    // Below 2k - 2, Clay still reaches the point at d = n - 1.
    Sandbox::new().run("plan cost --availability 99% --target 99.9999% --k 20").prints("clay:20+5");
}

#[test]
fn percentages_and_fractions_mean_the_same() {
    assert_eq!(
        answer(COST),
        answer("plan cost --availability 75% --target 99,9999% -k 20 --object-size 0.12GB")
    );
}

#[test]
fn retrieval_finds_n_for_a_slowdown() {
    assert_eq!(answer(&format!("plan retrieval {KAD} --slowdown 5"))["n"], 170);
    Sandbox::new()
        .run(&format!("plan retrieval {KAD} --n 170"))
        .exits(0)
        .prints("76.1%")
        .prints("3.47 min");
}

#[test]
fn place_and_exchange_keep_the_nodes_names() {
    let sandbox = Sandbox::new();
    sandbox.write("nodes.csv", SIX_NODES);
    let placed = sandbox.run("plan place nodes.csv --target 0.99 --blocks 60 --json").json();
    assert_eq!(placed["placements"]["proportional"]["blocks"], json!([5, 7, 9, 12, 13, 14]));
    assert_eq!(placed["placements"]["proportional"]["spec"], "rs:21+39");
    sandbox.run("plan place nodes.csv --k 4 --blocks 6").prints("71.85%");

    let peers = b"name,availability\nw,0.9\nx,0.3\ny,0.7\nz,0.5";
    let exchange = "plan exchange - --target 0.999999 --clusters 4 --n 100";
    sandbox.run_on(peers, exchange).exits(0).prints("-6.568").prints("1.564").prints("1.033");
    let terms = sandbox.run_on(peers, &format!("{exchange} --json")).json();
    assert_eq!(column(&terms["clusters"], "nodes"), json!([["x"], ["z"], ["y"], ["w"]]));
}

#[test]
fn retrieval_says_whether_repair_outruns_loss() {
    let with = |lifetime| format!("plan retrieval {KAD} --n 170 --d 40 --lifetime {lifetime}");
    let repair = answer(&with("1y"))["repair"].take();
    let mean = repair["formula"]["mean_seconds"].as_f64().unwrap();
    assert!((repair["shortest_lifetime_seconds"].as_f64().unwrap() / mean - 170.0).abs() < 1e-9);
    assert_eq!(repair["outruns_loss"], true);
    Sandbox::new().run(&with("1d")).exits(0).prints("will be lost");
}

#[test]
fn retrieval_fits_a_trace() {
    let words = "plan retrieval -k 2 -n 4 --block-time 1s --trace -";
    let row = |i: u32| format!("a,{},{}\n", 100 * i, 100 * i + 20 + 10 * (i % 3));
    let trace =
        String::from_iter(["node,start,end\n".to_owned()].into_iter().chain((0..60).map(row)));
    let found = Sandbox::new().run_on(trace.as_bytes(), &format!("{words} --json")).json();
    assert!((found["availability"].as_f64().unwrap() - 0.3).abs() < 0.01);
    Sandbox::new().run_on(trace.as_bytes(), words).prints("weibull:");
    Sandbox::new().run_on(b"node,start,end\na,0,9", words).exits(2).says("a fit needs");
}

#[test]
fn place_keeps_to_real_codes_unless_told() {
    for (nodes, blocks) in [(6, 60), (60, 240), (300, 256)] {
        let list = format!("availability\n{}", "0.9\n".repeat(nodes));
        let found =
            Sandbox::new().run_on(list.as_bytes(), "plan place - --target 0.99 --json").json();
        assert_eq!(found["blocks"], blocks);
        assert!(found["placements"]["searched"]["spec"].is_string());
    }
}

#[test]
fn spread_names_the_best_for_each() {
    let spread = answer("plan spread --nodes 30 --budget 6 --accessed 5");
    assert_eq!([&spread["best_for_recovery"], &spread["best_for_service"]], [5, 1]);
    Sandbox::new().run("plan spread --nodes 30 --budget 3 --failure 30%").prints("1.8108");
}

#[test]
fn recommendations_fit_a_screen_and_end_with_a_command_that_works() {
    let wide = "plan choose --availability 0.75 --target 0.999999 --max-shards 47";
    for words in [FLEET, CHOOSE, wide] {
        let sandbox = Sandbox::with_input(SHORT);
        let ran = sandbox.run(words).exits(0);
        assert!(ran.stdout().lines().count() <= 25, "{}", ran.stdout());
        let command = ran.stdout().lines().last().unwrap().trim().strip_prefix("reknit ").unwrap();
        sandbox.run(&command.replace("FILE", "f")).exits(0);
        sandbox.assert_decodes("f.shards");
    }
}

#[test]
fn durability_recommends_for_a_fleet() {
    let found = answer(FLEET);
    assert_eq!(
        [&found["recommended"], &found["spare_after_rack"]],
        [&json!("clay:20+4"), &json!(0)]
    );
    assert_eq!(found["usable_bytes"], 1e15);
    let loss = |code: &Value, field: &str| code[field].as_f64().unwrap();
    assert!((loss(&found, "fleet_annual_loss") / loss(&found, "annual_loss") - 2.5).abs() < 1e-9);
    // Only the first of its rebuilds is quicker than Reed-Solomon's.
    let usual = found["compared"].as_array().unwrap().last().unwrap();
    assert!((loss(usual, "annual_loss") / loss(&found, "annual_loss") - 20.0 / 5.75).abs() < 0.02);
    assert!(answer(&format!("{FLEET} --spare 1"))["spare_after_rack"].as_u64() >= Some(1));
}

#[test]
fn durability_judges_a_code_and_offers_no_command_for_a_bad_one() {
    let words = "plan durability --code rs:17+3 --afr 0.405% --rebuild 6.5d";
    let ran = |more: &str| Sandbox::new().run(&format!("{words} {more}")).exits(0);
    ran("").prints("2.94e-11 (10.5 nines)").prints("7.35e-12").prints("reknit encode");
    for (more, flaw) in [("--target 11nines", "misses the target"), ("--racks 6", "take it out")] {
        assert!(!ran(more).prints(flaw).stdout().contains("reknit encode"));
    }
}

#[test]
fn choose_keeps_the_traffic_with_every_helper_beside_the_expected() {
    let words = "plan choose --availability 99% --target 6nines --max-shards 14 --racks 5";
    let found = answer(words);
    let clay = &found["codes"][0];
    assert_eq!([&clay["spec"], &clay["repair_shards"]], [&json!("clay:10+4"), &json!(3.25)]);
    assert!((clay["expected_repair_shards"].as_f64().unwrap() - 4.08).abs() < 0.005);
    assert_eq!([&clay["spare_after_rack"], &found["fewer_reads"]["repair_reads"]], [1.0, 13.0]);
    let all = Sandbox::new().run(&format!("{words} --all"));
    let specs = column(&found["codes"], "spec");
    assert!(specs.as_array().unwrap().iter().all(|s| all.stdout().contains(s.as_str().unwrap())));
}

#[test]
fn choose_lists_codes_that_meet_the_target_and_trade_storage_for_repair() {
    for families in ["rs,lrc,hsrc,msr,mbr,clay", "rs,lrc", "hsrc", "less"] {
        let found = answer(&format!(
            "plan choose --availability 99% --target 0.999999 --max-shards 16 --families {families}"
        ));
        let codes = found["codes"].as_array().unwrap();
        let number = |code: &Value, field: &str| code[field].as_f64().unwrap();
        assert!(
            codes
                .iter()
                .all(|code| number(code, "unreadable") <= 1.000001e-6 && number(code, "n") <= 16.0)
        );
        assert!(codes.is_sorted_by(|a, b| {
            number(a, "redundancy") < number(b, "redundancy")
                && number(a, "expected_repair_shards") > number(b, "expected_repair_shards")
        }));
        let last_family = families.rsplit(',').next().unwrap();
        assert!(codes.iter().any(|code| code["spec"].as_str().unwrap().starts_with(last_family)));
    }
}

#[test]
fn choose_counts_the_sets_that_really_decode() {
    // Seven shards of which any three decode would reach 99.98%, but 7 of hsrc:3+4's triples do not.
    let choose = |target| {
        let words = "plan choose --availability 0.9 --max-shards 7 --families hsrc --json --target";
        Sandbox::new().run(&format!("{words} {target}")).json()["recommended"].take()
    };
    assert_eq!([choose("99.9%"), choose("99.95%")], ["hsrc:3+4", "hsrc:2+5"]);
}

#[test]
fn choose_pays_a_little_storage_for_much_cheaper_repairs() {
    // Three parity shards are enough, but Clay with three stops at 21 shards.
    let words = "plan choose --availability 99.9% --target 99.999995%";
    assert_eq!(answer(words)["recommended"], "clay:18+3");
    let least_storage = answer(&format!("{words} --repair-worth 0"));
    assert_eq!(least_storage["recommended"], "less:21+3,sub-blocks=3");
}

#[test]
fn choose_measures_on_request() {
    let found = answer("plan choose --availability 0.9 --target 0.99 --max-shards 2 --measure");
    assert!(found["codes"][0]["measured"]["encode_bytes_per_second"].as_f64().unwrap() > 0.0);
}

#[test]
fn impossible_targets_give_the_best_that_can_be_reached() {
    let sandbox = Sandbox::new();
    let choose = "plan choose --availability 50% --target 99.9999% --max-shards 4";
    sandbox.run(choose).exits(2).says("rs:1+3").says("93.75%").says("20 nodes");
    sandbox.run_on(b"availability\n0.5\n0.5", "plan place - --target 0.99").exits(2).says("75%");
    sandbox.run(&format!("plan retrieval {KAD} --slowdown 0.5")).exits(2).says("cannot be met");
}

#[test]
fn bad_and_huge_requests_are_refused_with_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("nodes.csv", SIX_NODES);
    for (words, cause) in [
        ("cost --availability 95 --target 0.99 --k 3", "write 95%"),
        ("cost --availability 0.9 --target 0.99 --k 1e9", "the limit is 100000"),
        ("cost --availability 0.9 --target 0.99 --k 3 --d 99", "d = 99"),
        ("cost --availability 0.9 --target 0.99 --k 8 --nodes 6", "the most that fits is --k 3"),
        ("choose --availability 0.9 --target 0.99 --racks 1", "failure of 1 of 1 rack"),
        ("durability --afr 1% --rebuild 1d --target 30nines --disks 4", "the best, rs:1+3"),
        ("durability --afr 1% --rebuild 1d --code rs:10+4 --disks 6", "but there are 6"),
        ("durability --afr 1% --rebuild 1d --code rs:4+2 --disks 6 --racks 7", "in 7 racks"),
        ("durability --afr 1% --rebuild 1d --code rs:4+2 --families lrc", "cannot be used with"),
        ("durability --afr 1% --rebuild 1d --target 9nines --disks 1", "at least 2"),
        ("durability --afr 1% --rebuild 1d --target 100%", "below 100%"),
        ("durability --afr 1% --rebuild 1d --target 11", "\"11 nines\""),
        ("durability --afr 0 --rebuild 1d --code rs:4+2", "above zero"),
        ("durability --afr 1% --repair-bandwidth 1Gbit/s --code rs:4+2", "--disk-size"),
        ("durability --afr 1% --rebuild 1d --code lrc:60+20,groups=4", "too many loss patterns"),
        ("retrieval --k 3 --n 5 --block-time 26s --d 5", "d = 5"),
        ("choose --availability 0.9 --target 0.99 --max-shards 300", "limit of 256"),
        ("place nodes.csv --target 0.9 --blocks 1e9", "the limit is 1000000"),
        ("place nodes.csv --target 0.9 --plot nodes.csv", "end in .svg"),
        ("exchange nodes.csv --target 0.9 --clusters 7", "there are 6"),
        ("spread --nodes 1e6 --budget 2 --accessed 5", "the limit is 5000"),
        ("retrieval --k 3 --n 5 --block-time 26", "needs a unit"),
    ] {
        sandbox.run(&format!("plan {words}")).exits(2).says(cause);
    }
    sandbox.run("plan place absent.csv --target 0.9").exits(4).says("absent.csv");
}

#[test]
fn every_model_draws_its_curves() {
    let sandbox = Sandbox::new();
    sandbox.write("nodes.csv", SIX_NODES);
    for (words, title) in [
        (FLEET, "If rebuilds are faster"),
        (CHOOSE, "Codes that reach"),
        (COST, "Repair bandwidth"),
        (&format!("plan retrieval {KAD} --n 170"), "Reading 30 of 170"),
        ("plan place nodes.csv --target 0.99", "Blocks on each node"),
        ("plan exchange nodes.csv --target 0.99 --clusters 3", "contributes"),
        ("plan spread --nodes 30 --budget 6 --accessed 5", "Service"),
    ] {
        sandbox.run(&format!("{words} --plot out.svg")).exits(0);
        let svg = String::from_utf8(sandbox.read("out.svg")).unwrap();
        assert!(svg.contains(title) && svg.contains("stroke=\"#0072B2\""), "{words}");
    }
}
