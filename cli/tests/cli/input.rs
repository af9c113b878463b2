//! An input that changes, while it is encoded or afterwards.

use std::fs::{File, Permissions};
use std::io::{Seek, SeekFrom};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::process::Stdio;
use std::time::SystemTime;

use crate::sandbox::{LONG, Ran, Sandbox, noise};

const LEN: u64 = 32 << 20;

struct Meddled {
    sandbox: Sandbox,
    ran: Ran,
}

/// Calls `meddle` on the input after an encode's first read and before its last. The two share a
/// position in the file, which shows whether that came off.
fn encode_while(meddle: impl Fn(&File)) -> Meddled {
    for _ in 0..50 {
        let sandbox = Sandbox::new();
        let mut file = File::create_new(sandbox.path("f")).unwrap();
        file.set_len(LEN).unwrap();
        file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        let mut command = sandbox.command("encode - --name f --code 4+1");
        command.stdin(file.try_clone().unwrap()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        while file.stream_position().unwrap() == 0 && child.try_wait().unwrap().is_none() {}
        // Longer than a tick of the clock that stamps files.
        std::thread::sleep(std::time::Duration::from_millis(10));
        meddle(&file);
        let was_in_time = file.stream_position().unwrap() < LEN;
        let ran = Ran(child.wait_with_output().unwrap());
        if was_in_time {
            return Meddled { sandbox, ran };
        }
    }
    panic!("every encode finished before the input could be changed");
}

#[test]
fn an_input_that_is_written_to_meanwhile_leaves_no_shards() {
    let changes: [fn(&File); 4] = [
        |file| file.write_all_at(b"rewritten", 0).unwrap(),
        |file| file.write_all_at(b"appended", LEN).unwrap(),
        |file| file.set_len(0).unwrap(),
        |file| {
            file.write_all_at(b"rewritten, and the time put back", 0).unwrap();
            file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        },
    ];
    for change in changes {
        let Meddled { sandbox, ran } = encode_while(change);
        ran.exits(4).says("changed while it was read");
        assert!(sandbox.list("f.shards").is_empty());
    }
}

#[test]
fn new_permissions_are_no_change_of_content() {
    let Meddled { sandbox, ran } =
        encode_while(|file| file.set_permissions(Permissions::from_mode(0o400)).unwrap());
    ran.exits(0);
    sandbox.assert_decodes("f.shards");
}

#[test]
fn an_input_of_another_length_than_its_shards_is_refused_unread() {
    let sandbox = Sandbox::encoded("rs:4+2", LONG);
    let encode_from = |start: u64, status: i32| {
        let mut file = File::open(sandbox.path("f")).unwrap();
        file.seek(SeekFrom::Start(start)).unwrap();
        let mut command = sandbox.command("encode - --name f --code 4+2");
        Ran(command.stdin(file.try_clone().unwrap()).output().unwrap()).exits(status);
        file.stream_position().unwrap() - start
    };
    for len in [LONG - 1, LONG + 1] {
        sandbox.write("f", noise(len, 1));
        assert_eq!(encode_from(0, 2), 0);
    }
    // Only what is left to read counts.
    sandbox.write("f", [&b"skipped"[..], &noise(LONG, 1)].concat());
    assert_eq!(encode_from(7, 0), LONG as u64);
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_misstates_its_length_can_be_encoded_twice() {
    let sandbox = Sandbox::new();
    sandbox.write("f", std::fs::read("/proc/version").unwrap());
    sandbox.run("encode /proc/version --out a").exits(0);
    sandbox.run("encode /proc/version --out a").exits(0).prints("already encoded");
    sandbox.assert_decodes("a");
}
