//! The stream that an embedder would glue together from ISA-L's coder, ISA-L's CRC-64 and XXH3.
//!
//! It does the work of reknit's streams: a CRC-64/NVME for each block, and the hash of the input
//! so far for each stripe, both made when encoding and checked when decoding.

use std::io::Write;

use anyhow::{Result, ensure};
use twox_hash::XxHash3_128;

use crate::isal::{Api, Coder};
use crate::{Arena, Buffers, Layout, Shape};

/// The hash and the CRC that precede a block.
const PREFIX_LEN: usize = 16;

unsafe extern "C" {
    /// ISA-L's name for CRC-64/NVME.
    fn crc64_rocksoft_refl(seed: u64, bytes: *const u8, len: u64) -> u64;
}

fn crc(bytes: &[u8]) -> [u8; 8] {
    // SAFETY: it reads `len` bytes.
    unsafe { crc64_rocksoft_refl(0, bytes.as_ptr(), bytes.len() as u64) }.to_le_bytes()
}

/// How the glue gets at bytes that are in memory.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// Where they lie.
    Lent,
    /// Through a buffer, as from a reader.
    Copied,
}

/// Its tables and buffers are made once, and are not timed.
pub struct Glue {
    shape: Shape,
    block_len: usize,
    lost: usize,
    coder: Coder,
    buffers: Arena,
}

impl Glue {
    /// For encoding, or for decoding without the first `lost` shards.
    pub fn new(shape: Shape, block_len: usize, lost: usize) -> Result<Self> {
        ensure!(crc(b"123456789") == 0xAE8B_1486_0A79_9888_u64.to_le_bytes(), "not CRC-64/NVME");
        let mut coder = Coder::new(shape, Api::best())?;
        if lost > 0 {
            coder.prepare_decode(&Vec::from_iter(0..lost));
        }
        Ok(Self { shape, block_len, lost, coder, buffers: Arena::new(Layout::Spaced) })
    }

    pub fn encode(
        &mut self,
        input: &[u8],
        access: Access,
        shards: &mut [impl Write],
    ) -> Result<()> {
        let (Shape { k, m }, block_len) = (self.shape, self.block_len);
        let mut lens = vec![block_len; m];
        lens.push(k * block_len);
        let mut parity = self.buffers.uneven_blocks(&lens);
        let buffer = parity.pop().expect("it was asked for");
        let (mut hasher, mut crcs) = (XxHash3_128::new(), vec![[0; 8]; k + m]);
        for mut stripe in input.chunks(k * block_len) {
            let len = stripe.len();
            if access == Access::Copied || len < buffer.len() {
                buffer[..len].copy_from_slice(stripe);
                buffer[len..].fill(0);
                stripe = buffer;
            }
            for (index, block) in stripe.chunks(block_len).enumerate() {
                crcs[index] = crc(block);
                hasher.write(&block[..len.saturating_sub(index * block_len).min(block_len)]);
            }
            let outputs = parity.iter_mut().map(|block| &mut **block).collect();
            self.coder.encode(
                &mut Buffers { inputs: stripe.chunks(block_len).collect(), outputs }.into(),
            );
            crcs[k..].iter_mut().zip(&parity).for_each(|(sum, block)| *sum = crc(block));
            let hash = (hasher.finish_128() as u64).to_le_bytes();
            let blocks = stripe.chunks(block_len).chain(parity.iter().map(|block| &**block));
            for ((shard, crc), block) in shards.iter_mut().zip(&crcs).zip(blocks) {
                shard.write_all([hash, *crc].as_flattened())?;
                shard.write_all(block)?;
            }
        }
        Ok(())
    }

    /// From the k shards that follow the lost ones, to an input of `len` bytes.
    pub fn decode(
        &mut self,
        shards: &[Vec<u8>],
        access: Access,
        len: usize,
        mut output: impl Write,
    ) -> Result<()> {
        let (k, block_len, lost) = (self.shape.k, self.block_len, self.lost);
        let mut buffers = self.buffers.blocks(lost + k, block_len);
        let (made, copies) = buffers.split_at_mut(lost);
        let mut hasher = XxHash3_128::new();
        for (stripe, start) in (0..len).step_by(k * block_len).enumerate() {
            let held = |index: usize| len.saturating_sub(start + index * block_len).min(block_len);
            let frame = |shard: usize| &shards[shard][stripe * (PREFIX_LEN + block_len)..];
            let mut read = Vec::with_capacity(k);
            for (shard, copy) in (lost..).zip(&mut *copies) {
                let mut block = &frame(shard)[PREFIX_LEN..][..block_len];
                if access == Access::Copied {
                    copy.copy_from_slice(block);
                    block = copy;
                }
                ensure!(crc(block) == frame(shard)[8..PREFIX_LEN], "a block is damaged");
                if lost == 0 {
                    hasher.write(&block[..held(shard)]);
                }
                read.push(block);
            }
            if lost > 0 {
                let outputs = made.iter_mut().map(|block| &mut **block).collect();
                self.coder.encode(&mut Buffers { inputs: read.clone(), outputs }.into());
            }
            let data = made.iter().map(|block| &**block).chain(read).take(k).enumerate();
            let mut data = data.map(|(index, block)| &block[..held(index)]);
            if lost > 0 {
                data.clone().for_each(|bytes| hasher.write(bytes));
            }
            ensure!((hasher.finish_128() as u64).to_le_bytes() == frame(lost)[..8], "wrong hash");
            data.try_for_each(|bytes| output.write_all(bytes))?;
        }
        Ok(())
    }
}
