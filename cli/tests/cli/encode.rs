use reknit::Kernel;

use crate::sandbox::{CODES, LONG, SHORT, Sandbox, noise, shard};

#[test]
fn writes_fourteen_shards_and_names_the_kernel_and_speed() {
    let sandbox = Sandbox::with_input(SHORT);
    let ran = sandbox.run("encode f").exits(0).says_nothing();
    ran.prints(&format!("B/s with the {} kernel", Kernel::best())).prints("can take 4 losses");
    let expected: Vec<String> = (0..14).map(|index| format!("f.{index:03}.rk")).collect();
    assert_eq!(sandbox.list("f.shards"), expected);
}

#[test]
fn json_describes_the_files_written() {
    let sandbox = Sandbox::with_input(SHORT);
    let json = sandbox.run("encode f --code msr:3+3 --json").exits(0).json();
    assert_eq!(json["code"], "msr:3+3,d=5");
    assert_eq!(json["input_bytes"], SHORT);
    assert_eq!(json["paths"][5], shard(5));
    assert_eq!(json["shard_bytes"], sandbox.read(shard(5)).len());
    assert_eq!(json["spare_losses"], 3);

    let info = sandbox.run(&format!("info {} --json", shard(5))).exits(0).json();
    assert_eq!(info["shard"], 5);
    for field in ["set", "code", "input_bytes", "input_hash"] {
        assert_eq!(info[field], json[field], "{field}");
    }
}

#[test]
fn tiny_inputs_come_back_in_every_code() {
    for code in CODES {
        for len in [0, 1, 7] {
            let sandbox = Sandbox::encoded(code, len);
            sandbox.remove(shard(0));
            sandbox.assert_decodes("f.shards");
        }
    }
}

#[test]
fn a_block_size_is_rounded_up_to_suit_the_code() {
    for (code, rounded) in [("rs:4+2", 1001), ("clay:4+2", 1008), ("msr:3+3,d=5", 1002)] {
        let sandbox = Sandbox::with_input(SHORT);
        let encode = format!("encode f --code {code}");
        let json = sandbox.run(&format!("{encode} --block-size 1001 --json")).exits(0).json();
        assert_eq!(json["block_bytes"], rounded);
        assert_eq!(
            sandbox.run(&format!("info {} --json", shard(0))).json()["block_bytes"],
            rounded
        );
        sandbox.assert_decodes("f.shards");
        sandbox.run(&encode).exits(2).says(&format!("--block-size of {rounded}"));
        for size in ["0", "1TiB", "18446744073709000000"] {
            sandbox
                .run(&format!("{encode} -o g --block-size {size}"))
                .exits(2)
                .says("must be 1 to");
        }
        assert!(!sandbox.exists("g"));
    }
}

#[test]
fn a_file_can_be_split_without_parity() {
    let sandbox = Sandbox::encoded("3+0", SHORT);
    sandbox.assert_decodes("f.shards");
    sandbox.run("verify f.shards").exits(0).prints("3 of 3");
    sandbox.damage_first_block(shard(1));
    sandbox.run("verify f.shards").exits(3);
}

#[test]
fn every_kernel_and_thread_count_writes_the_same_bytes() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = sandbox.snapshot("f.shards");
    for (kernel, threads) in Kernel::available().zip([1, 3].iter().cycle()) {
        sandbox.remove(shard(5));
        let ran =
            sandbox.run(&format!("encode f --code 4+2 --kernel {kernel} --threads {threads}"));
        ran.exits(0).prints(&format!("the {kernel} kernel"));
        assert_eq!(sandbox.snapshot("f.shards"), original, "{kernel}");
    }
}

#[test]
fn reads_standard_input_under_a_given_name() {
    let sandbox = Sandbox::with_input(LONG);
    let input = sandbox.read("f");
    sandbox.run_on(&input, "encode -").exits(2).says("--name");
    sandbox.run_on(&input, "encode - --name ../up").exits(2).says("not a plain file name");
    sandbox.run_on(&input, "encode - --name piped --code 4+2").exits(0);
    assert!(sandbox.exists("piped.shards/piped.005.rk"));
    sandbox.assert_decodes("piped.shards");
}

#[test]
fn deals_shards_over_folders_and_warns_if_one_is_vital() {
    let sandbox = Sandbox::with_input(SHORT);
    sandbox.run("encode f --code 4+2 --out a --out b --out deep/c").exits(0).says_nothing();
    assert_eq!(sandbox.list("b"), ["f.001.rk", "f.004.rk"]);
    sandbox.assert_decodes("a deep/c");

    let ran = sandbox.run("encode f --code 4+2 --out d --out e").exits(0);
    ran.says("losing d would lose the data").says("over 3 folders");
    sandbox.run("encode f --code 4+2 --out g --out h --out ./g").exits(0).says("losing g would");
    sandbox.run("encode f --code 1+1 --out i --out j --out k").exits(0).says("none goes to k");
}

#[test]
fn never_overwrites() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    sandbox.remove(shard(5));
    let before = sandbox.snapshot("f.shards");
    sandbox.run("encode f --code clay:4+2").exits(2).says("is a shard of rs:4+2");

    // The last byte lies in shard 3, so the shards before it differ only in their hashes.
    sandbox.edit("f", |bytes| bytes[LONG - 1] ^= 1);
    sandbox.run("encode f --code 4+2").exits(2).says("is of other data");
    for len in [0, LONG - 1, LONG + 1] {
        sandbox.write("f", noise(len, 1));
        sandbox.run("encode f --code 4+2").exits(2).says("never overwrites");
    }
    assert_eq!(sandbox.snapshot("f.shards"), before);

    sandbox.write("other/f.003.rk", "someone's notes");
    sandbox.run("encode f --out other").exits(2).says("f.003.rk already exists");
    assert_eq!(sandbox.list("other"), ["f.003.rk"]);
    assert_eq!(sandbox.read("other/f.003.rk"), b"someone's notes");
}

#[test]
fn a_second_encode_succeeds_only_if_the_shards_are_intact() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = sandbox.snapshot("f.shards");
    sandbox.run("encode f --code 4+2").exits(0).prints("nothing was written");
    assert_eq!(sandbox.snapshot("f.shards"), original);

    sandbox.edit(shard(4), |bytes| bytes.push(0));
    sandbox.run("encode f --code 4+2").exits(2).says("f.004.rk").says("damaged");
}
