//! Decoding as a storage system meets it: other shards are lost in each call.

use anyhow::{Context, Result};
use reknit::ReedSolomon;
use rivals::{Arena, Batch, Shape, Task, one_off};

use super::UNIT;
use super::reed_solomon::{Work, name, peer_batch, reknit, row_against};
use crate::{
    options::{KIB, Options, Peer},
    race::race,
    table::Table,
};

const SHAPES: [Shape; 2] = [Shape::new(10, 4), Shape::new(32, 32)];

type MakeBatch = fn(Shape, usize, &mut Arena) -> Result<Batch>;

const PEERS: [(Peer, MakeBatch); 5] = [
    (Peer::Isal, rivals::isal::one_off_batch),
    (Peer::Tape, rivals::tape::one_off_batch),
    (Peer::Rusty, rivals::rusty::one_off_batch),
    (Peer::RsSimd, rivals::simd::one_off_batch),
    (Peer::RsErasure, rivals::erasure::one_off_batch),
];

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let mut rows = Vec::new();
    for encode in Work::Encode.tasks(options, &SHAPES, &[KIB, 64 * KIB]) {
        let (mut batches, mut peers) = (vec![ours(options, encode, arena)?], Vec::new());
        for (peer, make) in PEERS {
            // Checking its encoder leaves a stripe of its own code in the arena.
            if peer_batch(options, peer, encode, arena)?.is_some() {
                batches.push(make(encode.shape, encode.len, arena).context(name(peer))?);
                peers.push(peer);
            }
        }
        let times = race(arena, &mut batches, options.effort());
        rows.push(row_against(encode, times[0], &peers, &times[1..]));
    }
    Ok(vec![Table::new("One-off decode: new losses in each call", UNIT, rows)])
}

fn ours(options: &Options, encode: Task, arena: &mut Arena) -> Result<Batch> {
    let Task { shape, len, .. } = encode;
    reknit(encode, arena, options.kernel)?(arena, 1);
    let code = ReedSolomon::new(shape.k, shape.m)?.with_kernel(options.kernel);
    let batch = one_off::batch(shape, len, arena, move |shards, _, deliver| {
        code.rebuild_data(shards)?.iter().for_each(|(_, shard)| deliver(shard));
        Ok(())
    });
    batch.context("reknit")
}
