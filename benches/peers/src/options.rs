//! The command line.

use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use reknit::{Kernel, Spec};
use rivals::{Arena, Layout, Shape};

use crate::{race::Effort, suites::Suite};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;
pub const GIB: usize = 1 << 30;

/// Measures reknit against other erasure coders and prints Markdown tables of ratios.
#[derive(Parser)]
#[command(bin_name = "benches/peers/run")]
pub struct Options {
    /// The suites to run [default: all]
    #[arg(value_name = "SUITE")]
    pub suites: Vec<Suite>,
    /// Only name the suites that would run
    #[arg(long)]
    pub list: bool,
    /// Shapes in place of each suite's own, such as 10+4,6+3
    #[arg(long, value_delimiter = ',')]
    shape: Vec<Shape>,
    /// A code in place of each suite's own, such as msr:6+6,d=10; may be repeated
    #[arg(long, value_name = "SPEC")]
    code: Vec<Spec>,
    /// Sizes of shards, or of a stream's input, in place of each suite's own, such as 520,4k,1m
    #[arg(long, value_delimiter = ',', value_parser = parse_size)]
    size: Vec<usize>,
    /// Only these peers [default: all]
    #[arg(long, value_delimiter = ',')]
    peers: Vec<Peer>,
    /// reknit's kernel
    #[arg(long, default_value_t = Kernel::best())]
    pub kernel: Kernel,
    /// Where blocks lie
    #[arg(long, default_value = "vecs", default_value_if("packed", "true", "packed"))]
    layout: Spacing,
    /// The same as --layout packed
    #[arg(long, conflicts_with = "layout")]
    packed: bool,
    /// Also write results.md and performance.svg in this folder, and the summary in its performance.md
    #[arg(long, value_name = "DIR")]
    pub publish: Option<PathBuf>,
    /// Rounds in each cell
    #[arg(long, default_value = "15")]
    rounds: NonZeroUsize,
    /// Milliseconds for which a contender runs in each round
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u64).range(1..))]
    turn: u64,
    /// A folder on a memory file system, with room for 4 GiB
    #[arg(long, value_name = "DIR", default_value = "/dev/shm")]
    pub memory_dir: PathBuf,
    /// The command to time
    #[arg(long, value_name = "FILE", value_parser = absolute, hide_default_value = true)]
    #[arg(default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/../../target/release/reknit"))]
    pub reknit: PathBuf,
    /// The stand-in for ISA-L to time
    #[arg(long, value_name = "FILE", value_parser = absolute, hide_default_value = true)]
    #[arg(default_value = concat!(env!("CARGO_MANIFEST_DIR"), "/target/stand-in/libisal.so.2"))]
    pub stand_in: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Spacing {
    /// As separate Vecs do under glibc
    Vecs,
    /// On cache lines, one line apart
    Aligned,
    /// Back to back, where sizes that are powers of two compete for cache sets
    Packed,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Peer {
    Isal,
    Tape,
    TapeKernel,
    Rusty,
    RsSimd,
    RsErasure,
    Xor,
}

impl Options {
    pub fn names_shapes(&self) -> bool {
        !self.shape.is_empty()
    }

    pub fn shapes(&self, default: &[Shape]) -> Vec<Shape> {
        if self.shape.is_empty() { default } else { &self.shape }.to_vec()
    }

    pub fn codes(&self, default: &[&str]) -> Result<Vec<Spec>> {
        if self.code.is_empty() {
            return default.iter().map(|spec| Ok(spec.parse()?)).collect();
        }
        Ok(self.code.clone())
    }

    pub fn sizes(&self, default: &[usize]) -> Vec<usize> {
        if self.size.is_empty() { default } else { &self.size }.to_vec()
    }

    pub fn includes(&self, peer: Peer) -> bool {
        self.peers.is_empty() || self.peers.contains(&peer)
    }

    pub fn arena(&self) -> Arena {
        Arena::new(match self.layout {
            Spacing::Vecs => Layout::Vecs,
            Spacing::Aligned => Layout::Spaced,
            Spacing::Packed => Layout::Packed,
        })
    }

    pub fn effort(&self) -> Effort {
        Effort { rounds: self.rounds.get(), turn: Duration::from_millis(self.turn) }
    }

    /// The conditions that every table shares.
    pub fn conditions(&self) -> String {
        let spacing = match self.layout {
            Spacing::Vecs => "laid out as separate `Vec`s are",
            Spacing::Aligned => "a cache line apart",
            Spacing::Packed => "back to back",
        };
        format!(
            "{}, kernel {}. Medians of {} interleaved rounds, with blocks {spacing}.",
            processor(),
            self.kernel,
            self.rounds
        )
    }
}

/// Virtual machines often hide the product name, so the family and model are given too.
fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => format!("An {} processor", std::env::consts::ARCH),
    }
}

fn absolute(path: &str) -> std::io::Result<PathBuf> {
    std::path::absolute(path)
}

fn parse_size(text: &str) -> Result<usize> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[digits.len()..].to_lowercase().as_str() {
        "" | "b" => Some(1),
        "k" | "kib" => Some(KIB),
        "m" | "mib" => Some(MIB),
        "g" | "gib" => Some(GIB),
        _ => None,
    };
    let size = digits.parse::<usize>()?.saturating_mul(unit.context("the units are k, m and g")?);
    ensure!((1..=GIB).contains(&size), "a size is from 1 byte to 1g");
    Ok(size)
}

pub fn size_label(size: usize) -> String {
    match size {
        _ if size.is_multiple_of(GIB) => format!("{} GiB", size / GIB),
        _ if size.is_multiple_of(MIB) => format!("{} MiB", size / MIB),
        _ if size.is_multiple_of(KIB) => format!("{} KiB", size / KIB),
        _ => format!("{size} B"),
    }
}
