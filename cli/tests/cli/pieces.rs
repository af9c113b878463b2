//! `assist` and `regenerate`.

use crate::sandbox::{CODES, LONG, SHORT, Sandbox, shard};

/// Makes `pieces/N` for shard `lost` from each helper N.
fn assist(sandbox: &Sandbox, helpers: impl IntoIterator<Item = usize>, lost: usize) {
    std::fs::create_dir_all(sandbox.path("pieces")).unwrap();
    for helper in helpers {
        let words = format!("assist {} --for {lost} --out pieces/{helper}", shard(helper));
        sandbox.run(&words).exits(0).says_nothing();
    }
}

#[test]
fn every_code_regenerates_from_pieces_alone() {
    for code in CODES {
        let sandbox = Sandbox::encoded(code, LONG);
        let lost = sandbox.read(shard(0));
        assist(&sandbox, 1..sandbox.list("f.shards").len(), 0);
        std::fs::remove_dir_all(sandbox.path("f.shards")).unwrap();
        let json = sandbox.run("regenerate pieces --out new --json").exits(0).json();
        assert!(sandbox.read("new") == lost, "{code}");
        assert_eq!(json["shard"], 0);
        assert_eq!(json["bytes_written"], lost.len());
    }
}

#[test]
fn a_clay_helper_reads_only_what_it_sends() {
    let sandbox = Sandbox::encoded("clay:4+2", LONG);
    let json = sandbox.run(&format!("assist {} --for 1 --out p --json", shard(4))).exits(0).json();
    assert_eq!(json["bytes_read"], json["bytes_sent"]);
    assert_eq!(json["bytes_written"], sandbox.read("p").len());
    assert!(sandbox.read("p").len() < sandbox.read(shard(4)).len() * 51 / 100);
    sandbox.run("info p").exits(0).prints("the piece of shard 4 for shard 1");
}

#[cfg(unix)]
#[test]
fn both_ends_work_through_pipes() {
    let sandbox = Sandbox::encoded("msr:3+3,d=4", LONG);
    let ran = sandbox.shell(
        r#"for n in 1 2 3; do
               mkfifo p$n
               cat f.shards/f.00$n.rk | "$reknit" assist - --for 0 --out p$n >/dev/null &
           done
           "$reknit" assist f.shards/f.005.rk --for 0 --out - | "$reknit" regenerate p1 p2 - p3 --out -"#,
    );
    assert!(ran.exits(0).says_nothing().0.stdout == sandbox.read(shard(0)));
}

#[test]
fn a_spare_piece_makes_up_for_a_damaged_or_absent_one() {
    let sandbox = Sandbox::encoded("msr:3+3,d=4", SHORT);
    assist(&sandbox, 1..5, 0);
    sandbox.damage_first_block("pieces/2");
    sandbox.run("regenerate pieces --out new").exits(3).says("more helpers");
    assert!(!sandbox.exists("new"));
    assist(&sandbox, [5], 0);
    let ran = sandbox.run("regenerate pieces absent --out new").exits(0);
    ran.says("pieces/2: 1 damaged block").says("cannot open absent");
    assert_eq!(sandbox.read("new"), sandbox.read(shard(0)));
}

#[test]
fn refuses_pieces_for_another_shard_and_mixed_up_commands() {
    let sandbox = Sandbox::encoded("rs:2+2", SHORT);
    assist(&sandbox, [1, 2], 0);
    sandbox.run("regenerate pieces/1 --out new").exits(3);
    assist(&sandbox, [3], 1);
    sandbox.run("regenerate pieces --out new").exits(2).says("pieces/3: a piece for shard 1");
    sandbox.run("regenerate f.shards --out new").exits(2).says("reknit assist");
    sandbox.run("regenerate absent --out new").exits(4).says("cannot open absent");
    sandbox.run("decode pieces --out new").exits(2).says("reknit regenerate");
    sandbox.run(&format!("assist {} --for 1 --out new", shard(1))).exits(2).says("shard 1 itself");
    sandbox.run(&format!("assist {} --for 4 --out new", shard(1))).exits(2).says("0 to 3");
    sandbox.damage_first_block(shard(1));
    sandbox.run(&format!("assist {} --for 0 --out new", shard(1))).exits(3).says("another helper");
    assert!(!sandbox.exists("new"));
}

#[test]
fn assist_replaces_only_its_own_piece() {
    let sandbox = Sandbox::encoded("rs:2+2", SHORT);
    let original = sandbox.snapshot("f.shards");
    assist(&sandbox, [1, 1], 0);
    let from_two = format!("assist {} --for 0 --out", shard(2));
    sandbox.run(&format!("{from_two} pieces/1")).exits(2).says("--force");
    sandbox.run(&format!("{from_two} pieces/1 --force")).exits(0);
    sandbox.run(&format!("{from_two} {}", shard(0))).exits(2);
    sandbox.run(&format!("{from_two} {} --force", shard(2))).exits(2).says("being read");
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[test]
fn regenerate_replaces_a_damaged_copy_and_moves_anything_else_aside() {
    let sandbox = Sandbox::encoded("rs:2+2", SHORT);
    let original = sandbox.snapshot("f.shards");
    assist(&sandbox, [1, 2], 0);
    sandbox.damage_first_block(shard(0));
    sandbox.run(&format!("regenerate pieces --out {}", shard(0))).exits(0).says_nothing();
    assert_eq!(sandbox.snapshot("f.shards"), original);

    sandbox.write("notes", "keep me");
    sandbox.run("regenerate pieces --out notes").exits(0).says("notes.aside");
    assert_eq!(sandbox.read("notes.aside"), b"keep me");
    assert_eq!(sandbox.read("notes"), sandbox.read(shard(0)));
}
