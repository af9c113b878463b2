use serde_json::{Value, json};

use crate::sandbox::{CODES, LONG, SHORT, Sandbox, shard};

#[test]
fn a_range_costs_only_the_blocks_that_hold_it() {
    for code in CODES {
        let sandbox = Sandbox::encoded(code, LONG);
        let input = sandbox.read("f");
        let json =
            sandbox.run("decode f.shards --offset 1MB --length 9 -o g --json").exits(0).json();
        assert_eq!(sandbox.read("g"), input[1_000_000..][..9], "{code}");
        assert!(json["input_bytes"] == LONG && json["bytes_written"] == 9, "{json}");
        assert!((9..LONG as u64 / 4).contains(&json["bytes_read"].as_u64().unwrap()), "{json}");
        assert!((1..9).contains(&json["requests"].as_u64().unwrap()), "{json}");

        sandbox.remove(shard(0));
        for (options, range) in [
            ("--offset 1K", 1024..LONG),
            ("--length 700kB", 0..700_000),
            ("--offset 5 --length 0", 5..5),
            ("--offset 1600001", LONG..LONG),
        ] {
            let ran = sandbox.run(&format!("decode f.shards {options} --out -")).exits(0);
            assert!(ran.0.stdout == input[range], "{code} {options}");
        }
    }
}

#[test]
fn a_range_past_the_end_is_refused() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let huge = "--offset 18446744073709000000 --length 18446744073709000000";
    for range in ["--offset 5004", "--offset 5000 --length 4", "--length 1MB --salvage", huge] {
        sandbox.run(&format!("decode f.shards {range} --out g")).exits(2).says("5003 bytes");
        assert!(!sandbox.exists("g"));
    }
}

#[test]
fn every_code_decodes_around_loss_and_damage() {
    for code in CODES {
        let sandbox = Sandbox::encoded(code, LONG);
        sandbox.remove(shard(0));
        sandbox.damage_first_block(shard(1));
        sandbox.damage_last_block(shard(2));
        let ran = sandbox.run("decode f.shards --out g --json").exits(0).says("reknit repair");
        assert!(sandbox.read("g") == sandbox.read("f"), "{code}");
        assert_eq!(ran.json()["missing"], json!([0]));
        assert_eq!(ran.json()["damaged"][0]["path"], shard(1));
    }
}

#[test]
fn takes_its_name_from_the_shards_and_overwrites_only_by_force() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let input = sandbox.read("f");
    sandbox.write("f", "newer work");
    sandbox.run("decode f.shards").exits(2).says("f already exists").says("--force");
    assert_eq!(sandbox.read("f"), b"newer work");
    sandbox.run("decode f.shards --force").exits(0).says_nothing();
    assert_eq!(sandbox.read("f"), input);
    assert_eq!(sandbox.list("."), ["f", "f.shards"]);

    sandbox
        .run(&format!("decode f.shards --force --out ./{}", shard(1)))
        .exits(2)
        .says("being read");
    sandbox.run("decode f.shards --force --out f.shards").exits(2).says("is a folder");
}

#[test]
fn knows_shards_by_content_not_by_name_or_order() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    for (index, name) in [(5, "a"), (0, "b.txt"), (3, ".c"), (2, "d.rk")] {
        sandbox.write(format!("heap/{name}"), sandbox.read(shard(index)));
    }
    sandbox.assert_decodes("heap");
    sandbox.assert_decodes("heap/d.rk heap/a heap/a heap/.c heap/b.txt");
    sandbox.run("decode heap").exits(2).says("--out");
}

#[test]
fn passes_over_strays_and_paths_that_are_gone() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.write("f.shards/.DS_Store", "junk");
    sandbox.write("f.shards/empty", "");
    sandbox.write("f.shards/inner/file", "junk");
    sandbox.run("decode f.shards --out g").exits(0).says_nothing();
    sandbox
        .run("decode dead-disk f.shards --out h")
        .exits(0)
        .says("warning: cannot open dead-disk");
    assert_eq!(sandbox.read("h"), sandbox.read("f"));
}

#[test]
fn a_failed_decode_leaves_no_file_and_keeps_the_old_one() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    (0..3).for_each(|index| sandbox.damage_last_block(shard(index)));
    let input = sandbox.read("f");
    sandbox.run("decode f.shards --out g").exits(3).says("too little of stripe");
    sandbox.run("decode f.shards --force").exits(3);
    assert_eq!(sandbox.list("."), ["f", "f.shards"]);
    assert!(sandbox.read("f") == input);

    let piped = sandbox.run("decode f.shards --out -").exits(3).0.stdout;
    assert!(piped.len() < LONG && input.starts_with(&piped));
}

#[test]
fn says_which_shards_to_look_for() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    (1..4).for_each(|index| sandbox.remove(shard(index)));
    let ran = sandbox.run("decode f.shards --out g").exits(3);
    ran.says("error: only 3 shards survive, and 4 are needed").says("shards 1-3");
}

#[test]
fn json_keeps_out_of_piped_data() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let ran = sandbox.run("decode f.shards --out - --json").exits(0);
    assert_eq!(ran.0.stdout, sandbox.read("f"));
    assert_eq!(serde_json::from_str::<Value>(ran.stderr()).unwrap()["input_bytes"], SHORT);
}

#[test]
fn a_shard_can_come_through_a_pipe() {
    let sandbox = Sandbox::encoded("rs:2+1", LONG);
    let ran = sandbox.run_on(&sandbox.read(shard(2)), &format!("decode - {} --out -", shard(1)));
    assert!(ran.exits(0).0.stdout == sandbox.read("f"));
}
