//! Intact shards give the input back.

use std::io::{self, Read};

use reknit::Kernel;
use reknit::stream::{self, Encoder, Error, Helper, Newcomer, Set, SetId};

use crate::fixture::*;

#[test]
fn inputs_around_every_boundary_come_back_exact() {
    for spec in SPECS {
        let sample = Fixture::new(spec);
        let boundaries = (0..=2 * sample.stripe_len()).step_by(SUB_BLOCK_LEN);
        for len in boundaries.flat_map(|len| [len, len + 1, len + SUB_BLOCK_LEN - 1]) {
            let set = Fixture::of(spec, random_bytes(len, len as u64), 1);
            assert_eq!(set.encoder.shard_len(len as u64), Some(set.shards[0].len() as u64));
            let mut from_slice = vec![Vec::new(); set.shards.len()];
            set.encoder.encode_slice(&set.input, &mut from_slice).unwrap();
            assert_eq!(from_slice, set.shards, "{spec}, {len} bytes");
            set.assert_recovers(&set.shards[2..]);
            let piped = collect(|output| open_pipes(&set.shards[2..])?.decode(output));
            assert_eq!(piped.unwrap(), set.input, "{spec}, {len} bytes");
        }
    }
}

#[test]
fn default_blocks_work_at_their_boundaries() {
    let stripe_len = Fixture::with_default_blocks("rs:10+4", 0).stripe_len();
    for len in [0, 1, 7, stripe_len / 10, stripe_len - 1, stripe_len, stripe_len + 1] {
        let set = Fixture::with_default_blocks("rs:10+4", len);
        set.assert_recovers(&set.shards[4..]);
    }
}

#[test]
fn extreme_shapes_work() {
    for spec in [
        "rs:1+0",
        "rs:256+0",
        "rs:1+1",
        "rs:1+3",
        "rs:255+1",
        "rs:3+2,gen=isal-vandermonde",
        "clay:1+2",
        "hsrc:2+1",
        "clay:5+3",
        "mbr:1+1",
    ] {
        let set = Fixture::new(spec);
        set.assert_recovers(&set.shards[set.code.tolerance()..]);
    }
}

#[test]
fn exactly_the_decodable_survivors_decode() {
    for set in Fixture::all() {
        for survivors in 1..1u32 << set.shards.len() {
            let alive: Vec<usize> =
                (0..set.shards.len()).filter(|shard| survivors >> shard & 1 == 1).collect();
            let files: Vec<_> =
                alive.iter().rev().map(|&shard| set.shards[shard].clone()).collect();
            assert_eq!(open(&files).unwrap().is_decodable(), set.code.is_decodable(&alive));
            if set.code.is_decodable(&alive) {
                assert_eq!(set.assert_recovers(&files).spare_losses, set.code.spare_losses(&alive));
            } else {
                assert!(
                    matches!(decode(&files), Err(Error::TooFewBlocks { stripe: 0, intact, .. }) if intact == alive)
                );
                assert_eq!(open(&files).unwrap().verify().unwrap().first_lost_stripe, Some(0));
            }
        }
    }
}

#[test]
fn shards_depend_only_on_the_input_and_the_set_id() {
    for set in Fixture::all() {
        for kernel in Kernel::available() {
            let encoder = Encoder::new(&set.code.clone().with_kernel(kernel))
                .with_set_id(SetId::from_bytes([1; 16]))
                .with_block_len(set.encoder.block_len());
            let mut shards = vec![Vec::new(); set.shards.len()];
            encoder.unwrap().encode(set.input.as_slice(), &mut shards).unwrap();
            assert_eq!(shards, set.shards, "{kernel}");
        }
    }
}

#[test]
fn each_encode_draws_a_new_set_id() {
    let encoder = Encoder::new(&"2+1".parse().unwrap());
    let [first, second] =
        [(); 2].map(|()| encoder.encode(io::empty(), &mut [io::sink(); 3]).unwrap().set_id);
    assert_ne!(first, second);
    assert_eq!(first.to_string().parse::<SetId>().unwrap(), first);
    for text in ["", "abc", &"g".repeat(32), &format!("+{}", "0".repeat(31)), &"0".repeat(33)] {
        assert!(matches!(text.parse::<SetId>(), Err(Error::BadSetId)), "{text}");
    }
}

#[test]
fn short_and_interrupted_calls_are_normal() {
    let halting = || {
        let mut calls = 0;
        move |_| {
            calls += 1;
            if calls % 2 == 1 { Err(io::ErrorKind::Interrupted.into()) } else { Ok(calls % 7 + 1) }
        }
    };
    for set in Fixture::all() {
        let mut shards: Vec<_> =
            set.shards.iter().map(|_| Scripted::new(Vec::new(), halting())).collect();
        set.encoder.encode(Scripted::new(&set.input, halting()), &mut shards).unwrap();
        assert!(shards.iter().map(|shard| shard.inner.get_ref()).eq(&set.shards));

        let readers = || set.shards[2..].iter().map(|shard| Scripted::new(shard, halting()));
        for opened in [Set::open(readers()), Set::open_sequential(readers())] {
            let mut output = Scripted::new(Vec::new(), halting());
            assert_eq!(opened.unwrap().decode(&mut output).unwrap().damaged, []);
            assert_eq!(output.inner.into_inner(), set.input);
        }
        let mut repaired = [Scripted::new(Vec::new(), halting())];
        Set::open(readers()).unwrap().repair(&[0], &mut repaired).unwrap();
        assert_eq!(repaired[0].inner.get_ref(), &set.shards[0]);

        let pieces = set.pieces(0);
        let [mut piece, mut shard] = [(); 2].map(|()| Scripted::new(Vec::new(), halting()));
        Helper::open(Scripted::new(&set.shards[1], halting()))
            .unwrap()
            .assist(0, &mut piece)
            .unwrap();
        assert_eq!(piece.inner.into_inner(), pieces[0]);
        let newcomer = Newcomer::open(pieces.iter().map(|piece| Scripted::new(piece, halting())));
        newcomer.unwrap().regenerate(&mut shard).unwrap();
        assert_eq!(shard.inner.into_inner(), set.shards[0]);
    }
}

#[test]
fn one_thread_can_feed_another_through_pipes() {
    // Blocks longer than a pipe holds: a decoder that left one pipe unread would stall.
    let encoder = Encoder::new(&"rs:2+2".parse().unwrap()).with_block_len(100_000).unwrap();
    let input = random_bytes(700_000, 3);
    let (readers, mut writers): (Vec<_>, Vec<_>) = (0..4).map(|_| io::pipe().unwrap()).unzip();
    std::thread::scope(|scope| {
        scope.spawn(|| encoder.encode(input.as_slice(), &mut writers).unwrap());
        let mut set = Set::open_sequential(readers).unwrap();
        assert!(collect(|output| set.decode(output)).unwrap() == input);
        assert!(matches!(set.verify(), Err(Error::AlreadyRead)));
    });
}

#[test]
fn the_input_is_not_read_past_its_end() {
    // A terminal or a growing file has more to give after reporting its end.
    let mut ends = 0;
    let input = Scripted::new([1; 20], |call| {
        ends += usize::from(call.position == 10);
        Ok(if call.position < 10 || ends > 1 { 10 } else { 0 })
    });
    let encoded = stream::encode(&"3+1".parse().unwrap(), input.take(99), &mut [io::sink(); 4]);
    assert_eq!(encoded.unwrap().input_len, 10);
}

#[test]
fn any_range_reads_with_or_without_losses() {
    for set in Fixture::all() {
        let len = set.input.len();
        let stripe_len = set.stripe_len();
        let offsets =
            [0, 1, 8, 9, stripe_len - 1, stripe_len, stripe_len + 1, 3 * stripe_len, len - 1, len];
        for files in [&set.shards[..], &set.shards[2..]] {
            let mut opened = open(files).unwrap();
            for start in offsets {
                let rest = collect(|output| opened.read_range(start as u64.., output));
                assert_eq!(rest.unwrap(), set.input[start..]);
                for end in offsets.into_iter().filter(|&end| end >= start) {
                    let range = start as u64..end as u64;
                    let piped =
                        collect(|output| open_pipes(files)?.read_range(range.clone(), output));
                    assert_eq!(piped.unwrap(), set.input[start..end]);
                    let sought = collect(|output| opened.read_range(range, output));
                    assert_eq!(sought.unwrap(), set.input[start..end]);
                }
            }
        }
    }
}
