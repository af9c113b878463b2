//! Decoding a stripe whose losses are new: the algebra, the outputs' memory and the arithmetic.

use std::{collections::HashSet, hint::black_box};

use anyhow::{Result, ensure};

use crate::{Arena, Batch, Shape};

/// For 10+4 about 420 of these differ, and the peers cache at most 254 inverses.
const DRAWS: usize = 1000;

const CHECKED_PATTERNS: usize = 8;

/// An entry for each shard, which is `None` if it is lost.
pub type Shards<'a> = [Option<&'a mut [u8]>];

/// Takes each lost data shard, lowest first.
pub type Deliver<'a> = &'a mut dyn FnMut(&[u8]);

/// How many of m losses fall on data shards, if they fall evenly.
pub fn lost_data(shape: Shape) -> usize {
    (shape.m * shape.k).div_ceil(shape.n())
}

/// Different ways to lose m shards. All have the same share of data, and so take the same work.
fn patterns(shape: Shape) -> Vec<Vec<usize>> {
    let (mut random, mut seen) = (fastrand::Rng::with_seed(1), HashSet::new());
    let draw = |_| {
        let mut lost = random.choose_multiple(0..shape.k, lost_data(shape));
        lost.extend(random.choose_multiple(shape.k..shape.n(), shape.m - lost.len()));
        lost.sort_unstable();
        lost
    };
    (0..DRAWS).map(draw).filter(|lost| seen.insert(lost.clone())).collect()
}

/// A checked batch whose every call has the next pattern. The arena must hold a stripe that this
/// library encoded. `decode` also gets the lost shards' numbers, ascending.
pub fn batch(
    shape: Shape,
    len: usize,
    arena: &mut Arena,
    mut decode: impl FnMut(&mut Shards<'_>, &[usize], Deliver<'_>) -> Result<()> + 'static,
) -> Result<Batch> {
    let patterns = patterns(shape);
    let mut call = move |blocks: &mut [&mut [u8]], lost: &[usize], deliver: Deliver<'_>| {
        let mut shards = Vec::from_iter(blocks.iter_mut().map(|block| Some(&mut **block)));
        lost.iter().for_each(|&shard| shards[shard] = None);
        decode(&mut shards, lost, deliver)
    };

    let mut blocks = arena.blocks(shape.n(), len);
    for lost in patterns.iter().rev().take(CHECKED_PATTERNS) {
        let mut made = Vec::new();
        call(&mut blocks, lost, &mut |shard| made.push(shard.to_vec()))?;
        let expected = lost[..lost_data(shape)].iter().map(|&shard| &blocks[shard]);
        ensure!(made.iter().eq(expected), "wrong output for {shape} without {lost:?}");
    }

    // Kept from turn to turn, or a short turn would find its patterns in a peer's cache.
    let mut next = 0;
    Ok(Box::new(move |arena, calls| {
        let mut blocks = arena.blocks(shape.n(), len);
        for _ in 0..calls {
            call(&mut blocks, &patterns[next], &mut |shard| _ = black_box(shard))
                .expect("it worked when it was checked");
            next = (next + 1) % patterns.len();
        }
    }))
}

/// For the libraries that take a buffer and a flag for each shard. Only lost data gets memory.
pub(crate) fn flagged_batch(
    shape: Shape,
    len: usize,
    arena: &mut Arena,
    reconstruct_data: impl Fn(&mut [(&mut [u8], bool)]) -> Result<()> + 'static,
) -> Result<Batch> {
    batch(shape, len, arena, move |shards, _, deliver| {
        let mut made = zeroed_outputs(shape, len);
        let mut room = made.iter_mut().map(Vec::as_mut_slice);
        let mut flagged = Vec::from_iter(shards.iter_mut().map(|shard| match shard {
            Some(bytes) => (&mut **bytes, true),
            None => (room.next().unwrap_or_default(), false),
        }));
        reconstruct_data(&mut flagged)?;
        made.iter().for_each(|shard| deliver(shard));
        Ok(())
    })
}

pub(crate) fn zeroed_outputs(shape: Shape, len: usize) -> Vec<Vec<u8>> {
    (0..lost_data(shape)).map(|_| vec![0; len]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_more_patterns_than_a_peer_caches() {
        assert!(patterns(Shape::new(10, 4)).len() > 254);
    }
}
