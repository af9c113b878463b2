//! Bad requests are typed errors, and memory is bounded whatever the input.

use std::io::{self, Cursor, Read};
use std::ops::Bound;

use allocation_counter::measure;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::index::sample;
use reknit::Code;
use reknit::stream::{self, Encoder, Error, MAX_STRIPE_LEN};

use crate::fixture::*;
use crate::second_reader::Shard;

#[test]
fn bad_requests_are_refused_before_anything_is_written() {
    let set = Fixture::new("clay:4+2");
    let mut outputs = vec![Vec::new(); 2];
    let encoded = set.encoder.encode(io::empty(), &mut outputs);
    assert!(matches!(encoded, Err(Error::OutputCount { expected: 6, actual: 2 })));
    for len in [0, 7, 12, MAX_STRIPE_LEN / 4, usize::MAX] {
        assert!(matches!(set.encoder.clone().with_block_len(len), Err(Error::BlockLen { .. })));
    }
    assert_eq!(Encoder::new(&"1+1".parse().unwrap()).shard_len(u64::MAX), None);

    let mut opened = open(&set.shards).unwrap();
    assert!(matches!(opened.repair(&[0], &mut outputs), Err(Error::OutputCount { .. })));
    assert!(matches!(
        opened.repair(&[1, 1], &mut outputs),
        Err(Error::Code(reknit::Error::RepeatedIndex { index: 1 }))
    ));
    assert!(matches!(
        opened.repair(&[0, 6], &mut outputs),
        Err(Error::Code(reknit::Error::IndexOutOfRange { index: 6, .. }))
    ));
    let len = set.input.len() as u64;
    for range in [
        (Bound::Included(5), Bound::Excluded(4)),
        (Bound::Included(0), Bound::Included(len)),
        (Bound::Included(len + 1), Bound::Unbounded),
        (Bound::Excluded(u64::MAX), Bound::Unbounded),
        (Bound::Unbounded, Bound::Included(u64::MAX)),
    ] {
        assert!(matches!(opened.read_range(range, &mut outputs[0]), Err(Error::Range { .. })));
        let piped = open_pipes(&set.shards).unwrap().read_range(range, io::sink());
        assert!(matches!(piped, Err(Error::Range { .. })));
    }
    assert_eq!(outputs, [[], []]);
}

#[test]
fn impossible_headers_are_refused_in_little_memory() {
    let set = Fixture::new("rs:4+2");
    let refuse = |offset, bytes: &[u8]| {
        let mut files = set.shards[..1].to_vec();
        rewrite_headers(&mut files[0], offset, bytes);
        let mut error = None;
        assert!(measure(|| error = decode(&files).err()).bytes_max < 16 << 10);
        error.unwrap()
    };
    for sub_block_len in [0, MAX_STRIPE_LEN as u64 / 6 + 1, 1 << 32, u64::MAX] {
        assert!(matches!(refuse(32, &sub_block_len.to_le_bytes()), Error::BadHeader { .. }));
    }
    for (offset, number) in [(8, 0), (10, 6), (12, 0), (12, 6), (14, 0), (14, 2)] {
        assert!(matches!(refuse(offset, &u16::to_le_bytes(number)), Error::BadHeader { .. }));
    }
    for spec in ["rs:99999999999+1", "clay:200+2", "raptor:4+2", "4+2\0\0\0", "\x1b[2J\n\u{e9}"] {
        let error = refuse(40, spec.as_bytes());
        assert!(matches!(error, Error::UnknownCode { .. }), "{spec}");
        assert!(!error.to_string().contains(char::is_control));
    }
}

#[test]
fn a_trailer_cannot_claim_more_than_is_there() {
    let set = Fixture::new("rs:4+2");
    for len in [0, 1 << 60, u64::MAX] {
        let forge = |shard: &Vec<u8>| {
            let mut shard = shard.clone();
            shard[set.trailer_start()..][..8].copy_from_slice(&len.to_le_bytes());
            Shard::parse(&shard).with_fresh_checksums()
        };
        set.assert_recovers(&set.shards.iter().map(forge).collect::<Vec<_>>());
    }
}

#[test]
fn ten_times_the_input_takes_the_same_memory() {
    for spec in SPECS {
        let peaks = [20_000, 200_000].map(|len| {
            let set = Fixture::of(spec, random_bytes(len, 1), 1);
            let pieces = set.pieces(0);
            let mut sinks = vec![io::sink(); set.shards.len()];
            let usage = measure(|| {
                set.encoder.encode(set.input.as_slice(), &mut sinks).unwrap();
                let mut opened = open(&set.shards[2..]).unwrap();
                opened.decode(io::sink()).unwrap();
                opened.verify().unwrap();
                opened.repair(&[0, 1], &mut sinks[..2]).unwrap();
                let helper = stream::Helper::open(Cursor::new(&set.shards[1]));
                helper.unwrap().assist(0, io::sink()).unwrap();
                let newcomer = stream::Newcomer::open(pieces.iter().map(Vec::as_slice));
                newcomer.unwrap().regenerate(io::sink()).unwrap();
            });
            usage.bytes_max
        });
        assert!(peaks[1] <= peaks[0] + 1024, "{spec}: {peaks:?}");
    }
}

/// The peak memory of decoding `rs:32+32` with other blocks lost in each stripe.
fn peak_over_patterns(stripes: usize) -> u64 {
    let mut set = Fixture::of("rs:32+32", random_bytes(stripes * 32 * SUB_BLOCK_LEN, 1), 1);
    let mut random = SmallRng::seed_from_u64(1);
    for stripe in 0..stripes {
        let end = set.frame(stripe).end;
        sample(&mut random, 64, 8).into_iter().for_each(|shard| set.shards[shard][end - 1] ^= 1);
    }
    measure(|| drop(open(&set.shards).unwrap().decode(io::sink()).unwrap())).bytes_max
}

#[test]
fn a_new_loss_pattern_in_every_stripe_leaves_memory_flat() {
    let [few, many] = [200, 4000].map(peak_over_patterns);
    assert!(many < few + few / 4, "{few} bytes, then {many}");
}

#[test]
#[ignore = "takes a minute unless optimised"]
fn a_hundred_thousand_loss_patterns_leave_memory_flat() {
    let [few, many] = [200, 100_000].map(peak_over_patterns);
    assert!(many < few + few / 4, "{few} bytes, then {many}");
}

#[test]
fn default_stripes_keep_to_their_stated_sizes() {
    for (spec, most) in [
        ("rs:10+4", 1 << 19),
        ("clay:10+4", 14 << 20),
        ("clay:20+4", 32 << 20),
        ("clay:64+64", 32 << 20),
    ] {
        let code: Code = spec.parse().unwrap();
        assert!(Encoder::new(&code).block_len() * code.shards() <= most, "{spec}");
    }
    let code: Code = "clay:10+4".parse().unwrap();
    let input = io::repeat(1).take((20 << 20) - 1);
    let usage = measure(|| drop(stream::encode(&code, input, &mut [io::sink(); 14]).unwrap()));
    assert!(usage.bytes_max < 48 << 20, "{}", usage.bytes_max);
}
