//! `encode --min-shards`. `.ci/crashes` also fails it at each write, sync and rename.

use serde_json::json;

use crate::sandbox::{SHORT, Sandbox};

const ENCODE: &str = "encode f --code 4+2 --out a --out b/disk --out c";

/// With a file where a folder should be.
fn with_a_dead_place() -> Sandbox {
    let sandbox = Sandbox::with_input(SHORT);
    sandbox.write("b", "not a folder");
    sandbox
}

#[test]
fn an_encode_goes_on_without_a_place_and_a_rerun_fills_it() {
    let sandbox = with_a_dead_place();
    let ran = sandbox.run(&format!("{ENCODE} --min-shards 4 --json")).exits(1);
    let json = ran.says("shards 1, 4 could not be stored").says("b/disk").json();
    assert_eq!(json["missing"], json!([1, 4]));
    assert!(json["shards_written"] == 4 && json["spare_losses"] == 0, "{json}");
    sandbox.assert_decodes("a c");
    sandbox.run(&format!("{ENCODE} --min-shards 4")).exits(1).prints("4 shards of").prints("a, c");

    sandbox.remove("b");
    let json = sandbox.run(&format!("{ENCODE} --min-shards 4 --json")).exits(0).json();
    assert_eq!(json["shards_written"], 2);
    sandbox.run("verify a b/disk c").exits(0);
}

#[test]
fn too_few_places_leave_no_shards() {
    let sandbox = with_a_dead_place();
    sandbox.run(ENCODE).exits(4).says("b/disk");
    sandbox.run(&format!("{ENCODE} --min-shards 5")).exits(4).says("without shards 1, 4");
    assert!(sandbox.list("a").is_empty() && sandbox.list("c").is_empty());
    for count in [3, 7] {
        sandbox.run(&format!("{ENCODE} --min-shards {count}")).exits(2).says("must be 4 to 6");
    }
}

#[test]
fn enough_shards_are_not_enough_unless_they_decode() {
    let sandbox = with_a_dead_place();
    let encode = "encode f --code lrc:4+3,groups=2 --min-shards 4";
    // Both data shards of one group, and the global parity.
    sandbox.run(&format!("{encode} -o b -o b -o a -o a -o a -o a -o b")).exits(4).says("too few");
    assert!(sandbox.list("a").is_empty());
}

#[test]
fn other_data_in_the_way_is_never_passed_over() {
    let sandbox = Sandbox::with_input(SHORT);
    sandbox.run(ENCODE).exits(0);
    sandbox.edit("a/f.000.rk", |bytes| bytes[500] ^= 1);
    sandbox.remove("c/f.002.rk");
    sandbox.run(&format!("{ENCODE} --min-shards 4")).exits(2).says("other data");
    assert!(!sandbox.exists("c/f.002.rk"));
}
