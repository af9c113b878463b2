//! The two ends of a repair share nothing but pieces.

use std::io;

use reknit::stream::{Encoder, Error, Fault, Helper, Newcomer};

use crate::fixture::*;
use crate::second_reader::Shard;

#[test]
fn every_shard_regenerates_from_pieces_alone() {
    for spec in SPECS {
        for set in [Fixture::new(spec), Fixture::of(spec, Vec::new(), 1)] {
            for (lost, original) in set.shards.iter().enumerate() {
                let mut pieces = set.pieces(lost);
                pieces.reverse();
                assert_eq!(&regenerate(&pieces).unwrap(), original, "{spec}, shard {lost}");
                let helper = &set.shards[usize::from(lost == 0)];
                let piped = collect(|piece| {
                    Helper::open_sequential(helper.as_slice())?.assist(lost, piece)
                });
                assert_eq!(piped.ok(), pieces.pop());
            }
        }
    }
}

#[test]
fn a_local_repair_needs_no_decodable_set() {
    for (spec, helpers) in [("hsrc:3+4", [1, 2]), ("lrc:4+3,groups=2", [1, 4])] {
        let set = Fixture::new(spec);
        let files = helpers.map(|helper| set.shards[helper].clone());
        let pieces = files.each_ref().map(|shard| assist(shard, 0).unwrap());
        assert_eq!(regenerate(&pieces).unwrap(), set.shards[0]);
        assert!(matches!(regenerate(&pieces[1..]), Err(Error::TooFewBlocks { stripe: 0, .. })));
        let sought = collect(|output| open(&files)?.repair(&[0], &mut [output]));
        assert_eq!(sought.unwrap(), set.shards[0]);
        let piped = collect(|output| open_pipes(&files)?.repair(&[0], &mut [output]));
        assert_eq!(piped.unwrap(), set.shards[0]);
    }
}

#[test]
fn misdirected_pieces_are_refused() {
    for set in Fixture::all() {
        let other = Fixture::of(&set.code.spec().to_string(), set.input.clone(), 2);
        let with = |first: &[u8]| regenerate(&[&[first.to_vec()], &set.pieces(0)[1..]].concat());
        let for_another = with(&assist(&set.shards[1], 2).unwrap());
        assert!(matches!(for_another, Err(Error::ForeignPiece { source: 0, piece_for: 2, .. })));
        assert!(matches!(with(&other.pieces(0)[0]), Err(Error::ForeignPiece { source: 0, .. })));
        assert!(matches!(with(&set.shards[1]), Err(Error::NotAPiece { source: 0 })));
        assert!(matches!(assist(&set.pieces(0)[0], 2), Err(Error::IsAPiece { .. })));
        assert!(matches!(assist(&set.shards[1], 1), Err(Error::Code(_))));
        assert!(matches!(assist(&set.shards[1], usize::MAX), Err(Error::Code(_))));
    }
}

#[test]
fn every_single_byte_change_of_a_piece_is_survived_or_refused() {
    for set in Fixture::all() {
        let mut pieces = set.pieces(0);
        // Clay needs every helper; the others have one to spare here.
        let frames = HEADER_LEN..pieces[0].len() - (set.shards[0].len() - set.trailer_start());
        let has_spare = !set.code.spec().to_string().starts_with("clay");
        for offset in 0..pieces[0].len() {
            pieces[0][offset] ^= 0x10;
            match regenerate(&pieces) {
                Ok(shard) => assert_eq!(shard, set.shards[0]),
                Err(error) => assert!(!has_spare && frames.contains(&offset), "{error}"),
            }
            pieces[0][offset] ^= 0x10;
        }
    }
}

#[test]
fn a_helper_passes_on_no_damage() {
    for set in Fixture::all() {
        let piece = assist(&set.shards[4], 0).unwrap();
        let mut shard = set.shards[4].clone();
        for offset in 0..set.trailer_start() {
            shard[offset] ^= 0x10;
            match assist(&shard, 0) {
                Ok(made) => assert_eq!(made, piece),
                Err(Error::DamagedBlock { stripe, .. }) => {
                    assert!(set.frame(stripe as usize).contains(&offset))
                }
                Err(error) => panic!("{error}"),
            }
            shard[offset] ^= 0x10;
        }
    }
}

#[test]
fn one_trailer_among_the_helpers_is_enough() {
    for set in Fixture::all() {
        let without_trailer = |shard: &Vec<u8>| assist(&shard[..set.trailer_start()], 0).unwrap();
        let mut pieces: Vec<_> = set.shards[1..].iter().map(without_trailer).collect();
        assert!(matches!(regenerate(&pieces), Err(Error::NoTrailer)));
        pieces[2] = assist(&set.shards[3], 0).unwrap();
        assert_eq!(regenerate(&pieces).unwrap(), set.shards[0]);
    }
}

#[test]
fn an_unreadable_last_header_does_not_cost_the_trailer() {
    fn with_bad_end(file: &Vec<u8>) -> impl io::Read + io::Seek {
        Scripted::new(file, |call| match call.position + call.len as u64 {
            end if call.len > 0 && end >= file.len() as u64 => Err(io::Error::other("bad sector")),
            _ => Ok(call.len),
        })
    }
    for set in Fixture::all() {
        let pieces = set.pieces(0);
        let helper = Helper::open(with_bad_end(&set.shards[1])).unwrap();
        assert_eq!(collect(|piece| helper.assist(0, piece)).unwrap(), pieces[0]);

        let mut shard = Vec::new();
        let newcomer = Newcomer::open(pieces.iter().map(with_bad_end)).unwrap();
        let report = newcomer.regenerate(&mut shard).unwrap();
        assert_eq!(shard, set.shards[0]);
        assert_eq!(report.damaged[0].faults, [Fault::Unreadable("bad sector".into())]);
    }
}

#[test]
fn the_newcomer_checks_what_it_made() {
    for set in Fixture::all() {
        let forge = |(helper, shard): (usize, &Vec<u8>)| {
            let mut shard = shard.clone();
            if helper == 0 {
                set.damage_block(&mut shard, 1);
            }
            assist(&Shard::parse(&shard).with_fresh_checksums(), 0).unwrap()
        };
        let pieces: Vec<_> = set.shards[1..].iter().enumerate().map(forge).collect();
        let mut shard = Vec::new();
        let newcomer = Newcomer::open(pieces.iter().map(io::Cursor::new));
        let result = newcomer.unwrap().regenerate(&mut shard);
        assert!(matches!(result, Err(Error::DigestMismatch { shard: 0 })), "{}", set.code.spec());
        assert_eq!(shard.len(), set.trailer_start());
    }
}

#[test]
fn two_flipped_bits_never_cancel_in_a_partial_read() {
    // Under a CRC of the sub-blocks' CRCs, pairs that lie 8 bytes apart in their sub-blocks do.
    let code: reknit::Code = "clay:4+2".parse().unwrap();
    let encoder = Encoder::new(&code).with_block_len(8 * 16).unwrap();
    let set = Fixture::encode(code, encoder, random_bytes(4 * 8 * 16, 1));
    let block_start = set.frame(0).end - 8 * 16;
    let read: Vec<usize> = set.code.assist(1, 0).unwrap().reads(8 * 16).flatten().collect();
    for (position, first) in read.iter().enumerate() {
        for second in &read[..position] {
            let mut shard = set.shards[1].clone();
            shard[block_start + first] ^= 1;
            shard[block_start + second] ^= 1;
            assert!(matches!(assist(&shard, 0), Err(Error::DamagedBlock { stripe: 0, .. })));
        }
    }
}

#[test]
fn two_flipped_bits_never_cancel_in_a_digest() {
    let code: reknit::Code = "rs:2+1".parse().unwrap();
    let encoder = Encoder::new(&code).with_block_len(24).unwrap();
    let set = Fixture::encode(code, encoder, random_bytes(2 * 2 * 24, 1));
    let [first_block, second_block] = [0, 1].map(|stripe| set.frame(stripe).skip(24));
    for first in first_block {
        for second in second_block.clone() {
            let mut shard = set.shards[2].clone();
            shard[first] ^= 1;
            shard[second] ^= 1;
            let forged = [Shard::parse(&shard).with_fresh_checksums()];
            assert_eq!(
                faults_of(&open(&forged).unwrap().verify().unwrap(), 0),
                [Fault::WrongContent]
            );
        }
    }
}

#[test]
fn helpers_feed_the_newcomer_through_pipes() {
    for spec in SPECS {
        // Pieces longer than a pipe holds.
        let set = Fixture::with_default_blocks(spec, 700_000);
        std::thread::scope(|scope| {
            let pipes = set.shards[1..].iter().map(|shard| {
                let (reader, writer) = io::pipe().unwrap();
                scope.spawn(|| {
                    Helper::open_sequential(shard.as_slice()).unwrap().assist(0, writer).unwrap()
                });
                reader
            });
            let regenerated = collect(|shard| Newcomer::open(pipes)?.regenerate(shard));
            assert!(regenerated.unwrap() == set.shards[0], "{spec}");
        });
    }
}
