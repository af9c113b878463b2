//! Streams, with their checksums and hashes, against the bare encode of the same bytes.

use std::{
    hint::black_box,
    io::{self, Cursor, Write},
    rc::Rc,
};

use anyhow::{Context, Result, ensure};
use reknit::{
    Code, ReedSolomon,
    stream::{self, Encoded, Encoder, SetId},
};
use rivals::{Arena, Batch, Operation, Shape, Task};

use super::{UNIT, gigabytes_per_second, reed_solomon};
use crate::{
    options::{KIB, MIB, Options, size_label},
    race::race,
    table::{Row, Table},
};

/// Discards bytes without letting the compiler skip the work of making them.
#[derive(Clone)]
struct Discard;

impl Write for Discard {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(black_box(bytes).len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn run(options: &Options) -> Result<Vec<Table>> {
    let arena = &mut options.arena();
    let mut tables = Vec::new();
    for spec in options.codes(&["rs:10+4"])? {
        let code = Code::new(spec).with_kernel(options.kernel);
        for len in options.sizes(&[256 * MIB]) {
            tables.push(table(options, &code, len, arena).with_context(|| spec.to_string())?);
        }
    }
    Ok(tables)
}

fn table(options: &Options, code: &Code, len: usize, arena: &mut Arena) -> Result<Table> {
    let shape = Shape::new(code.data_shards(), code.parity_shards());
    // The bare encode's data blocks cover the input, so it cannot change it.
    let block_len = len.div_ceil(shape.k).next_multiple_of(64);
    let whole = Task { shape, len: block_len, operation: Operation::Encode };
    let bare = reed_solomon::reknit(whole, arena, options.kernel)?;
    let by_stripe = by_stripe(options, whole, arena)?;

    let encoder = Encoder::new(code).with_set_id(SetId::from_bytes([1; 16]));
    let mut shards = vec![Vec::new(); code.shards()];
    encoder.encode(&*arena.blocks(1, len)[0], &mut shards)?;
    let shards = Rc::new(shards);
    let lost = code.tolerance();
    let (intact, degraded) = (decode(&shards, 0, len, arena)?, decode(&shards, lost, len, arena)?);
    let from_slice = encode(&encoder, &shards, len, arena, |encoder, input, sinks| {
        encoder.encode_slice(input, sinks)
    })?;
    let from_reader = encode(&encoder, &shards, len, arena, |encoder, input, sinks| {
        encoder.encode(input, sinks)
    })?;

    let mut batches = [bare, by_stripe, from_slice, from_reader, intact, degraded];
    let times = race(arena, &mut batches, options.effort());
    let bare_speed = |seconds| gigabytes_per_second(shape.k * block_len, seconds);
    let degraded = format!("decode, {lost} lost");
    let labels = ["encode a slice", "encode a reader", "decode, none lost", &degraded];
    let rows = labels.into_iter().zip(&times[2..]).map(|(label, &seconds)| {
        Row::new(label, gigabytes_per_second(len, seconds))
            .against("bare encode", bare_speed(times[0]))
            .against("bare encode that discards its parity", bare_speed(times[1]))
    });
    let title = format!("Stream {} with {} from memory to sinks", size_label(len), code.spec());
    Ok(Table::new(title, UNIT, rows.collect()).without_summary())
}

type Encode = fn(&Encoder, &[u8], &mut [&mut dyn Write]) -> Result<Encoded, stream::Error>;

fn encode(
    encoder: &Encoder,
    expected: &[Vec<u8>],
    len: usize,
    arena: &mut Arena,
    call: Encode,
) -> Result<Batch> {
    fn sinks(writers: &mut [impl Write]) -> Vec<&mut dyn Write> {
        writers.iter_mut().map(|writer| writer as &mut dyn Write).collect()
    }
    let mut shards = vec![Vec::new(); expected.len()];
    let encoded = call(encoder, arena.blocks(1, len)[0], &mut sinks(&mut shards))?;
    ensure!(shards == expected, "the two ways to encode a stream disagree");
    let (encoder, mut discards) = (encoder.clone(), vec![Discard; shards.len()]);
    Ok(Box::new(move |arena, calls| {
        for _ in 0..calls {
            let again = call(&encoder, arena.blocks(1, len)[0], &mut sinks(&mut discards));
            assert_eq!(again.expect("it worked when it was checked"), encoded);
        }
    }))
}

/// Decodes without the first `lost` shards.
fn decode(shards: &Rc<Vec<Vec<u8>>>, lost: usize, len: usize, arena: &mut Arena) -> Result<Batch> {
    let mut output = Vec::with_capacity(len);
    stream::decode(shards[lost..].iter().map(Cursor::new), &mut output)?;
    ensure!(output == arena.blocks(1, len)[0], "the stream decodes wrongly");
    let shards = Rc::clone(shards);
    Ok(Box::new(move |_, calls| {
        for _ in 0..calls {
            let decoded = stream::decode(shards[lost..].iter().map(Cursor::new), Discard);
            decoded.expect("it worked when it was checked");
        }
    }))
}

/// Writes each stripe's parity over that of the one before, so that, as with sinks that discard,
/// it never leaves the cache.
fn by_stripe(options: &Options, whole: Task, arena: &mut Arena) -> Result<Batch> {
    let width = whole.len.min(32 * KIB);
    let code = ReedSolomon::new(whole.shape.k, whole.shape.m)?.with_kernel(options.kernel);
    let mut batch: Batch = Box::new(move |arena, calls| {
        let buffers = whole.buffers(arena);
        let mut parity = buffers.outputs;
        for start in (0..calls).flat_map(|_| (0..whole.len).step_by(width)) {
            let part = start..whole.len.min(start + width);
            let data = Vec::from_iter(buffers.inputs.iter().map(|block| &block[part.clone()]));
            let mut parity =
                Vec::from_iter(parity.iter_mut().map(|block| &mut block[..part.len()]));
            code.encode(&data, &mut parity).expect("the blocks fit the shape");
        }
    });

    // The arena holds the checked parity of the whole, and the last stripe's must match its end.
    let last = (whole.len - 1) / width * width;
    let expected =
        Vec::from_iter(whole.buffers(arena).outputs.iter().map(|block| block[last..].to_vec()));
    batch(arena, 1);
    let outputs = whole.buffers(arena).outputs;
    let right = outputs.iter().zip(expected).all(|(block, end)| block.starts_with(&end));
    ensure!(right, "wrong parity for the last stripe");
    Ok(batch)
}
