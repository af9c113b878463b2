//! Damage costs only the blocks that it touches, and never gives wrong bytes.

use std::io;
use std::ops::Range;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use reknit::stream::{Error, Fault, Set};

use crate::fixture::*;

fn blocks(count: u64, first_stripe: u64) -> Fault {
    Fault::Blocks { count, first_stripe }
}

#[test]
fn every_single_byte_change_is_found_and_repaired() {
    for spec in SPECS {
        let set = Fixture::of(spec, random_bytes(Fixture::new(spec).stripe_len() + 5, 4), 1);
        let mut files = set.shards.clone();
        for shard in 0..files.len() {
            for offset in 0..files[shard].len() {
                files[shard][offset] ^= 1 << (offset % 8);
                let health = set.assert_recovers(&files);
                let expected = match (0..2).find(|&stripe| set.frame(stripe).contains(&offset)) {
                    Some(stripe) => blocks(1, stripe as u64),
                    None if offset < HEADER_LEN => Fault::Header,
                    None => Fault::Trailer,
                };
                assert_eq!(health.damaged.len(), 1);
                assert_eq!(faults_of(&health, shard), [expected], "{spec}, byte {offset}");
                assert_eq!(open_pipes(&files).unwrap().verify().unwrap(), health);
                files[shard][offset] = set.shards[shard][offset];
            }
        }
    }
}

#[test]
fn with_nothing_to_spare_every_value_of_every_byte_is_exact_or_refused() {
    let set = Fixture::of("rs:2+1", random_bytes(19, 5), 1);
    let mut files = set.shards[1..].to_vec();
    for offset in 0..files[1].len() {
        // The other shard has the same mark, and the checksums confirm it.
        let is_past_mark = |frame: Range<usize>| (frame.start + 16..frame.end).contains(&offset);
        let is_needed = (0..2).any(|stripe| is_past_mark(set.frame(stripe)));
        for change in 1..=255 {
            files[1][offset] = set.shards[2][offset] ^ change;
            match decode(&files) {
                Ok(output) => assert!(output == set.input && !is_needed),
                Err(error) => assert!(matches!(error, Error::TooFewBlocks { .. }) && is_needed),
            }
        }
        files[1][offset] = set.shards[2][offset];
    }
}

#[test]
fn every_shard_may_be_damaged_somewhere() {
    for set in Fixture::all() {
        let mut files = set.shards.clone();
        for (shard, file) in files.iter_mut().enumerate() {
            file[set.frame(shard % STRIPES)].fill(0);
        }
        let health = set.assert_recovers(&files);
        assert_eq!(health.needs_repair().len(), files.len());
        assert_eq!(collect(|output| open_pipes(&files)?.decode(output)).unwrap(), set.input);
    }
}

#[test]
fn a_lost_stripe_is_named_and_spares_the_others() {
    for set in Fixture::all() {
        let mut files = set.shards.clone();
        files[1..].iter_mut().for_each(|file| set.damage_block(file, 2));
        let mut opened = open(&files).unwrap();
        let health = opened.verify().unwrap();
        assert_eq!((health.spare_losses, health.first_lost_stripe), (None, Some(2)));

        let mut output = Vec::new();
        assert!(matches!(opened.decode(&mut output), Err(Error::TooFewBlocks { stripe: 2, .. })));
        assert_eq!(output, set.input[..2 * set.stripe_len()]);
        let after = 3 * set.stripe_len();
        assert_eq!(
            collect(|output| opened.read_range(after as u64.., output)).unwrap(),
            set.input[after..]
        );
    }
}

#[test]
fn either_end_of_a_shard_stands_in_for_the_other() {
    for set in Fixture::all() {
        for (lost, fault) in [
            (0..HEADER_LEN, Fault::Header),
            (set.trailer_start()..set.shards[0].len(), Fault::Trailer),
        ] {
            let mut files = set.shards[2..].to_vec();
            files.iter_mut().for_each(|file| file[lost.clone()].fill(0));
            assert_eq!(faults_of(&set.assert_recovers(&files), 0), [fault]);
        }
    }
}

#[test]
fn a_shard_with_neither_end_is_known_by_its_frames() {
    for set in Fixture::all() {
        let mut files = set.shards.clone();
        for file in &mut files[1..] {
            file[..HEADER_LEN].fill(0);
            file.truncate(set.trailer_start());
        }
        files[1][set.frame(0)].fill(0);
        let health = set.assert_recovers(&files);
        assert_eq!(faults_of(&health, 1), [Fault::Header, blocks(1, 0), Fault::Truncated]);
    }
}

#[test]
fn losing_every_trailer_loses_nothing() {
    for spec in SPECS {
        let stripe_len = Fixture::new(spec).stripe_len();
        for len in [0, 1, 2 * stripe_len, 2 * stripe_len + 3] {
            let set = Fixture::of(spec, random_bytes(len, 6), 1);
            let files: Vec<_> =
                set.shards[2..].iter().map(|shard| shard[..set.trailer_start()].to_vec()).collect();
            assert_eq!(open(&files).unwrap().input_len(), Some(len as u64));
            set.assert_recovers(&files);
            let piped = collect(|output| open_pipes(&files)?.repair(&[0], &mut [output]));
            assert_eq!(piped.unwrap(), set.shards[0]);
        }
    }
}

#[test]
fn shards_cut_short_alike_never_pass_for_a_shorter_input() {
    for set in Fixture::all() {
        for len in HEADER_LEN..set.trailer_start() {
            let files: Vec<_> = set.shards.iter().map(|shard| shard[..len].to_vec()).collect();
            assert!(matches!(decode(&files), Err(Error::TooFewBlocks { .. })), "{len}");
            assert!(open_pipes(&files).unwrap().decode(io::sink()).is_err());
            assert!(open(&files).unwrap().read_range(.., io::sink()).is_err());
            assert!(open(&files).unwrap().read_range(u64::MAX.., io::sink()).is_err());
            assert_eq!(open(&files).unwrap().verify().unwrap().spare_losses, None);
            assert_eq!(open_pipes(&files).unwrap().verify().unwrap().spare_losses, None);
        }
    }
}

#[test]
fn a_shard_may_be_cut_anywhere() {
    for set in Fixture::all() {
        let mut files = set.shards.clone();
        for len in (0..set.shards[0].len()).rev().step_by(5) {
            files[0].truncate(len);
            let health = set.assert_recovers(&files);
            if len < HEADER_LEN {
                assert_eq!(health.missing, [0]);
            } else {
                assert_eq!(faults_of(&health, 0), [Fault::Truncated]);
            }
        }
    }
}

#[test]
fn bytes_after_the_end_are_reported_and_ignored() {
    for set in Fixture::all() {
        for extra in [vec![0], random_bytes(700, 7), vec![0; 100_000], set.shards[0].clone()] {
            let files: Vec<_> =
                set.shards[2..].iter().map(|shard| [&shard[..], &extra].concat()).collect();
            assert_eq!(faults_of(&set.assert_recovers(&files), 0), [Fault::Extended]);
            assert_eq!(
                faults_of(&open_pipes(&files).unwrap().verify().unwrap(), 0),
                [Fault::Extended]
            );
        }
    }
}

#[test]
fn blocks_hold_only_in_their_own_place() {
    for set in Fixture::all() {
        let other = Fixture::of(&set.code.spec().to_string(), set.input.clone(), 2);
        let mut files = set.shards.clone();
        let mut put = |shard: usize, stripe, frame: &[u8]| {
            files[shard][set.frame(stripe)].copy_from_slice(frame)
        };
        put(0, 0, &set.shards[0][set.frame(1)]);
        put(0, 1, &set.shards[0][set.frame(0)]);
        put(1, 2, &set.shards[2][set.frame(2)]);
        put(2, 2, &set.shards[1][set.frame(2)]);
        put(3, 3, &other.shards[3][set.frame(3)]);
        let health = set.assert_recovers(&files);
        for (source, fault) in
            [blocks(2, 0), blocks(1, 2), blocks(1, 2), blocks(1, 3)].into_iter().enumerate()
        {
            assert_eq!(faults_of(&health, source), [fault]);
        }
    }
}

#[test]
fn sub_blocks_hold_only_in_their_own_place() {
    for set in Fixture::all().filter(|set| set.code.sub_blocks() > 1) {
        let mut files = set.shards.clone();
        files[0][..set.frame(1).end]
            .rchunks_mut(2 * SUB_BLOCK_LEN)
            .next()
            .unwrap()
            .rotate_left(SUB_BLOCK_LEN);
        assert_eq!(faults_of(&set.assert_recovers(&files), 0), [blocks(1, 1)]);
    }
}

#[test]
fn swapped_headers_do_not_mislead() {
    for set in Fixture::all() {
        let mut files = set.shards[2..].to_vec();
        files[0][..HEADER_LEN].copy_from_slice(&set.shards[3][..HEADER_LEN]);
        files[1][..HEADER_LEN].copy_from_slice(&set.shards[2][..HEADER_LEN]);
        assert_eq!(faults_of(&set.assert_recovers(&files), 0), [Fault::Header]);
    }
}

#[test]
fn two_damaged_copies_complete_each_other() {
    for set in Fixture::all() {
        let mut copies = [set.shards[0].clone(), set.shards[0].clone()];
        (0..STRIPES).for_each(|stripe| set.damage_block(&mut copies[stripe % 2], stripe));
        let repaired = collect(|output| open(&copies)?.repair(&[0], &mut [output]));
        assert_eq!(repaired.unwrap(), set.shards[0]);
        set.assert_recovers(&[&copies[..], &set.shards[3..]].concat());
    }
}

#[test]
fn a_bad_sector_costs_only_its_blocks() {
    for set in Fixture::all() {
        // Every shard is unreadable somewhere, and one at its header too.
        let readers = set.shards.iter().enumerate().map(|(shard, bytes)| {
            let bad =
                [set.frame(shard % STRIPES).end as u64 - 1, if shard == 1 { 5 } else { u64::MAX }];
            Scripted::new(bytes, move |call| {
                let touched = call.position..call.position + call.len as u64;
                if bad.iter().any(|bad| touched.contains(bad)) {
                    return Err(io::Error::other("bad sector"));
                }
                Ok(call.len)
            })
        });
        let mut opened = Set::open(readers).unwrap();
        assert_eq!(collect(|output| opened.decode(output)).unwrap(), set.input);
        let health = opened.verify().unwrap();
        assert_eq!(faults_of(&health, 2), [Fault::Unreadable("bad sector".into())]);
        let mut repaired = vec![Vec::new(); set.shards.len()];
        opened.repair(&health.needs_repair(), &mut repaired).unwrap();
        assert_eq!(repaired, set.shards);
    }
}

#[test]
fn random_wreckage_is_recovered_whenever_each_stripe_allows() {
    let mut random = SmallRng::seed_from_u64(8);
    for set in Fixture::all() {
        let mut recovered = 0;
        for _ in 0..300 {
            let mut files = set.shards.clone();
            for file in &mut files[1..] {
                let start = random.random_range(0..file.len());
                let end = file.len().min(start + random.random_range(0..file.len() / 2));
                match random.random_range(0..4) {
                    0 => file.truncate(end),
                    1 => file[start..end].fill(0),
                    2 => random.fill(&mut file[start..end]),
                    _ => file.copy_within(..end - start, start),
                }
            }
            let decodable = (0..STRIPES).map(|stripe| set.frame(stripe)).all(|frame| {
                let intact = |&shard: &usize| {
                    files[shard].get(frame.clone()) == set.shards[shard].get(frame.clone())
                };
                set.code.is_decodable(&(0..files.len()).filter(intact).collect::<Vec<_>>())
            });
            if decodable {
                set.assert_recovers(&files);
                recovered += 1;
            } else {
                // Frames that have moved, or are damaged only in part, may still be enough.
                assert!(decode(&files).ok().is_none_or(|output| output == set.input));
            }
        }
        assert!((30..300).contains(&recovered), "{recovered} of {}", set.code.spec());
    }
}

#[test]
fn a_partial_repair_rebuilds_each_shard_that_a_repair_of_it_alone_would() {
    let mut were_mixed = 0;
    for (set, seed) in Fixture::all().flat_map(|set| (0..12).map(move |seed| (set.clone(), seed))) {
        let (count, dice) = (set.shards.len(), random_bytes(256, seed));
        let mut files = set.shards.clone();
        for (file, roll) in files.iter_mut().zip(&dice).filter(|&(_, &roll)| roll < 192) {
            set.damage_block(file, usize::from(roll % 2));
        }
        files.remove(seed as usize % count);

        let (all, mut outputs) = (Vec::from_iter(0..count), vec![Vec::new(); count]);
        let report = open(&files).unwrap().repair_partly(&all, &mut outputs);
        let given_up = report.map_or(all, |it| it.unrepaired.iter().map(|it| it.shard).collect());
        for (shard, output) in outputs.iter().enumerate() {
            let alone = open(&files).unwrap().repair(&[shard], &mut [Vec::new()]);
            let case = format!("{}, seed {seed}, shard {shard}", set.code.spec());
            assert_eq!(given_up.contains(&shard), alone.is_err(), "{case}");
            assert!(alone.is_err() || *output == set.shards[shard], "{case}");
        }
        were_mixed += usize::from((1..count).contains(&given_up.len()));
    }
    assert!(were_mixed > 10, "{were_mixed}");
}
