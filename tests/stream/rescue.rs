//! What is still had of frames that have moved, of damaged blocks, and of lost stripes.

use std::io;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use reknit::stream::{Encoder, Error, Fault};

use crate::fixture::*;

#[test]
fn bytes_cut_out_or_put_in_cost_only_their_frame() {
    for spec in SPECS {
        let stripe_len = Fixture::new(spec).stripe_len();
        let set = Fixture::of(spec, random_bytes(40 * stripe_len + 3, 1), 1);
        let frame_len = set.frame(0).len();
        for (cut, put) in [(1, 0), (0, 1), (9, 2), (3 * frame_len + 1, 0), (0, 14 * frame_len + 5)]
        {
            // Every shard is shifted, each at another stripe.
            let mut files = set.shards.clone();
            for (shard, file) in files.iter_mut().enumerate() {
                let start = set.frame(5 * shard).start + 18;
                file.splice(start..start + cut, random_bytes(put, 2));
            }
            let health = set.assert_recovers(&files);
            let count = 1 + (cut / frame_len) as u64;
            for source in 0..files.len() {
                let blocks = Fault::Blocks { count, first_stripe: 5 * source as u64 };
                assert_eq!(
                    faults_of(&health, source),
                    [blocks, Fault::Shifted],
                    "{spec}, -{cut} +{put}"
                );
            }
            let start = 37 * stripe_len;
            let range = collect(|output| open(&files)?.read_range(start as u64.., output));
            assert_eq!(range.unwrap(), set.input[start..]);
        }
    }
}

#[test]
fn a_long_insertion_is_bridged_from_the_end_of_the_shard() {
    let set = Fixture::new("rs:4+2");
    let mut files = set.shards[1..].to_vec();
    files[0].splice(set.frame(1).start..set.frame(1).start, random_bytes(100_000, 2));
    set.damage_block(&mut files[1], 3);
    assert_eq!(faults_of(&set.assert_recovers(&files), 0), [Fault::Shifted]);
}

#[test]
fn a_byte_may_go_or_come_anywhere_in_a_shard() {
    for spec in ["rs:4+2", "clay:4+2"] {
        let set = Fixture::new(spec);
        for offset in (8..set.shards[0].len()).step_by(3) {
            // Two others have each lost a stripe, which leaves this one no more than its own.
            let mut files = set.shards[1..].to_vec();
            let hit = (0..STRIPES).find(|&stripe| offset < set.frame(stripe).end).unwrap_or(0);
            (0..STRIPES)
                .filter(|&s| s != hit)
                .for_each(|s| set.damage_block(&mut files[1 + s % 2], s));
            let mut longer = files.clone();
            longer[0].insert(offset, 0xEE);
            files[0].remove(offset);
            set.assert_recovers(&files);
            set.assert_recovers(&longer);
        }
    }
}

fn with_wide_sub_blocks(spec: &str) -> Fixture {
    let code: reknit::Code = spec.parse().unwrap();
    let encoder = Encoder::new(&code).with_block_len(1024 * code.sub_blocks()).unwrap();
    let input = random_bytes(2 * 1024 * code.data_sub_blocks() + 100, 3);
    Fixture::encode(code, encoder, input)
}

#[test]
fn a_bad_byte_in_every_block_of_a_stripe_is_mended() {
    let mut random = SmallRng::seed_from_u64(4);
    for spec in SPECS.into_iter().chain(["rs:10+4", "clay:10+4", "less:10+4"]) {
        let set = with_wide_sub_blocks(spec);
        let mut files = set.shards.clone();
        for (shard, file) in files.iter_mut().enumerate() {
            let (sub_block, column) = (random.random_range(0..set.code.sub_blocks()), 70 * shard);
            file[set.frame(1).end - 1024 * sub_block - 1 - column] ^= random.random_range(1..=255);
        }
        let health = set.assert_recovers(&files);
        assert_eq!((health.spare_losses, health.damaged.len()), (Some(0), files.len()), "{spec}");
        assert_eq!(collect(|output| open_pipes(&files)?.decode(output)).unwrap(), set.input);
    }
}

#[test]
fn with_one_block_to_spare_the_checksums_say_which_guess_is_right() {
    let set = with_wide_sub_blocks("rs:10+4");
    let mut files = set.shards[3..].to_vec();
    for (source, file) in files[..3].iter_mut().enumerate() {
        let start = set.frame(0).end - 300 * (source + 1);
        file[start..start + 100].fill(0);
    }
    set.assert_recovers(&files);
}

#[test]
fn a_hopeless_stripe_of_a_wide_code_is_given_up() {
    let set = with_wide_sub_blocks("rs:64+64");
    let mut files = set.shards.clone();
    for (seed, file) in files.iter_mut().enumerate() {
        file[set.frame(0).end - 1024..set.frame(0).end]
            .copy_from_slice(&random_bytes(1024, seed as u64));
    }
    assert!(matches!(decode(&files), Err(Error::TooFewBlocks { stripe: 0, .. })));
}

#[test]
fn a_salvage_gives_every_block_that_is_left_and_verifying_agrees() {
    let set = Fixture::new("rs:4+2");
    let (stripe_len, block_len) = (set.stripe_len(), set.encoder.block_len());
    let mut files = set.shards[..4].to_vec();
    for (shard, stripe) in [(1, 1), (3, 2), (0, 3)] {
        set.damage_block(&mut files[shard], stripe);
    }
    let lost = [
        stripe_len + block_len..stripe_len + 2 * block_len,
        3 * stripe_len - block_len..3 * stripe_len + block_len,
    ];
    let mut expected = set.input.clone();
    lost.iter().for_each(|range| expected[range.clone()].fill(0));
    let lost = lost.map(|range| range.start as u64..range.end as u64);

    let (mut output, mut piped) = (Vec::new(), Vec::new());
    let report = open(&files).unwrap().salvage(.., &mut output).unwrap();
    assert_eq!((&report.lost.ranges[..], report.lost.bytes), (&lost[..], 3 * block_len as u64));
    assert_eq!(open_pipes(&files).unwrap().salvage(.., &mut piped).unwrap().lost, report.lost);
    assert_eq!([&output, &piped], [&expected; 2]);
    assert_eq!(open(&files).unwrap().verify().unwrap().lost, report.lost);

    let range = lost[0].start + 1..lost[1].start - 1;
    let part = open(&files).unwrap().salvage(range.clone(), io::sink()).unwrap();
    assert_eq!((part.lost.ranges.len(), &part.lost.ranges[0]), (1, &(range.start..lost[0].end)));
}

#[test]
fn a_salvage_keeps_the_sub_blocks_that_have_checksums_of_their_own() {
    let set = Fixture::new("msr:3+3,d=4");
    let mut files = set.shards[..3].to_vec();
    files[0][set.frame(0).end - 1] ^= 1;
    let report = open(&files).unwrap().salvage(.., io::sink()).unwrap();
    assert_eq!(report.lost.bytes, SUB_BLOCK_LEN as u64);
}

#[test]
fn shards_that_all_end_early_give_what_comes_before() {
    let set = Fixture::new("rs:4+2");
    let files =
        Vec::from_iter(set.shards.iter().map(|shard| shard[..set.frame(2).start + 5].to_vec()));
    let mut output = Vec::new();
    let report = open(&files).unwrap().salvage(.., &mut output).unwrap();
    assert_eq!(output, set.input[..2 * set.stripe_len()]);
    assert_eq!(
        (report.lost.ranges.len(), &report.lost.ranges[0]),
        (1, &(output.len() as u64..u64::MAX))
    );
}

#[test]
fn verifying_agrees_with_decoding_about_a_short_last_stripe() {
    // The last stripe's one byte is all in shard 0.
    let set = Fixture::of("rs:4+2", random_bytes(4 * SUB_BLOCK_LEN + 1, 1), 1);
    for (damaged, is_lost) in [(1..6, false), (0..3, true)] {
        let mut files = set.shards.clone();
        files[damaged].iter_mut().for_each(|file| file[set.frame(1)].fill(0));
        let health = open(&files).unwrap().verify().unwrap();
        assert_eq!(decode(&files).is_err(), is_lost);
        assert_eq!(
            (health.spare_losses.is_none(), health.lost.bytes),
            (is_lost, u64::from(is_lost))
        );
        if !is_lost {
            set.assert_recovers(&files);
        }
    }
}
