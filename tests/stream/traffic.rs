//! What operations read, send and add.

use std::cell::{Cell, RefCell};
use std::io;
use std::ops::Range;

use reknit::Code;
use reknit::stream::{Encoder, Helper, Report, Set};

use crate::fixture::*;

/// Runs an operation, and checks its report against what the readers saw, framing aside.
fn measure(
    files: &[Vec<u8>],
    operation: impl FnOnce(&mut Set<Box<dyn Seekable + '_>>) -> Report,
) -> Report {
    let read = Cell::new(0);
    let readers = files
        .iter()
        .map(|file| Box::new(Scripted::new(file, counting(&read))) as Box<dyn Seekable>);
    let report = operation(&mut Set::open(readers).unwrap());
    let framing = read.get() as u64 - report.bytes_read;
    assert!(framing < files.len() as u64 * 1500, "{framing} bytes of framing");
    report
}

trait Seekable: io::Read + io::Seek {}
impl<T: io::Read + io::Seek> Seekable for T {}

#[test]
fn repairs_move_what_the_theory_says() {
    for (spec, quarter_shards) in [
        ("rs:6+6", 24),
        ("msr:6+6,d=10", 8),
        ("mbr:6+6,d=10", 4),
        ("hsrc:3+4", 8),
        ("clay:10+4", 13),
        ("less:10+4", 19),
        ("lrc:12+4,groups=2", 24),
    ] {
        let set = Fixture::with_default_blocks(spec, 460_800);
        let stored = set.code.block_len(set.input.len()) as u64;
        let report =
            measure(&set.shards[1..], |opened| opened.repair(&[0], &mut [io::sink()]).unwrap());
        assert_eq!(4 * report.bytes_sent, quarter_shards * stored, "{spec}");
        let alive: Vec<usize> = (1..set.shards.len()).collect();
        let route = set.code.repair(&[0], &alive).unwrap();
        assert_eq!(report.bytes_read, route.bytes_read(stored as usize) as u64, "{spec}");
    }
}

#[test]
fn a_clay_helper_reads_no_more_than_it_sends() {
    for (spec, len) in [
        ("clay:10+4", 30_000),
        ("clay:10+4", 700_000),
        ("clay:5+3", 1_200_000),
        ("clay:2+2", 50_000),
    ] {
        let set = Fixture::with_default_blocks(spec, len);
        for lost in 1..set.shards.len() {
            let read = Cell::new(0);
            let helper = Helper::open(Scripted::new(&set.shards[0], counting(&read))).unwrap();
            let report = helper.assist(lost, io::sink()).unwrap();
            assert_eq!(report.bytes_read, report.bytes_sent);
            assert_eq!(
                report.bytes_sent as usize * set.code.parity_shards(),
                set.code.block_len(len)
            );
            assert!(read.get() < report.bytes_sent as usize + 1024, "{spec}: {}", read.get());
        }
    }
}

/// A script that keeps the range of each read.
fn recording(reads: &RefCell<Vec<Range<usize>>>) -> impl FnMut(Call) -> io::Result<usize> {
    |Call { position, len }| {
        reads.borrow_mut().push(position as usize..position as usize + len);
        Ok(len)
    }
}

#[test]
fn a_less_helper_reads_one_range_of_each_stripe() {
    for spec in ["less:10+4", "less:10+4,sub-blocks=2", "less:6+3", "less:4+2"] {
        let stripe_len = Fixture::with_default_blocks(spec, 0).stripe_len();
        let set = Fixture::with_default_blocks(spec, 3 * stripe_len);
        let (shards, block_len) = (set.shards.len(), set.encoder.block_len());
        let check = |reads: &RefCell<Vec<Range<usize>>>, helper, lost| {
            let (transfer, reads) = (set.code.assist(helper, lost).unwrap(), reads.take());
            let piece = transfer.reads(block_len).next().unwrap();
            assert_eq!(piece.len(), transfer.piece_len(block_len));
            for stripe in 0..3 {
                let Range { end, .. } = set.frame(stripe);
                let start = end - block_len;
                let in_payload = reads.iter().map(|read| read.start.max(start)..read.end.min(end));
                let found = Vec::from_iter(in_payload.filter(|read| !read.is_empty()));
                let expected = start + piece.start..start + piece.end;
                assert_eq!(found, [expected], "{spec}: {helper} for {lost}");
            }
        };

        for lost in 0..shards {
            let others = Vec::from_iter((0..shards).filter(|&shard| shard != lost));
            let reads = vec![RefCell::default(); shards];
            let reader =
                |&shard: &usize| Scripted::new(&set.shards[shard], recording(&reads[shard]));
            for helper in &others {
                let opened = Helper::open(reader(helper)).unwrap();
                reads[*helper].take();
                opened.assist(lost, io::sink()).unwrap();
                check(&reads[*helper], *helper, lost);
            }

            let (mut opened, mut repaired) =
                (Set::open(others.iter().map(reader)).unwrap(), vec![]);
            reads.iter().for_each(|reads| reads.borrow_mut().clear());
            opened.repair(&[lost], &mut [&mut repaired]).unwrap();
            assert!(repaired == set.shards[lost], "{spec}: {lost}");
            let helpers = others.iter().filter(|&&shard| !reads[shard].borrow().is_empty());
            let checked = helpers.map(|&helper| check(&reads[helper], helper, lost));
            assert!(checked.count() >= set.code.spec().helpers().unwrap());
        }
    }
}

#[test]
fn scattered_damage_is_repaired_stripe_by_stripe() {
    let set = Fixture::new("clay:4+2");
    let block_len = set.encoder.block_len() as u64;
    let mut files = set.shards.clone();
    set.damage_block(&mut files[0], 1);
    set.damage_block(&mut files[0], 2);
    set.damage_block(&mut files[3], 2);
    set.damage_block(&mut files[3], 3);
    let mut repaired = Vec::new();
    let report = open(&files).unwrap().repair(&[0], &mut [&mut repaired]).unwrap();
    assert_eq!(repaired, set.shards[0]);
    // Five half blocks in stripe 1; four whole ones in stripe 2, where a helper is damaged too.
    assert_eq!(report.bytes_sent, 5 * block_len / 2 + 4 * block_len);
}

#[test]
fn decoding_reads_only_what_it_needs() {
    let set = Fixture::with_default_blocks("rs:10+4", 1_500_000);
    for files in [&set.shards[..], &set.shards[1..], &set.shards[4..]] {
        let report = measure(files, |opened| opened.decode(io::sink()).unwrap());
        assert_eq!((report.bytes_read, report.bytes_sent), (1_500_000, 1_500_000));
    }
    let (start, block_len) = (set.stripe_len() as u64, set.encoder.block_len() as u64);
    for (files, blocks) in [(&set.shards[..], 1), (&set.shards[1..], 10)] {
        let report =
            measure(files, |opened| opened.read_range(start..start + 100, io::sink()).unwrap());
        assert_eq!(report.bytes_read, blocks * block_len);
    }
}

#[test]
fn framing_is_small_at_any_size() {
    for spec in ["rs:10+4", "clay:10+4"] {
        let code: Code = spec.parse().unwrap();
        let encoder = Encoder::new(&code);
        let stripe_len = encoder.block_len() * 10;
        for len in [0, 1, 1000, 100_000, stripe_len - 1, stripe_len, 64 << 20, 1 << 30] {
            let blocks = code.block_len(len) as u64;
            let framing = encoder.shard_len(len as u64).unwrap() - blocks;
            assert!(framing < blocks / 200 + 512, "{spec}, {len} bytes: {framing}");
        }
        assert!(encoder.shard_len(1).unwrap() < 1024);
    }
}

#[test]
fn pieces_of_64_mib_have_under_one_percent_of_framing() {
    for spec in [
        "rs:6+6",
        "msr:6+6,d=10",
        "mbr:6+6,d=10",
        "hsrc:3+4",
        "clay:10+4",
        "msr:16+16,d=30",
        "msr:20+27,d=38",
        "mbr:20+27,d=36",
    ] {
        // A piece has the same framing for every stripe, so two lengths give it for any other.
        let code: Code = spec.parse().unwrap();
        let stripe_len = Fixture::with_default_blocks(spec, 0).stripe_len();
        let framing = |stripes| {
            let set =
                Fixture::of(spec, vec![0; stripes * code.data_sub_blocks() * SUB_BLOCK_LEN], 1);
            let report = Helper::open_sequential(set.shards[1].as_slice())
                .unwrap()
                .assist(0, io::sink())
                .unwrap();
            (report.bytes_written - report.bytes_sent) as usize
        };
        let total = framing(0) + (framing(1) - framing(0)) * ((64 << 20) / stripe_len);
        let piece_len = code.assist(1, 0).unwrap().piece_len(code.block_len(64 << 20));
        assert!(100 * total < piece_len, "{spec}: {total} on {piece_len}");
    }
}

#[test]
fn a_range_in_a_lost_block_takes_the_cheapest_route() {
    // Quarter blocks for a range within the lost block, and for one that runs into the next.
    for (spec, within, across) in [
        ("rs:10+4", 40, 40),
        ("lrc:12+4,groups=2", 24, 24),
        ("hsrc:3+4", 8, 8),
        ("clay:10+4", 13, 13),
    ] {
        let set = Fixture::new(spec);
        let block_len = set.encoder.block_len();
        for (end, quarters) in [(block_len, within), (block_len + 1, across)] {
            let mut output = Vec::new();
            let report =
                open(&set.shards[1..]).unwrap().read_range(1..end as u64, &mut output).unwrap();
            assert_eq!(output, set.input[1..end]);
            assert_eq!(
                [report.bytes_read, report.bytes_sent],
                [(quarters * block_len / 4) as u64; 2],
                "{spec}"
            );
        }
    }
}

#[test]
fn ten_times_the_input_takes_at_most_ten_times_the_reading() {
    for spec in SPECS {
        let stripe_len = Fixture::new(spec).stripe_len();
        let [short, long] = [50, 500].map(|stripes| {
            let set = Fixture::of(spec, random_bytes(stripes * stripe_len, 1), 1);
            let read = Cell::new(0);
            let readers = set.shards[2..].iter().map(|file| Scripted::new(file, counting(&read)));
            let mut opened = Set::open(readers).unwrap();
            opened.verify().unwrap();
            opened.decode(io::sink()).unwrap();
            opened.repair(&[0], &mut [io::sink()]).unwrap();
            read.get()
        });
        assert!((5 * short..10 * short).contains(&long), "{spec}: {short}, then {long}");
    }
}
