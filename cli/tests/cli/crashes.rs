//! Kills, full disks, closed pipes and runs at once. `.ci/crashes` goes further, and stops each
//! command at every system call.

use std::fs::File;
use std::io::Write;
use std::process::{Child, Stdio};
use std::time::{Duration, SystemTime};

use crate::sandbox::{LONG, Ran, SHORT, Sandbox, noise, shard};

/// A write past the limit kills the process.
const KILLED_IN_MID_WRITE: &str = "ulimit -c 0; ulimit -f 100;";
/// A write past the limit fails, as on a full disk.
const WRITES_FAIL: &str = "trap '' XFSZ; ulimit -f 100;";
/// Too few descriptors to keep new files open, so they need hidden names.
const FEW_DESCRIPTORS: &str = "ulimit -n 12;";

fn start(sandbox: &Sandbox, words: &str) -> Child {
    let mut command = sandbox.command(words);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn finish(child: Child) -> Ran {
    Ran(child.wait_with_output().unwrap())
}

/// Runs `words` twice in ways that cut it short, asserting that the visible files in `folder`
/// stay as they are, and then to its end.
fn interrupt_then_rerun(sandbox: &Sandbox, words: &str, folder: &str) {
    let visible = || {
        let mut files = sandbox.snapshot(folder);
        files.retain(|name, _| !name.starts_with('.'));
        files
    };
    let before = visible();
    for descriptors in ["", FEW_DESCRIPTORS] {
        let run = |fault| sandbox.shell(&format!("{descriptors} {fault} exec \"$reknit\" {words}"));
        run(WRITES_FAIL).exits(4).says("cannot write to");
        assert_eq!(run(KILLED_IN_MID_WRITE).0.status.code(), None, "{words} was not killed");
        assert_eq!(visible(), before, "{words}");
    }
    assert_ne!(sandbox.snapshot(folder), before, "{words} left no hidden file to clear away");
    sandbox.run(words).exits(0);
    assert_eq!(sandbox.snapshot(folder), visible(), "{words} left hidden files");
}

#[test]
fn an_interrupted_encode_or_decode_leaves_nothing_and_a_rerun_finishes() {
    let sandbox = Sandbox::with_input(LONG);
    std::fs::create_dir(sandbox.path("f.shards")).unwrap();
    interrupt_then_rerun(&sandbox, "encode f --code 4+2", "f.shards");
    sandbox.write("restored/g", "the old file");
    interrupt_then_rerun(&sandbox, "decode f.shards --out restored/g --force", "restored");
    assert!(sandbox.read("restored/g") == sandbox.read("f"));
}

#[test]
fn an_interrupted_repair_changes_nothing_and_a_rerun_finishes() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    let original = sandbox.snapshot("f.shards");
    sandbox.remove(shard(0));
    sandbox.damage_last_block(shard(1));
    interrupt_then_rerun(&sandbox, "repair f.shards", "f.shards");
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[test]
fn a_rerun_finishes_an_encode_killed_between_two_renames() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    let original = sandbox.snapshot("f.shards");
    for published in 1..6 {
        (published..6).for_each(|index| sandbox.remove(shard(index)));
        let ran = sandbox.run_on(&sandbox.read("f"), "encode - --name f --code 4+2 --json");
        assert_eq!(ran.exits(0).json()["shards_written"], 6 - published);
        assert_eq!(sandbox.snapshot("f.shards"), original);
    }
}

#[test]
fn clears_away_hidden_files_only_when_their_run_is_over() {
    let sandbox = Sandbox::with_input(SHORT);
    let no_process = i32::MAX;
    let running = format!(".reknit-{}-a.tmp", std::process::id());
    let [dead, locked] = ["dead", "locked"].map(|name| format!(".reknit-{no_process}-{name}.tmp"));
    for name in [&running, &dead, &locked, ".reknit-notes.tmp"] {
        sandbox.write(name, "unfinished");
    }
    let from_another_machine = File::open(sandbox.path(&locked)).unwrap();
    from_another_machine.lock().unwrap();
    sandbox.run("encode f --out .").exits(0);
    assert!(!sandbox.exists(dead));
    assert!(
        sandbox.exists(running) && sandbox.exists(locked) && sandbox.exists(".reknit-notes.tmp")
    );
}

#[test]
fn leaves_another_machines_hidden_files_for_a_week_though_no_lock_shows() {
    let sandbox = Sandbox::with_input(SHORT);
    let [recent, old] = [6, 8].map(|days| {
        let name = format!(".reknit-{}-{days}days-elsewhere.tmp", i32::MAX);
        let written = SystemTime::now() - Duration::from_secs(days * 24 * 60 * 60);
        File::create(sandbox.path(&name)).unwrap().set_modified(written).unwrap();
        name
    });
    sandbox.run("encode f --out .").exits(0);
    assert!(sandbox.exists(recent) && !sandbox.exists(old));
}

#[test]
fn a_closed_pipe_fails_data_but_not_a_report() {
    let sandbox = Sandbox::encoded("rs:4+2", 2 * LONG);
    let original = sandbox.snapshot("f.shards");
    let into_closed_pipe = |words: &str| {
        let (_, writer) = std::io::pipe().unwrap();
        let mut command = sandbox.command(words);
        command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code()
    };
    sandbox.write(shard(0), "in the way");
    assert_eq!(into_closed_pipe("decode f.shards --out -"), Some(4));
    assert_eq!(into_closed_pipe("verify f.shards"), Some(1));
    assert_eq!(into_closed_pipe("repair f.shards"), Some(0));
    sandbox.remove(shard(0) + ".aside");
    assert_eq!(sandbox.snapshot("f.shards"), original);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_named() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.run("decode f.shards --out /dev/full").exits(4).says("free some space");
    sandbox.shell(r#""$reknit" verify f.shards > /dev/full"#).exits(4).says("standard output");
}

#[test]
fn repairs_at_once_do_no_harm() {
    let sandbox = Sandbox::encoded("rs:3+3", SHORT);
    let original = sandbox.snapshot("f.shards");
    for round in 0..8 {
        let foreign = format!("notes {round}");
        sandbox.remove(shard(0));
        sandbox.damage_first_block(shard(1));
        sandbox.write(shard(2), &foreign);
        let repairs: Vec<Child> = (0..3).map(|_| start(&sandbox, "repair f.shards")).collect();
        repairs.into_iter().for_each(|repair| drop(finish(repair).exits(0)));

        let mut kept = false;
        for aside in sandbox.list("f.shards").iter().filter(|name| name.contains(".aside")) {
            kept |= sandbox.read(format!("f.shards/{aside}")) == foreign.as_bytes();
            sandbox.remove(format!("f.shards/{aside}"));
        }
        assert!(kept);
        assert_eq!(sandbox.snapshot("f.shards"), original);
    }
}

#[test]
fn of_two_encodes_at_once_the_later_one_publishes_nothing() {
    let sandbox = Sandbox::with_input(SHORT);
    let mut slow = start(&sandbox, "encode - --name f --code 4+4");
    // More than a pipe holds, so this returns only once the encode is under way.
    slow.stdin.as_mut().unwrap().write_all(&noise(2 * LONG, 2)).unwrap();
    sandbox.run("encode f --code 4+2").exits(0);
    finish(slow).exits(2).says("appeared during this encode");
    assert_eq!(sandbox.list("f.shards").len(), 6);
    sandbox.assert_decodes("f.shards");
}
