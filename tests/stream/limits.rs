//! Bad requests are typed errors, and memory is bounded whatever the input.

use std::io::{self, Cursor};
use std::ops::Bound;

use allocation_counter::measure;
use reknit::Code;
use reknit::stream::{Encoder, Error, Fault, Helper, MAX_STRIPE_LEN, Newcomer};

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

/// The most memory that any operation on this set takes.
fn peak_of_every_operation(set: &Fixture) -> u64 {
    let pieces = set.pieces(0);
    let mut sinks = vec![io::sink(); set.shards.len()];
    let usage = measure(|| {
        set.encoder.encode(set.input.as_slice(), &mut sinks).unwrap();
        let mut opened = open(&set.shards[2..]).unwrap();
        opened.decode(io::sink()).unwrap();
        opened.verify().unwrap();
        opened.read_range(1.., io::sink()).unwrap();
        opened.repair(&[0, 1], &mut sinks[..2]).unwrap();
        open_pipes(&set.shards[1..]).unwrap().repair(&[0], &mut sinks[..1]).unwrap();
        Helper::open(Cursor::new(&set.shards[1])).unwrap().assist(0, io::sink()).unwrap();
        Newcomer::open(pieces.iter().map(Vec::as_slice)).unwrap().regenerate(io::sink()).unwrap();
    });
    usage.bytes_max
}

#[test]
fn ten_times_the_input_takes_the_same_memory() {
    for spec in SPECS {
        let peak = |len| peak_of_every_operation(&Fixture::of(spec, random_bytes(len, 1), 1));
        let [short, long] = [5000, 50_000].map(peak);
        assert!(long <= short + 1024, "{spec}: {short} bytes, then {long}");
    }
}

#[test]
fn clay_streams_stay_far_below_128_mib() {
    let stripe_len = Fixture::with_default_blocks("clay:10+4", 0).stripe_len();
    let peak = peak_of_every_operation(&Fixture::with_default_blocks("clay:10+4", stripe_len + 1));
    assert!(peak < 32 << 20, "{peak}");
}

#[test]
fn a_short_input_takes_little_memory_whatever_the_block_length() {
    let code: Code = "rs:4+2".parse().unwrap();
    let encoder = Encoder::new(&code).with_block_len(MAX_STRIPE_LEN / 6).unwrap();
    let mut shards = vec![Vec::new(); 6];
    let usage = measure(|| {
        encoder.encode_slice(b"short", &mut shards).unwrap();
        decode(&shards[2..]).unwrap();
        open_pipes(&shards).unwrap().verify().unwrap();
        regenerate(&shards[1..].iter().map(|shard| assist(shard, 0).unwrap()).collect::<Vec<_>>())
            .unwrap();
        // Without their frames, the headers promise 64 MiB and nothing bears that out.
        shards.iter_mut().for_each(|shard| shard.truncate(HEADER_LEN));
        assert!(decode(&shards).is_err());
    });
    assert!(usage.bytes_max < 64 << 10, "{}", usage.bytes_max);
}

/// The peak memory of decoding `rs:32+32` with another five data blocks lost in each stripe.
fn peak_over_patterns(stripes: usize) -> u64 {
    let code: Code = "rs:32+32".parse().unwrap();
    let encoder = Encoder::new(&code).with_block_len(1).unwrap();
    let mut set = Fixture::encode(code, encoder, random_bytes(stripes * 32, 1));
    let mut pattern: u64 = 0b11111;
    for stripe in 0..stripes {
        let end = set.frame(stripe).end;
        (0..32)
            .filter(|shard| pattern >> shard & 1 == 1)
            .for_each(|shard| set.shards[shard][end - 1] ^= 1);
        // The next number with as many bits set.
        let carried = pattern + (1 << pattern.trailing_zeros());
        pattern = carried | (pattern ^ carried) >> (pattern.trailing_zeros() + 2);
    }
    let usage = measure(|| {
        let report = open(&set.shards).unwrap().decode(io::sink()).unwrap();
        let lost = report.damaged.iter().map(|damage| match damage.faults[..] {
            [Fault::Blocks { count, .. }] => count,
            _ => 0,
        });
        assert_eq!(lost.sum::<u64>(), 5 * stripes as u64);
    });
    usage.bytes_max
}

#[test]
fn a_hundred_thousand_loss_patterns_leave_memory_flat() {
    let [few, many] = [100, 100_000].map(peak_over_patterns);
    assert!(many < few + few / 4, "{few} bytes, then {many}");
}

#[test]
fn default_stripes_keep_to_their_stated_sizes() {
    for (spec, most) in [
        ("rs:10+4", 1 << 20),
        ("clay:10+4", 14 << 20),
        ("clay:20+4", 32 << 20),
        ("clay:64+64", 32 << 20),
    ] {
        let code: Code = spec.parse().unwrap();
        assert!(Encoder::new(&code).block_len() * code.shards() <= most, "{spec}");
    }
}
