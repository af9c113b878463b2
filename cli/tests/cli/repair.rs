use std::fs;

use serde_json::json;

use crate::sandbox::{CODES, LONG, SHORT, Sandbox, shard};

#[test]
fn every_code_gets_its_shards_back_byte_for_byte() {
    for code in CODES {
        let sandbox = Sandbox::encoded(code, LONG);
        let original = sandbox.snapshot("f.shards");
        sandbox.remove(shard(0));
        sandbox.damage_first_block(shard(2));
        sandbox.edit(shard(5), |bytes| bytes.truncate(bytes.len() - 1000));
        let set = sandbox.run("repair f.shards --json").exits(0).says_nothing().first_set();
        assert_eq!(sandbox.snapshot("f.shards"), original, "{code}");
        assert_eq!(set["rebuilt"][0]["was"], "missing");
        assert_eq!(set["rebuilt"][1]["was"], "damaged");
        sandbox.run("repair f.shards").exits(0).prints("nothing to repair");
    }
}

#[test]
fn reports_the_traffic_of_the_cheapest_route() {
    let shards_moved = [
        ("rs:6+6", 6.0),
        ("msr:6+6,d=10", 2.0),
        ("mbr:6+6,d=10", 1.0),
        ("hsrc:3+4", 2.0),
        ("clay:10+4", 3.25),
        ("lrc:12+4,groups=2", 6.0),
    ];
    for (code, expected) in shards_moved {
        let sandbox = Sandbox::encoded(code, LONG);
        sandbox.remove(shard(1));
        let set = sandbox.run("repair f.shards --missing-only --json").exits(0).first_set();
        let moved = set["bytes_sent"].as_f64().unwrap() / sandbox.read(shard(1)).len() as f64;
        assert!((0.95..=1.0).contains(&(moved / expected)), "{code} moved {moved} shards");
        assert_eq!(set["bytes_verified"], 0);
    }
}

#[test]
fn missing_only_leaves_damage_and_says_so() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = sandbox.read(shard(0));
    sandbox.remove(shard(0));
    sandbox.damage_first_block(shard(1));
    sandbox.run("repair f.shards --missing-only").exits(0).says("f.001.rk: 1 damaged block");
    assert_eq!(sandbox.read(shard(0)), original);
    sandbox.run("verify f.shards").exits(1);
}

#[test]
fn missing_shards_go_to_the_emptiest_folder() {
    let sandbox = Sandbox::with_input(SHORT);
    sandbox.run("encode f --code 4+2 --out a --out b --out c").exits(0);
    let (a, b, c) = (sandbox.snapshot("a"), sandbox.snapshot("b"), sandbox.snapshot("c"));
    fs::remove_dir_all(sandbox.path("b")).unwrap();
    fs::create_dir(sandbox.path("new")).unwrap();
    sandbox.run("repair a c new").exits(0).says_nothing();
    assert_eq!(sandbox.snapshot("new"), b);

    sandbox.remove("a/f.003.rk");
    sandbox.remove("c/f.002.rk");
    sandbox.run("repair a new c").exits(0);
    assert_eq!((sandbox.snapshot("a"), sandbox.snapshot("c")), (a, c));

    // A folder that is gone may be a disk that is not mounted, so it is not created.
    sandbox.run("repair a b c").exits(0).says("cannot open b").says("would lose the data");
    assert!(!sandbox.exists("b"));
}

#[test]
fn out_takes_the_missing_shards_and_damaged_ones_stay() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = sandbox.snapshot("f.shards");
    sandbox.remove(shard(0));
    sandbox.damage_first_block(shard(1));
    for _ in 0..2 {
        sandbox.run("repair f.shards --out new").exits(0);
        assert_eq!(sandbox.list("new"), ["f.000.rk"]);
    }
    sandbox.rename("new/f.000.rk", shard(0));
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[test]
fn shards_named_one_by_one_are_rebuilt_beside_them() {
    let sandbox = Sandbox::encoded("rs:2+2", SHORT);
    let original = sandbox.snapshot("f.shards");
    sandbox.remove(shard(0));
    sandbox.run(&format!("repair {} {}", shard(2), shard(3))).exits(0);
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[test]
fn whatever_is_in_the_way_is_moved_aside() {
    let sandbox = Sandbox::encoded("rs:2+4", SHORT);
    let original: Vec<Vec<u8>> = (0..4).map(|index| sandbox.read(shard(index))).collect();
    sandbox.write(shard(0), "someone's notes");
    sandbox.write(shard(0) + ".aside", "older notes");
    sandbox.make_newer(shard(1));
    let newer = sandbox.read(shard(1));
    sandbox.remove(shard(2));
    sandbox.write(shard(2) + "/inner", "in a folder");
    sandbox.write(shard(3), "");

    let ran = sandbox.run("repair f.shards --json").exits(0).says("was in the way");
    assert_eq!(ran.first_set()["rebuilt"][0]["moved_aside"], shard(0) + ".aside.2");
    assert_eq!(sandbox.read(shard(0) + ".aside"), b"older notes");
    assert_eq!(sandbox.read(shard(0) + ".aside.2"), b"someone's notes");
    assert_eq!(sandbox.read(shard(1) + ".aside"), newer);
    assert_eq!(sandbox.read(shard(2) + ".aside/inner"), b"in a folder");
    assert_eq!((0..4).map(|index| sandbox.read(shard(index))).collect::<Vec<_>>(), original);
}

#[test]
fn a_renamed_shard_keeps_its_new_name() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let (two, three) = (sandbox.read(shard(2)), sandbox.read(shard(3)));
    sandbox.rename(shard(3), shard(2));
    sandbox.run("repair f.shards").exits(0);
    assert_eq!(sandbox.read(shard(2)), three);
    assert_eq!(sandbox.read("f.shards/f.002-2.rk"), two);
    sandbox.run("verify f.shards").exits(0);
}

#[test]
fn a_shard_without_either_header_is_mended_in_place() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    let original = sandbox.snapshot("f.shards");
    sandbox.edit(shard(3), |bytes| {
        bytes[..96].fill(0);
        bytes.truncate(bytes.len() - 96);
    });
    sandbox.run("repair f.shards").exits(0).prints("rebuilt damaged shard 3");
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[test]
fn damaged_copies_complete_each_other() {
    let sandbox = Sandbox::encoded("rs:2+1", LONG);
    sandbox.remove(shard(2));
    let original = sandbox.read(shard(1));
    sandbox.write("f.shards/copy", &original);
    sandbox.damage_first_block(shard(1));
    sandbox.damage_last_block("f.shards/copy");
    sandbox.assert_decodes("f.shards");
    sandbox.run("repair f.shards").exits(0);
    assert!(sandbox.read(shard(1)) == original && sandbox.read("f.shards/copy") == original);
}

#[test]
fn leaves_a_lost_set_as_it_is() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    sandbox.write(shard(0), "in the way");
    (1..3).for_each(|index| sandbox.damage_last_block(shard(index)));
    let before = sandbox.snapshot("f.shards");
    sandbox.run("repair f.shards").exits(3).prints("not rebuilt: shards 0-2");
    assert_eq!(sandbox.snapshot("f.shards"), before);
}

#[test]
fn rebuilds_what_it_can_of_a_lost_set() {
    let sandbox = Sandbox::encoded("lrc:4+3,groups=2", SHORT);
    let original = sandbox.read(shard(0));
    // Shard 0 follows from its group. The other group is down to its parity.
    [0, 2, 3, 6].into_iter().for_each(|index| sandbox.remove(shard(index)));
    let set = sandbox.run("repair f.shards --json").exits(3).first_set();
    assert_eq!(sandbox.read(shard(0)), original);
    assert_eq!(set["not_rebuilt"], json!([2, 3, 6]));
}

#[test]
fn a_folder_that_cannot_be_written_does_not_stop_the_rest() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = sandbox.read(shard(1));
    sandbox.remove(shard(0));
    sandbox.damage_first_block(shard(1));
    sandbox.run("repair f.shards --out f/below-a-file").exits(4).prints("not rebuilt: shard 0");
    assert_eq!(sandbox.read(shard(1)), original);
}
