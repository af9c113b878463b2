//! Each code's operations with prepared plans, in bytes a second.
//!
//! Encode and decode count the input, assist counts the helper's block, and regenerate and repair
//! count the block rebuilt. Repair is every helper's work and then the newcomer's.
//!
//! `cargo bench --bench codes -- clay` runs one code.

mod common;

use criterion::{BenchmarkGroup, Throughput, measurement::WallTime};
use reknit::{Code, Error, Transfer};

const CODES: [&str; 8] = [
    "rs:10+4",
    "rs:6+6",
    "msr:6+6,d=10",
    "mbr:6+6,d=10",
    "hsrc:3+4",
    "clay:10+4",
    "less:10+4",
    "lrc:12+4,groups=2",
];

type Group<'a> = BenchmarkGroup<'a, WallTime>;

fn main() -> Result<(), Error> {
    let mut criterion = common::criterion();
    for spec in CODES {
        let code: Code = spec.parse()?;
        // About 64 KiB a block, in sub-blocks that are whole cache lines and not too short.
        let sub_block_len = ((64 << 10) / code.sub_blocks()).next_multiple_of(64).max(1024);
        let mut blocks = common::random_blocks(code.shards(), sub_block_len * code.sub_blocks());
        code.encode(&mut blocks)?;

        let group = &mut criterion.benchmark_group(spec);
        count(group, sub_block_len * code.data_sub_blocks());
        encode_and_decode(group, &code, &blocks)?;
        count(group, blocks[0].len());
        repair(group, &code, &blocks)?;
    }
    criterion.final_summary();
    Ok(())
}

fn count(group: &mut Group, bytes: usize) {
    group.throughput(Throughput::BytesDecimal(bytes as u64));
}

fn encode_and_decode(group: &mut Group, code: &Code, encoded: &[Vec<u8>]) -> Result<(), Error> {
    let mut blocks = encoded.to_vec();
    group.bench_function("encode", |bencher| bencher.iter(|| code.encode(&mut blocks).unwrap()));

    let alive: Vec<usize> = (code.tolerance()..code.shards()).collect();
    let plan = code.decode_plan(&alive)?;
    group.bench_function("decode", |bencher| {
        plan.targets().iter().for_each(|&shard| blocks[shard].fill(0));
        bencher.iter(|| plan.run_in_place(&mut blocks).unwrap());
        assert!(blocks == encoded);
    });
    Ok(())
}

fn repair(group: &mut Group, code: &Code, blocks: &[Vec<u8>]) -> Result<(), Error> {
    // A regenerating code's helpers have the most to compute for the last shard.
    let lost = if code.spec().helpers().is_some() { code.shards() - 1 } else { 0 };
    let alive: Vec<usize> = (0..code.shards()).filter(|&shard| shard != lost).collect();
    let repair = code.repair(&[lost], &alive)?;
    let transfers = repair.transfers();
    let assist = |transfer: &Transfer, piece: &mut Vec<u8>| {
        transfer.plan().run(&[&blocks[transfer.helper()]], &mut [piece]).unwrap();
    };
    let assist_all = |pieces: &mut [Vec<u8>]| {
        transfers.iter().zip(pieces).for_each(|(transfer, piece)| assist(transfer, piece));
    };
    let len = blocks[0].len();
    let mut pieces: Vec<_> = transfers.iter().map(|t| vec![0; t.piece_len(len)]).collect();
    assist_all(&mut pieces);

    group
        .bench_function("assist", |bencher| bencher.iter(|| assist(&transfers[0], &mut pieces[0])));
    for (name, with_helpers) in [("regenerate", false), ("repair", true)] {
        group.bench_function(name, |bencher| {
            let mut rebuilt = [vec![0; len]];
            bencher.iter(|| {
                if with_helpers {
                    assist_all(&mut pieces);
                }
                repair.plan().run(&pieces, &mut rebuilt).unwrap();
            });
            assert!(rebuilt[0] == blocks[lost]);
        });
    }
    Ok(())
}
