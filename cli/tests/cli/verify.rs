use serde_json::json;

use crate::sandbox::{LONG, SHORT, Sandbox, shard};

#[test]
fn counts_down_the_losses_that_the_data_can_take() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.run("verify f.shards").exits(0).prints("can take 2 losses").says_nothing();
    sandbox.remove(shard(1));
    sandbox.run("verify f.shards").exits(1).prints("missing: shard 1").prints("1 more loss");
    sandbox.damage_first_block(shard(4));
    let ran = sandbox.run("verify f.shards").exits(1).says("reknit repair");
    ran.prints("damaged: shard 4, f.shards/f.004.rk").prints("no more losses");
    sandbox.remove(shard(0));
    let set = sandbox.run("verify f.shards --json").exits(3).first_set();
    assert_eq!(set["state"], "unrecoverable");
    assert_eq!(set["spare_losses"], json!(null));
    assert_eq!(set["first_lost_stripe"], 0);
}

#[test]
fn names_each_kind_of_fault_and_changes_nothing() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    sandbox.edit(shard(0), |bytes| bytes[20] ^= 1);
    sandbox.edit(shard(1), |bytes| *bytes.iter_mut().nth_back(100).unwrap() ^= 1);
    sandbox.damage_first_block(shard(2));
    sandbox.edit(shard(3), |bytes| bytes.truncate(bytes.len() - 1000));
    sandbox.edit(shard(4), |bytes| bytes.push(0));
    sandbox.write("f.shards/notes", "stray");
    let before = sandbox.snapshot("f.shards");

    let ran = sandbox.run("verify f.shards --json").exits(1);
    let set = ran.first_set();
    for (index, kind) in ["header", "trailer", "blocks", "truncated", "extended"].iter().enumerate()
    {
        assert_eq!(set["damaged"][index]["path"], shard(index));
        assert_eq!(set["damaged"][index]["faults"][0]["kind"], *kind);
    }
    assert_eq!(set["intact"], json!([{ "shard": 5, "path": shard(5) }]));
    assert_eq!(set["spare_losses"], 1);
    assert_eq!(ran.json()["ignored"][0]["path"], "f.shards/notes");
    assert_eq!(sandbox.snapshot("f.shards"), before);
}

#[test]
fn a_duplicate_does_not_stand_in_for_a_missing_shard() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.write(shard(2), sandbox.read(shard(3)));
    sandbox
        .run("verify f.shards")
        .exits(1)
        .prints("missing: shard 2")
        .prints("5 of 6 shards intact");
}

#[test]
fn a_file_named_twice_is_read_once() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let ran = sandbox.run(&format!("verify f.shards ./f.shards/ {} --json", shard(0))).exits(0);
    assert_eq!(ran.first_set()["intact"].as_array().unwrap().len(), 6);
}
