//! `--name` and `--recursive`.

use std::fs;

use crate::sandbox::{SHORT, Sandbox, noise, shard};

/// With `f` and `g` dealt over three folders in `pool`, beside one that holds something else.
fn pool() -> Sandbox {
    let sandbox = Sandbox::with_input(SHORT);
    sandbox.write("g", noise(SHORT, 2));
    sandbox.write("pool/albums/photo", "not a shard");
    for name in ["f", "g"] {
        sandbox.run(&format!("encode {name} -c 2+1 -o pool/0 -o pool/1 -o pool/deep/2")).exits(0);
    }
    sandbox
}

#[test]
fn sub_folders_are_searched_only_on_request_and_hinted_at_otherwise() {
    let sandbox = pool();
    for command in ["decode", "verify", "repair"] {
        sandbox.run(&format!("{command} pool")).exits(3).says("--recursive").says("0?");
    }
    sandbox.rename("pool/deep/2/f.002.rk", "pool/deep/2/renamed");
    sandbox.remove("pool/deep/2/g.002.rk");
    sandbox.run("verify pool/deep").exits(3).says("--recursive");
    assert!(!sandbox.run("verify pool/albums").exits(3).stderr().contains("--recursive"));

    sandbox.run("verify pool pool/0 --recursive").exits(1).prints("2 sets: 1 intact");
    sandbox.run("decode pool --recursive").exits(2).says("--name NAME or --set");
    sandbox.assert_decodes("pool --recursive --name f");
}

#[test]
fn a_recursive_repair_puts_shards_only_among_their_own_or_in_a_named_folder() {
    let sandbox = pool();
    let original = sandbox.snapshot("pool/1");
    fs::remove_dir_all(sandbox.path("pool/1")).unwrap();
    fs::create_dir(sandbox.path("pool/new")).unwrap();
    sandbox.run("repair pool pool/new --recursive").exits(0).says_nothing();
    assert_eq!(sandbox.snapshot("pool/new"), original);

    fs::remove_dir_all(sandbox.path("pool/new")).unwrap();
    sandbox.run("repair pool --recursive").exits(0).says("would lose the data");
    assert_eq!(sandbox.list("pool"), ["0", "albums", "deep"]);
    assert_eq!(sandbox.list("pool/albums"), ["photo"]);
    assert_eq!(sandbox.list("pool/deep"), ["2"]);
    sandbox.run("verify pool --recursive").exits(0);
}

#[cfg(unix)]
#[test]
fn links_to_folders_are_followed_only_if_named() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.shell("mkdir links && ln -s ../f.shards links/disk && ln -s . links/loop").exits(0);
    sandbox.run("verify links --recursive").exits(3).says("did you mean links/disk? Links");
    sandbox.assert_decodes("links/disk --recursive");
}

#[test]
fn a_name_leaves_other_inputs_shards_alone() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.run("encode f --code 4+2 --name f.001 --out f.shards").exits(0);
    sandbox.run("encode f --code 4+2 --name g --out g.shards").exits(0);
    sandbox.make_newer("f.shards/f.001.000.rk");
    sandbox.rename("f.shards/f.001.001.rk", "f.shards/another's, renamed");
    sandbox.rename(shard(0), "f.shards/its own, renamed");
    sandbox.run("verify f.shards --name f").exits(0).says_nothing().prints("6 of 6");
    sandbox.assert_decodes("f.shards g.shards --name f");
    sandbox.run("verify g.shards --name h").exits(3).says("no shards of h").says("shards of g");

    // Another input's own folder is no place for its shards, however the set is chosen.
    let set = sandbox.run("verify f.shards --name f --json").first_set();
    for choice in ["--name f".to_owned(), format!("--set {}", set["set"].as_str().unwrap())] {
        sandbox.remove(shard(1));
        sandbox.run(&format!("repair f.shards g.shards {choice}")).exits(0);
        assert!(sandbox.exists(shard(1)) && !sandbox.exists("f.shards/f.001.001.rk"));
    }
}
