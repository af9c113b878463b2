//! Help, `info`, and the mistakes of a first try.

use reknit::Kernel;
use serde_json::json;

use crate::sandbox::{SHORT, Sandbox};

#[test]
fn every_command_has_examples() {
    let sandbox = Sandbox::new();
    for command in ["encode", "decode", "verify", "repair", "assist", "regenerate", "info"] {
        let ran = sandbox.run(&format!("{command} --help")).exits(0);
        ran.prints(&format!("Examples:\n  reknit {command}"));
    }
}

#[test]
fn info_lists_the_kernels() {
    let kernels: Vec<&str> = Kernel::available().map(Kernel::name).collect();
    let json = Sandbox::new().run("--json --kernel portable info").exits(0).json();
    assert_eq!(json, json!({ "kernel": "portable", "kernels": kernels }));
}

#[test]
fn mistakes_get_their_status_and_a_way_out() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    for (words, status, advice) in [
        ("encode f --code msr:10+4", 2, "nearest code that works"),
        ("encode f --code 200+100", 2, "256"),
        ("encode f --kernel sse9", 2, "portable"),
        ("encode f --threads 0", 2, "1..="),
        ("encode f.shards", 2, "tar c"),
        ("encode f --out -", 2, "a folder"),
        ("encode f --out a b", 2, "an --out of its own"),
        ("decode f.shards --out absent/", 2, "is a folder"),
        ("encode absent", 4, "cannot open absent"),
        ("encode f --out f", 4, "cannot create the folder f"),
        ("decode f", 3, "did you mean f.shards?"),
        ("decode f.shards --out absent/g", 4, "cannot create absent/g"),
        ("verify .", 3, "did you mean ./f.shards?"),
        ("verify absent", 4, "cannot open absent"),
        ("info f", 3, "not a reknit shard"),
        ("info f.shards", 2, "reknit verify"),
    ] {
        assert_eq!(sandbox.run(words).exits(status).says(advice).stdout(), "", "{words}");
    }
    assert_eq!(sandbox.list("."), ["f", "f.shards"]);
}

#[test]
fn a_bad_argument_is_quoted_as_plain_text() {
    let ran = Sandbox::new().run("verify --a\x1b]0;title\x07\u{202e}b").exits(2).says("unexpected");
    assert!(!ran.stderr().contains(['\x1b', '\x07', '\u{202e}']), "{:?}", ran.stderr());
}

#[test]
fn no_url_becomes_a_folder() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let uses =
        ["encode f --out", "encode", "decode f.shards --out", "repair f.shards --out", "info"];
    for words in uses {
        for url in ["gs://a/b", "https://user:HIDDEN@127.0.0.1:1/a", "file:///a", "s3:/a"] {
            let ran = sandbox.run(&format!("{words} {url}")).exits(2).says("put ./ before it");
            assert!(!ran.stderr().contains("HIDDEN"));
        }
    }
    assert_eq!(sandbox.list(""), ["f", "f.shards"]);
}
