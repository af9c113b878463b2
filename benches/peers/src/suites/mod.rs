//! The comparisons that can be run.

mod codes;
mod command;
mod corruption;
mod jobs;
mod one_off;
mod prepare;
mod reed_solomon;
mod stand_in;
mod stream;
mod threads;
mod wide;

use anyhow::Result;
use clap::ValueEnum;

use crate::{options::Options, table::Table};

const UNIT: &str = "GB/s";

#[derive(Clone, Copy, ValueEnum)]
pub enum Suite {
    /// Encode common shapes, from 1 KiB to 16 MiB
    Encode,
    /// Decode one lost data shard with a prepared plan
    DecodeOne,
    /// Decode m lost data shards with a prepared plan
    DecodeM,
    /// Odd shapes and sizes on unaligned buffers
    Odd,
    /// Encode wide shapes, some of which tape has generated code for
    Wide,
    /// Encode with 3 to 128 data shards
    Sweep,
    /// Decode wide shapes with half of the data shards lost
    DecodeWide,
    /// Decode with a new pattern of losses in each call, the plan and the outputs' memory included
    OneOff,
    /// The AVX2 kernel against ISA-L's AVX2 routines
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// The SSSE3 kernel against ISA-L's SSE routines
    #[cfg(target_arch = "x86_64")]
    Ssse3,
    /// Prepare a decoding plan
    Prepare,
    /// Verify, and locate a corrupt shard, against encode
    Corruption,
    /// Two threads against one
    Threads,
    /// MSR, MBR, HSRC, LRC and Clay against reknit's Reed-Solomon
    Codes,
    /// Clay against the crate clay-codes
    Clay,
    /// Streams against the bare encode of the same bytes
    Stream,
    /// The command on a memory file system against a plain loop
    Command,
    /// reknit's libisal.so.2 against ISA-L
    StandIn,
}

impl Suite {
    pub fn run(self, options: &Options) -> Result<Vec<Table>> {
        use reed_solomon::Work;
        #[cfg(target_arch = "x86_64")]
        use rivals::isal::Api;
        match self {
            Self::Encode => reed_solomon::common(options, Work::Encode),
            Self::DecodeOne => reed_solomon::common(options, Work::DecodeOne),
            Self::DecodeM => reed_solomon::common(options, Work::DecodeM),
            Self::Odd => reed_solomon::odd(options),
            Self::Wide => wide::encode(options),
            Self::Sweep => wide::sweep(options),
            Self::DecodeWide => wide::decode(options),
            Self::OneOff => one_off::run(options),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => reed_solomon::forced(options, "avx2", Api::avx2()),
            #[cfg(target_arch = "x86_64")]
            Self::Ssse3 => reed_solomon::forced(options, "ssse3", Api::sse()),
            Self::Prepare => prepare::run(options),
            Self::Corruption => corruption::run(options),
            Self::Threads => threads::run(options),
            Self::Codes => codes::against_reed_solomon(options),
            Self::Clay => codes::clay(options),
            Self::Stream => stream::run(options),
            Self::Command => command::run(options),
            Self::StandIn => stand_in::run(options),
        }
    }
}

fn gigabytes_per_second(bytes: usize, seconds: f64) -> f64 {
    bytes as f64 / seconds / 1e9
}
