//! The command line.

use std::{num::NonZeroUsize, time::Duration};

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use reknit::Kernel;
use rivals::{Arena, Layout, Shape};

use crate::{race::Effort, suites::Suite};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// Measures reknit against other erasure coders and prints Markdown tables of ratios.
#[derive(Parser)]
#[command(bin_name = "benches/peers/run")]
pub struct Options {
    /// The suites to run [default: all]
    #[arg(value_name = "SUITE")]
    pub suites: Vec<Suite>,
    /// Shapes in place of each suite's own, such as 10+4,6+3
    #[arg(long, value_delimiter = ',')]
    shape: Vec<Shape>,
    /// Shard sizes in place of each suite's own, such as 520,4k,1m
    #[arg(long, value_delimiter = ',', value_parser = parse_size)]
    size: Vec<usize>,
    /// Only these peers [default: all]
    #[arg(long, value_delimiter = ',')]
    peers: Vec<Peer>,
    /// reknit's kernel
    #[arg(long, default_value_t = Kernel::best())]
    pub kernel: Kernel,
    /// Put blocks back to back, where sizes that are powers of two compete for cache sets
    #[arg(long)]
    packed: bool,
    /// Rounds in each cell
    #[arg(long, default_value = "15")]
    rounds: NonZeroUsize,
    /// Milliseconds for which a contender runs in each round
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u64).range(1..))]
    turn: u64,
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
    pub fn shapes(&self, default: &[Shape]) -> Vec<Shape> {
        if self.shape.is_empty() { default } else { &self.shape }.to_vec()
    }

    pub fn sizes(&self, default: &[usize]) -> Vec<usize> {
        if self.size.is_empty() { default } else { &self.size }.to_vec()
    }

    pub fn includes(&self, peer: Peer) -> bool {
        self.peers.is_empty() || self.peers.contains(&peer)
    }

    pub fn arena(&self) -> Arena {
        Arena::new(if self.packed { Layout::Packed } else { Layout::Spaced })
    }

    pub fn effort(&self) -> Effort {
        Effort { rounds: self.rounds.get(), turn: Duration::from_millis(self.turn) }
    }

    /// The conditions that every table shares.
    pub fn conditions(&self) -> String {
        let spacing = if self.packed { "back to back" } else { "a cache line apart" };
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

fn parse_size(text: &str) -> Result<usize> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[digits.len()..].to_lowercase().as_str() {
        "" | "b" => Some(1),
        "k" | "kib" => Some(KIB),
        "m" | "mib" => Some(MIB),
        _ => None,
    };
    let size = digits.parse::<usize>()?.saturating_mul(unit.context("the units are k and m")?);
    ensure!((1..=1024 * MIB).contains(&size), "a size is from 1 byte to 1024m");
    Ok(size)
}

pub fn size_label(size: usize) -> String {
    match size {
        _ if size.is_multiple_of(MIB) => format!("{} MiB", size / MIB),
        _ if size.is_multiple_of(KIB) => format!("{} KiB", size / KIB),
        _ => format!("{size} B"),
    }
}
