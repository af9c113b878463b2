//! More damage than the code's tolerance: what is still recovered, and what is salvaged.

use serde_json::json;

use crate::sandbox::{LONG, Sandbox, noise, shard};

const BLOCK: usize = 64 << 10;

#[test]
fn bytes_cut_out_or_put_in_cost_only_their_frames() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    let original = sandbox.snapshot("f.shards");
    for index in 0..4 {
        let at = 1000 + index * BLOCK;
        sandbox.edit(shard(index), |bytes| match index % 2 {
            0 => drop(bytes.drain(at..at + 7)),
            _ => bytes.insert(at, 0),
        });
    }
    sandbox.assert_decodes("f.shards");
    let set = sandbox.run("verify f.shards --json").exits(1).first_set();
    let faults = set["damaged"][0]["faults"].as_array().unwrap();
    assert!(faults.contains(&json!({ "kind": "shifted" })), "{set}");
    sandbox.run("repair f.shards").exits(0);
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[test]
fn bits_flipped_in_too_many_blocks_of_one_stripe_are_mended() {
    let sandbox = Sandbox::encoded("clay:10+4", LONG);
    let original = sandbox.snapshot("f.shards");
    for index in 0..5 {
        sandbox.edit(shard(index), |bytes| bytes[5000 + index * 30_001] ^= 1);
    }
    sandbox.assert_decodes("f.shards");
    assert_eq!(sandbox.run("verify f.shards --json").exits(1).first_set()["lost"], json!([]));
    sandbox.run("repair f.shards").exits(0);
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

/// With no parity left, and shard 1's blocks of these stripes overwritten.
fn wrecked(stripes: &[usize]) -> Sandbox {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    [4, 5].into_iter().for_each(|index| sandbox.remove(shard(index)));
    for stripe in stripes {
        let at = 1000 + stripe * BLOCK;
        sandbox.edit(shard(1), |bytes| bytes[at..][..999].copy_from_slice(&noise(999, 2)));
    }
    sandbox
}

#[test]
fn a_salvage_has_zeros_just_where_verify_says_that_bytes_are_lost() {
    let sandbox = wrecked(&[0, 3]);
    sandbox.run("decode f.shards --out g").exits(3).says("--salvage");
    assert!(!sandbox.exists("g"));

    let mut expected = sandbox.read("f");
    let offsets = [BLOCK, 13 * BLOCK];
    offsets.iter().for_each(|&offset| expected[offset..][..BLOCK].fill(0));
    let lost = json!(offsets.map(|offset| json!({ "offset": offset, "length": BLOCK })));
    let line = "lost: bytes 65536 to 131071";
    assert_eq!(sandbox.run("verify f.shards --json").exits(3).first_set()["lost"], lost);
    sandbox.run("verify f.shards").exits(3).prints(line).says("--salvage");

    sandbox.run("decode f.shards --salvage --out g").exits(3).prints(line);
    assert!(sandbox.read("g") == expected);
    let json = sandbox.run("decode f.shards --salvage --out h --json").exits(3).json();
    assert!(json["lost"] == lost && json["lost_bytes"] == 2 * BLOCK, "{json}");
    let ran = sandbox.run("decode f.shards --salvage --out -").exits(3).says(line);
    assert!(ran.0.stdout == expected);

    let ran = sandbox.run("decode f.shards --salvage --offset 131000 --length 99 --out -");
    assert_eq!(ran.exits(3).says("131000 to 131071").0.stdout, expected[131_000..][..99]);
}

#[test]
fn a_salvage_that_loses_nothing_is_a_decode() {
    wrecked(&[]).assert_decodes("f.shards --salvage");
}

#[test]
fn a_salvage_says_so_if_the_end_is_lost_too() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    (0..6).for_each(|index| sandbox.edit(shard(index), |bytes| bytes.truncate(BLOCK + 1000)));
    let json = sandbox.run("decode f.shards --salvage --out g --json").exits(3).json();
    assert_eq!(json["lost"], json!([{ "offset": 4 * BLOCK, "length": null }]));
    assert!(sandbox.read("g")[..4 * BLOCK] == sandbox.read("f")[..4 * BLOCK]);
}
