//! File systems that lack some calls, made by having the kernel refuse those to the command.
//! `.ci/rclone` tries a real one.

use std::collections::BTreeMap;

use libc::{EBADF, EEXIST, EINVAL, EIO, ENOLCK, ENOSYS, EOPNOTSUPP, EPERM};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule, TargetArch,
};

use crate::sandbox::{Ran, SHORT, Sandbox, shard};

#[derive(Clone, Copy, Debug)]
enum Call {
    UnnamedFile,
    Link,
    ExclusiveRename,
    PlainRename,
    Lock,
    Sync,
    SetAccess,
}

impl Call {
    fn rules(self) -> BTreeMap<i64, Vec<SeccompRule>> {
        let numbers: &[i64] = match self {
            Self::UnnamedFile => {
                let flag = libc::O_TMPFILE as u64;
                let has_flag = SeccompCmpOp::MaskedEq(flag);
                let flags = SeccompCondition::new(2, SeccompCmpArgLen::Dword, has_flag, flag);
                let rule = SeccompRule::new(vec![flags.unwrap()]).unwrap();
                return [(libc::SYS_openat, vec![rule])].into();
            }
            Self::Link => &[libc::SYS_link, libc::SYS_linkat],
            Self::ExclusiveRename => &[libc::SYS_renameat2],
            Self::PlainRename => &[libc::SYS_rename, libc::SYS_renameat],
            Self::Lock => &[libc::SYS_flock],
            Self::Sync => &[libc::SYS_fsync, libc::SYS_fdatasync],
            Self::SetAccess => &[libc::SYS_fchmod, libc::SYS_fchown],
        };
        numbers.iter().map(|&number| (number, Vec::new())).collect()
    }
}

/// Each call fails with the error beside it.
type Refusals<'a> = &'a [(Call, i32)];

/// A filter binds a thread and its children, so each run gets a thread of its own.
fn run_with(refusals: Refusals, sandbox: &Sandbox, words: &str) -> Ran {
    let run = || {
        for &(call, error) in refusals {
            let (allow, fail) = (SeccompAction::Allow, SeccompAction::Errno(error as u32));
            let filter = SeccompFilter::new(call.rules(), allow, fail, TargetArch::x86_64);
            seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();
        }
        sandbox.run(words)
    };
    std::thread::scope(|scope| scope.spawn(run).join().unwrap())
}

#[test]
fn every_command_works_and_destroys_nothing_whichever_calls_are_lacking() {
    use Call::*;
    let mounts: [Refusals; 7] = [
        // NFS
        &[(UnnamedFile, EOPNOTSUPP), (ExclusiveRename, EINVAL), (Lock, ENOLCK)],
        // exFAT
        &[(UnnamedFile, EOPNOTSUPP), (Link, EPERM), (SetAccess, EPERM)],
        // FUSE, with each error that is given for a missing call
        &[(UnnamedFile, EOPNOTSUPP), (ExclusiveRename, EINVAL), (Link, EPERM)],
        &[(UnnamedFile, EOPNOTSUPP), (ExclusiveRename, ENOSYS), (Link, EIO), (Sync, EINVAL)],
        &[(ExclusiveRename, EOPNOTSUPP), (Link, ENOSYS), (Sync, EOPNOTSUPP)],
        // A security policy against links
        &[(Link, EPERM)],
        // A server that renames only to free names
        &[(UnnamedFile, EOPNOTSUPP), (PlainRename, EEXIST)],
    ];
    for refusals in mounts {
        println!("{refusals:?}");
        let sandbox = Sandbox::with_input(SHORT);
        let run = |words: &str| run_with(refusals, &sandbox, words);
        run("encode f --code 2+3").exits(0);
        let original = sandbox.snapshot("f.shards");

        sandbox.remove(shard(0));
        sandbox.damage_first_block(shard(1));
        sandbox.write(shard(2), "notes");
        sandbox.write(shard(2) + ".aside", "older notes");
        run("repair f.shards").exits(0);
        for (suffix, notes) in [(".aside", "older notes"), (".aside.2", "notes")] {
            assert_eq!(sandbox.read(shard(2) + suffix), notes.as_bytes());
            sandbox.remove(shard(2) + suffix);
        }
        assert_eq!(sandbox.snapshot("f.shards"), original);

        sandbox.write("out/old", "the old file");
        run("decode f.shards --out out/old").exits(2);
        run("decode f.shards --out out/old --force").exits(0);
        run("decode f.shards --out out/new").exits(0);
        for helper in [3, 4] {
            run(&format!("assist {} --for 0 --out out/{helper}", shard(helper))).exits(0);
        }
        run("regenerate out/3 out/4 --out out/shard").exits(0);
        assert_eq!(sandbox.list("out"), ["3", "4", "new", "old", "shard"]);
        assert_eq!(sandbox.read("out/old"), sandbox.read("f"));
        assert_eq!(sandbox.read("out/new"), sandbox.read("f"));
        assert_eq!(sandbox.read("out/shard"), sandbox.read(shard(0)));
    }
}

#[test]
fn a_sync_that_is_not_offered_is_a_warning_and_one_that_fails_is_an_error() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.write("out/g", "the old file");
    let decode = "decode f.shards --out out/g --force";
    run_with(&[(Call::Sync, EIO)], &sandbox, decode).exits(4);
    assert_eq!(sandbox.read("out/g"), b"the old file");
    run_with(&[(Call::Sync, EINVAL)], &sandbox, decode).exits(0).says("cannot be synced");
    assert_eq!(sandbox.list("out"), ["g"]);
}

#[test]
fn a_file_stays_if_nothing_can_be_renamed() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.write("out/g", "the old file");
    let refusals = [Call::Link, Call::ExclusiveRename, Call::PlainRename].map(|call| (call, EPERM));
    run_with(&refusals, &sandbox, "decode f.shards --out out/g --force").exits(4);
    assert_eq!(sandbox.list("out"), ["g"]);
    assert_eq!(sandbox.read("out/g"), b"the old file");
}

#[test]
fn a_hidden_file_stays_if_its_lock_cannot_be_tested() {
    for error in [EBADF, ENOLCK, ENOSYS] {
        let sandbox = Sandbox::with_input(SHORT);
        let name = format!(".reknit-{}-live.tmp", i32::MAX);
        sandbox.write(&name, "unfinished");
        run_with(&[(Call::Lock, error)], &sandbox, "encode f --out .").exits(0);
        assert!(sandbox.exists(name));
    }
}
