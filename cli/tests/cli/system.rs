//! Unusual names, links, permissions and limits.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::sandbox::{LONG, Ran, SHORT, Sandbox, noise, shard};

#[test]
fn any_file_name_works_and_is_shown_as_plain_text() {
    let mut names: Vec<&[u8]> = vec![
        b"two words.tar.gz",
        "写真 и ещё.bin".as_bytes(),
        b"-",
        b"--force",
        b".hidden",
        b"x.001.rk",
        b"line\nbreak \x1b[31m\"red\"",
    ];
    if cfg!(target_os = "linux") {
        names.push(b"latin-1 \xe9\xff");
    }
    for name in names {
        let sandbox = Sandbox::new();
        let path = |parts: &[&[u8]]| OsStr::from_bytes(&parts.concat()).to_owned();
        let (file, folder) = (path(&[b"./", name]), path(&[b"./", name, b".shards"]));
        let first = path(&[name, b".shards/", name, b".000.rk"]);
        let run = |words, path| {
            let ran = Ran(sandbox.command(words).arg(path).output().unwrap());
            let printed = [ran.stdout(), ran.stderr()].concat();
            assert!(!printed.contains('\x1b') && !printed.contains("\nbreak"), "{printed}");
            ran
        };
        sandbox.write(&file, noise(SHORT, 1));
        run("encode --code 2+1", &file).exits(0);
        let original = sandbox.read(&first);
        sandbox.write(&first, "in the way");
        sandbox.remove(&file);

        let set = run("verify --json", &folder).exits(1).first_set();
        assert_eq!(set["name"], *String::from_utf8_lossy(name));
        run("repair", &folder).exits(0);
        assert_eq!(sandbox.read(&first), original);
        run("decode", &folder).exits(0);
        assert_eq!(sandbox.read(&file), noise(SHORT, 1));
    }
}

#[test]
fn names_at_the_length_limit_work_and_longer_ones_fail_at_once() {
    let sandbox = Sandbox::with_input(SHORT);
    let name = "n".repeat(255 - ".000.rk".len());
    sandbox.run(&format!("encode f --code 2+1 --out a --name {name}")).exits(0);
    sandbox.write(format!("a/{name}.000.rk"), "in the way");
    sandbox.run("repair a").exits(0);
    assert_eq!(sandbox.read("a/long-name.aside"), b"in the way");
    sandbox.run(&format!("encode f --out b --name {name}n")).exits(4).says("too long");

    let longest = "n".repeat(255);
    sandbox.rename("f", &longest);
    sandbox.run(&format!("encode {longest} --out b")).exits(4).says("with --name");
    sandbox.run(&format!("encode {longest} --name f")).exits(4).says("with --out");
    sandbox.run(&format!("encode {longest} --name f --out b")).exits(0);
}

#[test]
fn the_widest_code_works_under_a_low_limit_on_open_files() {
    for limit in ["-S -n 256", "-n 32"] {
        let sandbox = Sandbox::with_input(LONG);
        let run = |words: &str| sandbox.shell(&format!("ulimit {limit}; \"$reknit\" {words}"));
        run("encode f --code 200+56").exits(0).says_nothing();
        let original = sandbox.snapshot("f.shards");
        assert_eq!(original.len(), 256);
        (100..156).for_each(|index| sandbox.remove(shard(index)));
        run("verify f.shards").exits(1).prints("missing: shards 100-155");
        run("decode f.shards --out g").exits(0);
        assert!(sandbox.read("g") == sandbox.read("f"));
        run("repair f.shards").exits(0).says_nothing();
        assert_eq!(sandbox.snapshot("f.shards"), original);
    }
}

#[test]
fn a_file_that_cannot_be_opened_is_reported_and_moved_aside() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = sandbox.read(shard(0));
    sandbox.remove(shard(0));
    // Unlike a file without permissions, a link to itself stops root too.
    symlink("f.000.rk", sandbox.path(shard(0))).unwrap();
    sandbox.shell("mkfifo f.shards/pipe").exits(0);
    sandbox.run("verify f.shards").exits(1).says("cannot open f.shards/f.000.rk");
    sandbox.assert_decodes("f.shards");
    sandbox.run("repair f.shards").exits(0);
    assert!(sandbox.path(shard(0) + ".aside").is_symlink());
    assert_eq!(sandbox.read(shard(0)), original);
}

#[test]
fn a_linked_shard_is_repaired_where_it_lies() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = sandbox.read(shard(0));
    sandbox.rename(shard(0), "elsewhere");
    symlink("../elsewhere", sandbox.path(shard(0))).unwrap();
    sandbox.damage_first_block("elsewhere");
    sandbox.run("repair f.shards").exits(0);
    assert!(sandbox.path(shard(0)).is_symlink());
    assert_eq!(sandbox.read("elsewhere"), original);
}

#[test]
fn private_data_stays_private_and_a_repair_locks_nobody_out() {
    let sandbox = Sandbox::with_input(SHORT);
    let mode = |name: &str| sandbox.path(name).metadata().unwrap().permissions().mode() & 0o777;
    fs::set_permissions(sandbox.path("f"), Permissions::from_mode(0o640)).unwrap();
    sandbox.shell(r#"umask 0; "$reknit" encode f && "$reknit" decode f.shards --out g"#).exits(0);
    assert_eq!([mode(&shard(0)), mode("g")], [0o640; 2]);

    sandbox.remove(shard(0));
    sandbox.damage_first_block(shard(1));
    sandbox.shell(r#"umask 077; "$reknit" repair f.shards"#).exits(0);
    assert_eq!([mode(&shard(0)), mode(&shard(1))], [0o640; 2]);
}

#[test]
fn a_descriptor_is_no_name_for_shards() {
    let sandbox = Sandbox::with_input(SHORT);
    sandbox.shell(r#""$reknit" encode /dev/fd/3 3<f"#).exits(2).says("--name");
    sandbox.shell(r#""$reknit" encode /dev/stdin --name g <f"#).exits(0);
    sandbox.assert_decodes("g.shards");
}

#[test]
fn devices_are_written_to_not_replaced() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    sandbox.run("decode f.shards --out /dev/null").exits(0).prints("decoded");
    let ran = sandbox.run("decode f.shards --out /dev/stdout").exits(0);
    assert_eq!(ran.0.stdout, sandbox.read("f"));
}

#[test]
fn a_damaged_shard_on_read_only_media_is_rebuilt_in_the_out_folder() {
    let sandbox = Sandbox::encoded("rs:4+2", SHORT);
    let original = [0, 2].map(|index| sandbox.read(shard(index)));
    sandbox.remove(shard(0));
    sandbox.damage_first_block(shard(2));
    sandbox.write("f.shards/copy", sandbox.read(shard(2)));
    let before = sandbox.snapshot("f.shards");
    sandbox.shell(r#"cp "$reknit" . && chmod -R a+rwX . && chmod a-w f.shards"#).exits(0);
    let run = |words: &str| {
        let mut command = Command::new(sandbox.path("reknit"));
        // Permissions do not stop root.
        if rustix::process::geteuid().is_root() {
            command.uid(65534).gid(65534);
        }
        Ran(command.current_dir(sandbox.path("")).args(words.split(' ')).output().unwrap())
    };

    run("repair f.shards").exits(4).says("give --out a folder");
    for paths in ["f.shards", "f.shards", "f.shards new"] {
        run(&format!("repair {paths} --out new")).exits(0).says("stays damaged");
        assert_eq!(sandbox.list("new"), ["f.000.rk", "f.002.rk"]);
        assert_eq!([sandbox.read("new/f.000.rk"), sandbox.read("new/f.002.rk")], original);
    }
    assert_eq!(sandbox.snapshot("f.shards"), before);
    sandbox.shell("chmod u+w f.shards").exits(0);
}
