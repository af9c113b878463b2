//! Pipes that are slow, or that never deliver.

use std::fs::File;
use std::io::Write;
use std::process::{Child, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::sandbox::{LONG, Ran, Sandbox, shard};

fn start(sandbox: &Sandbox, words: &str) -> Child {
    let mut command = sandbox.command(words);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Waits with its standard input still open, and calls `meanwhile` now and then.
fn finish(mut child: Child, mut meanwhile: impl FnMut()) -> Ran {
    let started = Instant::now();
    while child.try_wait().unwrap().is_none() {
        if started.elapsed() > Duration::from_secs(120) {
            child.kill().unwrap();
            panic!("the command is waiting for a pipe");
        }
        meanwhile();
        sleep(Duration::from_millis(10));
    }
    Ran(child.wait_with_output().unwrap())
}

/// With shard 0 taken out of its folder, and a named pipe. Returns that shard too.
fn with_a_pipe() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    let taken = sandbox.read(shard(0));
    sandbox.remove(shard(0));
    sandbox.shell("mkfifo pipe").exits(0);
    (sandbox, taken)
}

#[test]
fn decode_goes_on_without_a_pipe_that_has_no_writer() {
    let (sandbox, _) = with_a_pipe();
    finish(start(&sandbox, "decode pipe f.shards --out g"), || ()).exits(0).says("pipe was slow");
    assert!(sandbox.read("g") == sandbox.read("f"));
}

#[test]
fn decode_goes_on_without_a_pipe_that_stops_or_trickles() {
    for (sent, trickle) in [(0, 0), (50, 0), (1000, 0), (1000, 1)] {
        let (sandbox, taken) = with_a_pipe();
        let mut pipe = File::options().read(true).write(true).open(sandbox.path("pipe")).unwrap();
        pipe.write_all(&taken[..sent]).unwrap();
        let mut rest = taken[sent..].chunks(1);
        let drip = || rest.by_ref().take(trickle).for_each(|byte| pipe.write_all(byte).unwrap());
        finish(start(&sandbox, "decode pipe f.shards --out g"), drip).exits(0);
        assert!(sandbox.read("g") == sandbox.read("f"));
    }
}

#[test]
fn decode_waits_for_a_pipe_that_it_turns_out_to_need() {
    for sent in [0, 1000] {
        let (sandbox, taken) = with_a_pipe();
        sandbox.remove(shard(1));
        sandbox.edit(shard(2), |bytes| bytes[200_000..][..999].fill(0));
        let mut child = start(&sandbox, "decode - pipe f.shards --out g");
        let mut input = child.stdin.take().unwrap();
        input.write_all(&taken[..sent]).unwrap();
        sleep(Duration::from_secs(1));
        assert!(child.try_wait().unwrap().is_none());
        // The command may finish without the shard's end.
        let _ = input.write_all(&taken[sent..]);
        drop(input);
        finish(child, || ()).exits(0);
        assert!(sandbox.read("g") == sandbox.read("f"));
    }
}

#[test]
fn regenerate_goes_on_without_a_spare_piece_that_stalls() {
    let (sandbox, taken) = with_a_pipe();
    for helper in 1..6 {
        sandbox.run(&format!("assist {} --for 0 --out {helper}", shard(helper))).exits(0);
    }
    let mut child = start(&sandbox, "regenerate - pipe 2 3 4 5 --out new");
    child.stdin.as_mut().unwrap().write_all(&sandbox.read("1")[..1000]).unwrap();
    finish(child, || ()).exits(0);
    assert!(sandbox.read("new") == taken);
}
