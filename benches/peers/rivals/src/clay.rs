//! The crate clay-codes, through its calls that borrow their buffers.

use std::hint::black_box;

use anyhow::{Result, ensure};
use clay_codes::ClayCode;

use crate::{Arena, Batch, Shape};

/// Encodes k blocks' worth of input, which lies after the n blocks. It has no call that encodes in
/// place, so it also copies the input into the first k.
pub fn encode(shape: Shape, len: usize, arena: &mut Arena) -> Result<Batch> {
    let code = ClayCode::new_default(shape.k, shape.m)?;
    let mut lens = vec![len; shape.n()];
    lens.push(shape.k * len);
    arena.scramble(&lens, |_| true);

    let mut blocks = arena.uneven_blocks(&lens);
    let input = blocks.pop().expect("the input is last");
    code.encode_into(input, &mut blocks)?;
    let survivors =
        blocks.iter().enumerate().map(|(shard, block)| (shard >= shape.m).then_some(&**block));
    ensure!(code.decode_rows(&Vec::from_iter(survivors))? == input, "wrong parity");

    Ok(Box::new(move |arena, calls| {
        let mut blocks = arena.uneven_blocks(&lens);
        let input = blocks.pop().expect("the input is last");
        for _ in 0..calls {
            code.encode_into(input, &mut blocks).expect("it worked when it was checked");
        }
    }))
}

/// Rebuilds one block from pieces that are already gathered. It allocates the result itself.
pub fn repair(shape: Shape, len: usize, lost: usize, arena: &mut Arena) -> Result<Batch> {
    let code = ClayCode::new_default(shape.k, shape.m)?;
    let blocks = code.encode(arena.blocks(1, shape.k * len)[0]);
    ensure!(blocks[0].len() == len, "clay-codes would pad blocks of {len} bytes");
    let alive = Vec::from_iter((0..shape.n()).filter(|&shard| shard != lost));
    let sub_block_len = len / code.sub_chunk_no;
    let piece_len = code.beta * sub_block_len;

    let mut pieces = arena.blocks(alive.len(), piece_len);
    for (helper, sub_blocks) in code.minimum_to_repair(lost, &alive)? {
        let piece = &mut pieces[helper - usize::from(helper > lost)];
        for (part, sub_block) in piece.chunks_mut(sub_block_len).zip(sub_blocks) {
            part.copy_from_slice(&blocks[helper][sub_block * sub_block_len..][..sub_block_len]);
        }
    }

    let rebuild = move |arena: &mut Arena, calls: usize| {
        let pieces = arena.blocks(alive.len(), piece_len);
        let mut by_shard = Vec::from_iter(pieces.iter().map(|piece| Some(&**piece)));
        by_shard.insert(lost, None);
        for _ in 1..calls {
            black_box(code.repair_rows(lost, &by_shard, len)?);
        }
        code.repair_rows(lost, &by_shard, len)
    };
    ensure!(rebuild(arena, 1)? == blocks[lost], "wrong block");
    Ok(Box::new(move |arena, calls| {
        black_box(rebuild(arena, calls).expect("it worked when it was checked"));
    }))
}
