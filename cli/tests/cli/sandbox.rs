//! A scratch folder to run the command in, and ways to damage what it holds.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use serde_json::Value;
use tempfile::TempDir;

pub const REKNIT: &str = env!("CARGO_BIN_EXE_reknit");

/// One code of each family. All survive two losses.
pub const CODES: [&str; 7] = [
    "rs:4+2",
    "msr:3+3,d=5",
    "mbr:3+3,d=4",
    "hsrc:3+4",
    "clay:4+2",
    "lrc:4+3,groups=2",
    "less:10+4",
];

/// Several stripes in each of [`CODES`], the last one short.
pub const LONG: usize = 1_600_001;
pub const SHORT: usize = 5003;

pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    SmallRng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// Where [`Sandbox::encoded`] puts a shard.
pub fn shard(index: usize) -> String {
    format!("f.shards/f.{index:03}.rk")
}

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With an input, `f`.
    pub fn with_input(len: usize) -> Self {
        let sandbox = Self::new();
        sandbox.write("f", noise(len, 1));
        sandbox
    }

    /// With `f`, and its shards in `f.shards`.
    pub fn encoded(code: &str, len: usize) -> Self {
        let sandbox = Self::with_input(len);
        sandbox.run(&format!("encode f --code {code}")).exits(0);
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// `reknit` with these words as its arguments.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(REKNIT);
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        Ran(self.command(words).output().unwrap())
    }

    pub fn run_on(&self, input: &[u8], words: &str) -> Ran {
        Ran(assert_cmd::Command::from_std(self.command(words)).write_stdin(input).output().unwrap())
    }

    /// Runs a shell script, in which the command is `$reknit`.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Ran {
        let mut shell = Command::new("sh");
        Ran(shell
            .current_dir(self.0.path())
            .env("reknit", REKNIT)
            .args(["-c", script])
            .output()
            .unwrap())
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn exists(&self, name: impl AsRef<Path>) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    pub fn remove(&self, name: impl AsRef<Path>) {
        fs::remove_file(self.path(name)).unwrap();
    }

    pub fn rename(&self, from: impl AsRef<Path>, to: impl AsRef<Path>) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    pub fn edit(&self, name: impl AsRef<Path>, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(&name);
        change(&mut bytes);
        self.write(name, bytes);
    }

    /// Flips a bit in a shard's or piece's first block.
    pub fn damage_first_block(&self, name: impl AsRef<Path>) {
        self.edit(name, |bytes| bytes[500] ^= 1);
    }

    /// Flips a bit in a shard's or piece's last block.
    pub fn damage_last_block(&self, name: impl AsRef<Path>) {
        self.edit(name, |bytes| *bytes.iter_mut().nth_back(400).unwrap() ^= 1);
    }

    /// Makes both copies of a header say format version 2, as docs/format.md lays them out.
    pub fn make_newer(&self, name: impl AsRef<Path>) {
        self.edit(name, |bytes| {
            for start in [0, bytes.len() - 96] {
                let (fields, checksum) = bytes[start..][..96].split_at_mut(88);
                fields[8] = 2;
                checksum.copy_from_slice(&crc_fast::crc64_nvme(fields).to_le_bytes());
            }
        });
    }

    /// The names in a folder, in order, hidden ones included.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The name and a checksum of every file in a folder.
    pub fn snapshot(&self, folder: &str) -> BTreeMap<String, u64> {
        let checksum = |name: &str| {
            let mut hasher = DefaultHasher::new();
            hasher.write(&self.read(Path::new(folder).join(name)));
            hasher.finish()
        };
        self.list(folder).into_iter().map(|name| (name.clone(), checksum(&name))).collect()
    }

    /// Asserts that these paths decode to `f`.
    #[track_caller]
    pub fn assert_decodes(&self, paths: &str) {
        let ran = self.run(&format!("decode {paths} --out -")).exits(0);
        assert!(ran.0.stdout == self.read("f"), "{paths} decoded to other bytes");
    }
}

/// A finished run.
pub struct Ran(pub Output);

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(status), "{}", self.stderr());
        self
    }

    /// Asserts that standard output has this text.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout().contains(text), "no {text:?} in:\n{}", self.stdout());
        self
    }

    /// Asserts that standard error has this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr().contains(text), "no {text:?} in:\n{}", self.stderr());
        self
    }

    #[track_caller]
    pub fn says_nothing(self) -> Self {
        assert_eq!(self.stderr(), "");
        self
    }

    pub fn stdout(&self) -> &str {
        str::from_utf8(&self.0.stdout).unwrap()
    }

    pub fn stderr(&self) -> &str {
        str::from_utf8(&self.0.stderr).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.0.stdout).unwrap()
    }

    /// What `verify --json` or `repair --json` says of the first set.
    pub fn first_set(&self) -> Value {
        self.json()["sets"][0].take()
    }
}
