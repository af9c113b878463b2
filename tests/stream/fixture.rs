//! Small sets to damage, and readers and writers that misbehave.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reknit::Code;
use reknit::stream::{Encoder, Error, Fault, Health, Helper, Newcomer, Report, Set, SetId};

/// One code of each family. Each survives any two losses.
pub const SPECS: [&str; 7] = [
    "rs:4+2",
    "msr:3+3,d=4",
    "mbr:3+3,d=4",
    "hsrc:3+4",
    "clay:4+2",
    "lrc:4+3,groups=2",
    "less:4+4,sub-blocks=2",
];

pub const HEADER_LEN: usize = 96;
pub const SUB_BLOCK_LEN: usize = 8;
/// The stripes of a [`Fixture::new`], the last of them short.
pub const STRIPES: usize = 5;

pub fn random_bytes(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    SmallRng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// CRC-64/NVME from its definition.
pub fn crc(bytes: &[u8]) -> u64 {
    let bit = |crc: u64, _| (crc >> 1) ^ ((crc & 1) * 0x9A6C_9329_AC4B_C9B5);
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u64::from(byte), bit))
}

/// Changes both copies of a header as a writer would have, checksum and all.
pub fn rewrite_headers(shard: &mut [u8], offset: usize, bytes: &[u8]) {
    for start in [0, shard.len() - HEADER_LEN] {
        let header = &mut shard[start..][..HEADER_LEN];
        header[offset..][..bytes.len()].copy_from_slice(bytes);
        let checksum = crc(&header[..88]);
        header[88..].copy_from_slice(&checksum.to_le_bytes());
    }
}

/// An input and its intact shards.
#[derive(Clone)]
pub struct Fixture {
    pub code: Code,
    pub encoder: Encoder,
    pub input: Vec<u8>,
    pub shards: Vec<Vec<u8>>,
}

impl Fixture {
    pub fn all() -> impl Iterator<Item = Self> {
        SPECS.into_iter().map(Self::new)
    }

    pub fn new(spec: &str) -> Self {
        let stripe_len = spec.parse::<Code>().unwrap().data_sub_blocks() * SUB_BLOCK_LEN;
        Self::of(spec, random_bytes(STRIPES * stripe_len - stripe_len / 2 - 1, 1), 1)
    }

    /// With tiny blocks, and a set id of sixteen times `id`.
    pub fn of(spec: &str, input: Vec<u8>, id: u8) -> Self {
        let code: Code = spec.parse().unwrap();
        let encoder = Encoder::new(&code).with_set_id(SetId::from_bytes([id; 16]));
        let encoder = encoder.with_block_len(code.sub_blocks() * SUB_BLOCK_LEN).unwrap();
        Self::encode(code, encoder, input)
    }

    pub fn with_default_blocks(spec: &str, len: usize) -> Self {
        let code: Code = spec.parse().unwrap();
        let encoder = Encoder::new(&code);
        Self::encode(code, encoder, random_bytes(len, 2))
    }

    pub fn encode(code: Code, encoder: Encoder, input: Vec<u8>) -> Self {
        let mut shards = vec![Vec::new(); code.shards()];
        encoder.encode(input.as_slice(), &mut shards).unwrap();
        Self { code, encoder, input, shards }
    }

    pub fn stripe_len(&self) -> usize {
        self.encoder.block_len() / self.code.sub_blocks() * self.code.data_sub_blocks()
    }

    /// Where a stripe's frame lies in each shard.
    pub fn frame(&self, stripe: usize) -> Range<usize> {
        let shard_len =
            |stripes| self.encoder.shard_len((stripes * self.stripe_len()) as u64).unwrap();
        let frame_len = (shard_len(1) - shard_len(0)) as usize;
        let start = HEADER_LEN + stripe * frame_len;
        start..self.trailer_start().min(start + frame_len)
    }

    pub fn trailer_start(&self) -> usize {
        self.shards[0].len() - HEADER_LEN - 32 - 8 * self.code.shards()
    }

    /// Changes every byte of a block, so that no partial read can miss it.
    pub fn damage_block(&self, shard: &mut [u8], stripe: usize) {
        let len = self.stripe_len().min(self.input.len() - stripe * self.stripe_len());
        let frame = self.frame(stripe);
        shard[frame.end - self.code.block_len(len)..frame.end]
            .iter_mut()
            .for_each(|byte| *byte ^= 0x5A);
    }

    /// Checks that these files decode, and repair to the original shards. Returns their health.
    #[track_caller]
    pub fn assert_recovers(&self, files: &[Vec<u8>]) -> Health {
        let spec = self.code.spec();
        assert!(decode(files).unwrap() == self.input, "{spec}");
        let mut set = open(files).unwrap();
        let health = set.verify().unwrap();
        assert!(health.spare_losses.is_some(), "{spec}");
        let wanted = health.needs_repair();
        let mut repaired = vec![Vec::new(); wanted.len()];
        set.repair(&wanted, &mut repaired).unwrap();
        for (shard, original) in self.shards.iter().enumerate() {
            match wanted.iter().position(|&wanted| wanted == shard) {
                Some(position) => assert!(repaired[position] == *original, "{spec}, shard {shard}"),
                None => {
                    assert!(files.contains(original), "{spec}: shard {shard} passed for intact")
                }
            }
        }
        health
    }

    /// Every other shard's piece for `lost`.
    pub fn pieces(&self, lost: usize) -> Vec<Vec<u8>> {
        let helpers = (0..self.shards.len()).filter(|&helper| helper != lost);
        helpers.map(|helper| assist(&self.shards[helper], lost).unwrap()).collect()
    }
}

pub fn open(files: &[Vec<u8>]) -> Result<Set<Cursor<&Vec<u8>>>, Error> {
    Set::open(files.iter().map(Cursor::new))
}

pub fn open_pipes(files: &[Vec<u8>]) -> Result<Set<&[u8]>, Error> {
    Set::open_sequential(files.iter().map(Vec::as_slice))
}

pub fn decode(files: &[Vec<u8>]) -> Result<Vec<u8>, Error> {
    collect(|output| open(files)?.decode(output))
}

pub fn assist(shard: &[u8], lost: usize) -> Result<Vec<u8>, Error> {
    collect(|piece| Helper::open(Cursor::new(shard))?.assist(lost, piece))
}

pub fn regenerate(pieces: &[Vec<u8>]) -> Result<Vec<u8>, Error> {
    collect(|shard| Newcomer::open(pieces.iter().map(Vec::as_slice))?.regenerate(shard))
}

/// What an operation writes, which its report must count.
pub fn collect(
    write: impl FnOnce(&mut Vec<u8>) -> Result<Report, Error>,
) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    assert_eq!(write(&mut output)?.bytes_written, output.len() as u64);
    Ok(output)
}

pub fn faults_of(health: &Health, source: usize) -> &[Fault] {
    let damage = health.damaged.iter().find(|damage| damage.source == source);
    damage.map_or(&[], |damage| &damage.faults)
}

/// What a [`Scripted`] reader or writer is about to do.
pub struct Call {
    pub position: u64,
    /// 0 for a seek or a flush.
    pub len: usize,
}

/// Asks a script before each call: it answers how many bytes to allow, or with an error.
pub struct Scripted<T, F> {
    pub inner: Cursor<T>,
    script: F,
}

impl<T, F: FnMut(Call) -> io::Result<usize>> Scripted<T, F> {
    pub fn new(bytes: T, script: F) -> Self {
        Self { inner: Cursor::new(bytes), script }
    }

    fn allow(&mut self, len: usize) -> io::Result<usize> {
        Ok((self.script)(Call { position: self.inner.position(), len })?.min(len))
    }
}

impl<T: AsRef<[u8]>, F: FnMut(Call) -> io::Result<usize>> Read for Scripted<T, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.allow(buffer.len())?;
        self.inner.read(&mut buffer[..len])
    }
}

impl<T: AsRef<[u8]>, F: FnMut(Call) -> io::Result<usize>> Seek for Scripted<T, F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.allow(0)?;
        self.inner.seek(to)
    }
}

impl<F: FnMut(Call) -> io::Result<usize>> Write for Scripted<Vec<u8>, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.allow(bytes.len())?;
        self.inner.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allow(0).map(drop)
    }
}

/// A script that adds up the bytes asked for.
pub fn counting(total: &Cell<usize>) -> impl FnMut(Call) -> io::Result<usize> {
    |call| {
        total.set(total.get() + call.len);
        Ok(call.len)
    }
}
