//! Several sets in one place.

use crate::sandbox::{SHORT, Sandbox, noise, shard};

/// Encodes other data under `name` into `folder`, and returns the set's id.
fn add_set(sandbox: &Sandbox, name: &str, folder: &str) -> String {
    let ran = sandbox
        .run_on(&noise(SHORT, 2), &format!("encode - --name {name} -c 4+2 -o {folder} --json"));
    ran.exits(0).json()["set"].as_str().unwrap().to_owned()
}

fn id_of(sandbox: &Sandbox, path: &str) -> String {
    sandbox.run(&format!("info {path} --json")).exits(0).json()["set"].as_str().unwrap().to_owned()
}

#[test]
fn decode_lists_the_sets_and_never_guesses() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let (id, stale) = (id_of(&sandbox, &shard(0)), add_set(&sandbox, "f", "stale"));
    sandbox.rename("stale/f.000.rk", shard(0));

    let ran = sandbox.run("decode f.shards --out g").exits(2).says("--set");
    let row = |id: &str| ran.stderr().lines().find(|line| line.starts_with(id)).unwrap();
    assert!(row(&id).contains("5 of 6") && row(&id).ends_with("yes"));
    assert!(row(&stale).contains("1 of 6") && row(&stale).ends_with("no"));
    assert!(!sandbox.exists("g"));

    sandbox.assert_decodes(&format!("f.shards --set {id}"));
    sandbox.assert_decodes(&format!("f.shards stale --set {}", id[..12].to_uppercase()));
    sandbox.run(&format!("decode f.shards --set {stale} --out g")).exits(3);
    sandbox.run("decode f.shards --set 00000000000000").exits(2).says("no set's id").says(&id);
    sandbox.run("decode f.shards --set f.shards").exits(2).says("hexadecimal");
}

#[test]
fn verify_and_repair_take_each_set_in_turn() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let other = add_set(&sandbox, "g", "f.shards");
    let original = sandbox.snapshot("f.shards");
    sandbox.remove("f.shards/g.004.rk");
    let json = sandbox.run("verify f.shards --json").exits(1).json();
    assert_eq!([&json["sets"][0]["state"], &json["sets"][1]["state"]], ["intact", "recoverable"]);

    sandbox.run("verify f.shards").exits(1).prints("2 sets: 1 intact, 1 recoverable");

    sandbox.remove(shard(1));
    sandbox.run(&format!("repair f.shards --set {other}")).exits(0);
    assert!(!sandbox.exists(shard(1)));
    sandbox.remove("f.shards/g.000.rk");
    sandbox.run("repair f.shards").exits(0);
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[test]
fn a_lost_set_does_not_stop_the_next() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    add_set(&sandbox, "g", "f.shards");
    (0..3).for_each(|index| sandbox.remove(shard(index)));
    sandbox.remove("f.shards/g.004.rk");
    sandbox.run("repair f.shards").exits(3);
    assert!(sandbox.exists("f.shards/g.004.rk"));
}

#[test]
fn a_shard_does_not_go_to_another_files_own_folder() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    add_set(&sandbox, "g", "g.shards");
    sandbox.remove(shard(1));
    add_set(&sandbox, "f", "yesterday");
    sandbox.run("repair yesterday f.shards g.shards").exits(0).says_nothing();
    assert!(sandbox.exists(shard(1)));
}

#[test]
fn a_shard_that_one_set_moves_aside_is_repaired_where_it_went() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    add_set(&sandbox, "f", "other");
    let (own, foreign) = (sandbox.read(shard(3)), sandbox.read("other/f.003.rk"));
    sandbox.rename("other/f.003.rk", shard(3));
    sandbox.damage_first_block(shard(3));
    sandbox.run("repair f.shards other --out f.shards").exits(0);
    assert_eq!(sandbox.read(shard(3)), own);
    assert_eq!(sandbox.read(shard(3) + ".aside"), foreign);
    sandbox.run("verify f.shards other").exits(0);
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let id = id_of(&sandbox, &shard(0));
    add_set(&sandbox, "f", "newer");
    (0..6).for_each(|index| sandbox.make_newer(format!("newer/f.{index:03}.rk")));
    for command in ["decode newer", "verify newer", "repair newer", "info newer/f.000.rk"] {
        sandbox.run(command).exits(3).says("format version 2");
    }
    sandbox.run("decode f.shards newer --out g").exits(2).says("format version 2").says("--set");
    sandbox.assert_decodes(&format!("f.shards newer --set {id}"));
}
