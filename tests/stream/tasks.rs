//! The core, driven without I/O, and what it saves the blocking driver.

use std::cell::Cell;
use std::collections::HashMap;
use std::io;
use std::mem::discriminant;

use allocation_counter::measure;
use reknit::Code;
use reknit::stream::{Cost, Encoder, Error, Fault, Manifest, Plans, Set, Source, Step, Task};

use crate::fixture::*;
use crate::hostile::{Case, Dice};

#[test]
fn every_kind_of_task_withstands_a_hostile_driver() {
    let cases = std::env::var("REKNIT_CASES").map_or(3000, |cases| cases.parse().unwrap());
    let (mut outcomes, mut failed_seeds) = (HashMap::new(), Vec::new());
    for seed in 0..cases {
        let outcome = std::panic::catch_unwind(|| {
            let dice = &mut Dice::new(seed, &[]);
            let case = Case::new(dice);
            (discriminant(&case.kind), case.check(dice))
        });
        match outcome {
            Ok(outcome) => *outcomes.entry(outcome).or_insert(0) += 1,
            Err(_) => failed_seeds.push(seed),
        }
    }
    assert_eq!(failed_seeds, []);
    // All seven kinds succeed, and all but verifying and salvaging can fail.
    assert!(outcomes.len() == 12 && outcomes.values().all(|&count| count > 20), "{outcomes:?}");
}

#[derive(Debug, Default)]
struct Fetched {
    requests: usize,
    bytes: usize,
    output: Vec<u8>,
}

/// Answers every request at once. Source i is `shards[i]`.
fn drive(mut task: Task, shards: &[Vec<u8>]) -> Fetched {
    let mut fetched = Fetched::default();
    loop {
        match task.step().unwrap() {
            Step::Fetch(request) => {
                let range = request.range();
                let bytes = &shards[request.source()][range.start as usize..range.end as usize];
                fetched.requests += 1;
                fetched.bytes += bytes.len();
                task.reply(&request, Ok(bytes));
            }
            Step::Write(output) => fetched.output.extend(output.to_vec()),
            Step::Wait => panic!("every request has had its reply"),
            Step::Done => return fetched,
        }
    }
}

fn manifest_of(set: &Fixture) -> Manifest {
    Manifest::from_bytes(&set.shards[0]).unwrap()
}

#[test]
fn consecutive_stripes_are_one_request() {
    let set = Fixture::with_default_blocks("rs:10+4", 10 << 20);
    let fetched = drive(Task::decode(&manifest_of(&set), 0..14).unwrap(), &set.shards);
    assert!(fetched.output == set.input);
    assert_eq!(fetched.requests, 10);
    let report = open(&set.shards).unwrap().decode(io::sink()).unwrap();
    // Threads share the stripes that are under way, which makes each read shorter.
    assert!(report.requests <= 80, "{} requests for 160 blocks", report.requests);
}

#[test]
fn the_price_of_a_request_decides_between_few_bytes_and_few_requests() {
    let set = Fixture::with_default_blocks("clay:10+4", 10 << 20);
    let repair = |lost: usize, per_request| {
        let helpers = || (0..14).filter(move |&shard| shard != lost);
        let sources =
            helpers().map(|shard| Source::new(shard).with_cost(Cost::new(1, per_request)));
        let shards = Vec::from_iter(helpers().map(|shard| set.shards[shard].clone()));
        let fetched = drive(Task::repair(&manifest_of(&set), sources, &[lost]).unwrap(), &shards);
        assert!(fetched.output == set.shards[lost]);
        (
            fetched.requests,
            (4.0 * fetched.bytes as f64 / set.shards[0].len() as f64).round() as usize,
        )
    };
    // A helper of the last shard has 64 ranges and its prefix, and the prefix of an empty last stripe.
    assert!(matches!(repair(13, 0), (832..=858, 13)), "{:?}", repair(13, 0));
    assert!(matches!(repair(13, 100_000), (10..=20, 40)), "{:?}", repair(13, 100_000));
    assert!(matches!(repair(0, 10_000), (13..=39, 13)), "{:?}", repair(0, 10_000));
}

#[test]
fn dear_sources_are_avoided() {
    let set = Fixture::new("rs:4+2");
    let cost = |shard| Cost::new(if shard == 1 { 50 } else { 1 }, 0);
    let sources = (1..6).map(|shard| Source::new(shard).with_cost(cost(shard)));
    let mut shards = set.shards[1..].to_vec();
    shards[0].clear();
    assert_eq!(
        drive(Task::repair(&manifest_of(&set), sources, &[0]).unwrap(), &shards).output,
        set.shards[0]
    );
}

#[test]
fn a_read_computes_what_is_dear_to_fetch() {
    for spec in ["rs:4+2", "clay:4+2", "less:4+2", "msr:3+3,d=5", "mbr:3+3,d=4"] {
        let set = Fixture::new(spec);
        let cost = |shard| Cost::new(if shard < 2 { 100 } else { 1 }, 0);
        let sources = || (0..6).map(|shard| Source::new(shard).with_cost(cost(shard)));
        let mut shards = set.shards.clone();
        shards[..2].iter_mut().for_each(Vec::clear);
        let whole = drive(Task::decode(&manifest_of(&set), sources()).unwrap(), &shards);
        assert!(whole.output == set.input, "{spec}");
        let start = drive(Task::read_range(&manifest_of(&set), sources(), ..9).unwrap(), &shards);
        assert_eq!(start.output, set.input[..9], "{spec}");
    }
    // Four blocks at half the price are dearer than one.
    let set = Fixture::new("rs:4+2");
    let sources =
        (0..6).map(|shard| Source::new(shard).with_cost(Cost::new(1 + u32::from(shard == 0), 0)));
    let task = Task::read_range(&manifest_of(&set), sources, ..1).unwrap();
    assert_eq!(drive(task, &set.shards).requests, 1);
}

#[test]
fn a_range_fetches_only_its_groups() {
    for (spec, groups_in_a_block) in [("clay:10+4", 4), ("less:10+4", 4), ("msr:6+6,d=10", 5)] {
        let set = Fixture::with_default_blocks(spec, 11 << 20);
        let task = Task::read_range(&manifest_of(&set), 0..set.shards.len(), 100..200).unwrap();
        let fetched = drive(task, &set.shards);
        assert_eq!(fetched.output, set.input[100..200]);
        assert_eq!(fetched.requests, 1, "{spec}");
        assert!(fetched.bytes < set.encoder.block_len() / groups_in_a_block + 200, "{spec}");
    }
}

#[test]
fn opening_takes_two_reads_of_a_shard_and_none_with_the_manifest() {
    for set in Fixture::all() {
        let (calls, reads) = (Cell::new(0), Cell::new(0));
        let readers = || {
            set.shards.iter().map(|shard| {
                Scripted::new(shard, |call: Call| {
                    calls.set(calls.get() + 1);
                    reads.set(reads.get() + usize::from(call.len > 0));
                    Ok(call.len)
                })
            })
        };
        let manifest = Set::open(readers()).unwrap().manifest().clone();
        assert_eq!((reads.get(), &manifest), (2 * set.shards.len(), &manifest_of(&set)));

        calls.set(0);
        let some = readers().enumerate().map(|(shard, reader)| (shard != 1).then_some(reader));
        let mut opened = Set::from_manifest(&manifest, some).unwrap();
        assert_eq!((calls.get(), opened.missing()), (0, vec![1]));
        assert_eq!(collect(|output| opened.decode(output)).unwrap(), set.input);
        assert_eq!(opened.verify().unwrap().needs_repair(), [1]);
        assert_eq!(opened.into_readers().len(), set.shards.len() - 1);
    }
}

#[test]
fn a_manifest_does_not_vouch_for_what_a_reader_holds() {
    let set = Fixture::new("rs:4+2");
    let other = Fixture::of("rs:4+2", random_bytes(set.input.len(), 9), 2);
    let mut files = set.shards.clone();
    (files[0], files[1]) = (set.shards[1].clone(), other.shards[1].clone());
    let readers = || files.iter().map(|file| Some(io::Cursor::new(file)));
    let mut opened = Set::from_manifest(&manifest_of(&set), readers()).unwrap();
    assert_eq!(collect(|output| opened.decode(output)).unwrap(), set.input);
    assert_eq!(opened.verify().unwrap().needs_repair(), [0, 1]);
    let too_many = Set::from_manifest(&manifest_of(&set), readers().cycle());
    assert!(matches!(too_many, Err(Error::Code(reknit::Error::IndexOutOfRange { index: 6, .. }))));
}

#[test]
fn every_change_to_a_manifest_is_refused() {
    let bytes = manifest_of(&Fixture::new("clay:4+2")).to_bytes();
    for offset in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[offset] ^= 1 << (offset % 8);
        assert!(Manifest::from_bytes(&changed).is_err(), "{offset}");
        assert!(Manifest::from_bytes(&bytes[..offset]).is_err(), "{offset}");
    }
    assert!(matches!(Manifest::from_bytes(&bytes[1..]), Err(Error::DamagedTrailer)));
}

#[test]
fn plans_are_kept_between_calls() {
    let set = Fixture::of("clay:6+3", random_bytes(100, 1), 1);
    let plans = Plans::new();
    let mut opened = open(&set.shards[2..]).unwrap().with_plans(&plans);
    let [first, again] =
        [(); 2].map(|()| measure(|| drop(opened.decode(io::sink()).unwrap())).count_total);
    let mut other = open(&set.shards[2..]).unwrap().with_plans(&plans);
    let shared = measure(|| drop(other.decode(io::sink()).unwrap())).count_total;
    assert!(again < first / 3 && shared == again, "{first} allocations, then {again} and {shared}");
}

#[test]
fn nothing_is_allocated_for_each_stripe() {
    for spec in SPECS {
        let stripe_len = Fixture::new(spec).stripe_len();
        let [short, long] = [64, 640].map(|stripes| {
            let set = Fixture::of(spec, random_bytes(stripes * stripe_len, 1), 1);
            let mut sinks = vec![io::sink(); set.shards.len()];
            let usage = measure(|| {
                set.encoder.encode(set.input.as_slice(), &mut sinks).unwrap();
                set.encoder.encode_slice(&set.input, &mut sinks).unwrap();
                let mut opened = open(&set.shards[1..]).unwrap();
                opened.decode(io::sink()).unwrap();
                opened.verify().unwrap();
                opened.repair(&[0], &mut sinks[..1]).unwrap();
            });
            usage.count_total
        });
        assert!(long < short + 20, "{spec}: {short} allocations, then {long}");
    }
}

#[test]
fn encoding_in_parts_of_any_length_gives_the_same_shards() {
    for set in Fixture::all() {
        let stripe_len = set.stripe_len();
        for part in [1, 7, stripe_len - 1, stripe_len, 2 * stripe_len + 1, set.input.len()] {
            let mut shards = vec![Vec::new(); set.shards.len()];
            let mut append = |chunk: reknit::stream::Chunk| {
                shards[chunk.shard].extend([chunk.framing, chunk.block].concat());
                Ok(())
            };
            let mut encoding = set.encoder.start();
            set.input.chunks(part).try_for_each(|part| encoding.write(part, &mut append)).unwrap();
            assert_eq!(encoding.finish(&mut append).unwrap().manifest, manifest_of(&set));
            assert_eq!(shards, set.shards);
        }
    }
}

#[test]
fn an_encode_goes_on_while_enough_shards_are_left() {
    let set = Fixture::new("lrc:4+3,groups=2");
    // Shard s fails once it has been given 50 s bytes.
    let encode = |least: usize, failing: &[usize]| {
        let script = |shard: usize| {
            move |call: Call| match failing.contains(&shard) && call.position >= 50 * shard as u64 {
                true => Err(io::ErrorKind::StorageFull.into()),
                false => Ok(call.len),
            }
        };
        let mut writers =
            Vec::from_iter((0..7).map(|shard| Scripted::new(Vec::new(), script(shard))));
        let encoded =
            set.encoder.clone().with_min_shards(least)?.encode_slice(&set.input, &mut writers)?;
        for shard in (0..7).filter(|shard| !failing.contains(shard)) {
            assert_eq!(*writers[shard].inner.get_ref(), set.shards[shard]);
        }
        assert!(encoded.failures.iter().all(|failure| failure.kind == io::ErrorKind::StorageFull));
        Ok(Vec::from_iter(encoded.failures.iter().map(|failure| failure.shard)))
    };
    assert_eq!(encode(5, &[0, 6]).unwrap(), [0, 6]);
    assert_eq!(encode(4, &[0, 2, 6]).unwrap(), [0, 2, 6]);
    assert!(matches!(encode(6, &[0, 6]), Err(Error::WriteShard { shard: 6, .. })));
    // Four are left, but a whole group is gone.
    assert!(matches!(encode(4, &[0, 1, 4]), Err(Error::WriteShard { shard: 4, .. })));
    for count in [3, 8] {
        assert!(matches!(encode(count, &[]), Err(Error::MinShards { least: 4, most: 7, .. })));
    }
}

#[test]
fn a_source_that_dies_during_a_verify_is_not_accused_of_wrong_content() {
    let set = Fixture::new("rs:4+2");
    let mut task = Task::verify(&manifest_of(&set), [0]).unwrap().with_memory(0);
    let Step::Fetch(first) = task.step().unwrap() else { panic!("it needs a frame") };
    task.reply(&first, Ok(&set.shards[0][set.frame(0)]));
    task.give_up(0, io::Error::other("gone"));
    assert!(matches!(task.step(), Ok(Step::Done)));
    assert_eq!(faults_of(&task.health().unwrap(), 0), [Fault::Unreadable("gone".into())]);
}

#[test]
fn a_failed_task_or_encode_stays_failed() {
    let set = Fixture::new("rs:4+2");
    let mut task = Task::decode(&manifest_of(&set), 0..0).unwrap();
    assert!(matches!(task.step(), Err(Error::TooFewBlocks { stripe: 0, .. })));
    assert!(matches!(task.step(), Err(Error::AlreadyFailed)));
    let mut encoding = Encoder::new(&"rs:4+2".parse::<Code>().unwrap()).start();
    assert!(encoding.fail(2, io::Error::other("gone")).is_err());
    assert!(matches!(encoding.finish(|_| Ok(())), Err(Error::AlreadyFailed)));
}

#[cfg(feature = "rayon")]
#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    for spec in ["rs:4+2", "clay:4+2", "mbr:3+3,d=4"] {
        let set = Fixture::with_default_blocks(spec, 9_000_001);
        let encoder = set.encoder.clone().with_set_id(manifest_of(&set).set_id());
        let mut files = set.shards[1..].to_vec();
        set.damage_block(&mut files[0], 3);
        files[1].remove(set.frame(5).start + 40);
        let healths = [1, 2, 5].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut shards = [(); 2].map(|()| vec![Vec::new(); set.shards.len()]);
                encoder.encode(set.input.as_slice(), &mut shards[0]).unwrap();
                encoder.encode_slice(&set.input, &mut shards[1]).unwrap();
                assert!(shards.iter().all(|shards| *shards == set.shards), "{spec}");
                set.assert_recovers(&files).damaged
            })
        });
        assert!(healths.iter().all(|health| *health == healths[0]), "{spec}: {healths:?}");
    }
}
