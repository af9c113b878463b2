//! Shards are known by their content, and sets are never mixed.

use std::io::{self, Cursor};

use reknit::stream::{self, Error, Fault, SetId};

use crate::fixture::*;
use crate::second_reader::Shard;

#[test]
fn a_jumble_of_files_is_sorted_into_sets() {
    let old = Fixture::of("rs:4+2", random_bytes(100, 1), 1);
    let new = Fixture::of("rs:4+2", random_bytes(100, 2), 2);
    let archive = [&b"a file that merely ends with a shard"[..], &new.shards[0]].concat();
    let strays = [Vec::new(), random_bytes(5000, 3), archive, old.pieces(0).remove(0)];
    let files = [&old.shards[..2], &strays, &new.shards[1..], &old.shards[1..2]].concat();

    let mut found = stream::find_sets(files.iter().map(Cursor::new));
    let errors: Vec<&Error> = found.rejected.iter().map(|rejected| &rejected.error).collect();
    assert!(matches!(
        errors[..],
        [
            Error::NotAShard { source: 2 },
            Error::NotAShard { source: 3 },
            Error::NotAShard { source: 4 },
            Error::IsAPiece { source: 5 }
        ]
    ));
    let [stale, fresh] = &mut found.sets[..] else { panic!("{:?}", found.sets) };
    assert!(stale.members().map(|member| (member.source, member.shard)).eq([
        (0, 0),
        (1, 1),
        (11, 1)
    ]));
    assert!(!stale.is_decodable());
    assert_eq!(fresh.missing(), [0]);
    assert_eq!(collect(|output| fresh.decode(output)).unwrap(), new.input);

    // Not even the only set that could be decoded is guessed at.
    let ids = [[1; 16], [2; 16]].map(SetId::from_bytes);
    assert!(matches!(decode(&files), Err(Error::SeveralSets { ids: found }) if found == ids));
    new.assert_recovers(&[&strays, &new.shards[..]].concat());
    assert!(matches!(decode(&[]), Err(Error::NoShards)));
    assert!(matches!(decode(&strays[..1]), Err(Error::NotAShard { source: 0 })));
}

#[test]
fn a_file_says_what_it_is() {
    let set = Fixture::new("clay:4+2");
    let info = stream::identify(Cursor::new(&set.shards[3])).unwrap();
    assert_eq!((info.spec, info.shard, info.piece_for), (set.code.spec(), 3, None));
    assert_eq!((info.block_len, info.input_len), (64, Some(set.input.len() as u64)));
    assert_eq!(info.input_hash, Some(xxhash_rust::xxh3::xxh3_128(&set.input)));
    let piece = stream::identify(Cursor::new(assist(&set.shards[3], 5).unwrap())).unwrap();
    assert_eq!((piece.set_id, piece.shard, piece.piece_for), (info.set_id, 3, Some(5)));
}

#[test]
fn inputs_that_share_a_set_id_are_not_mixed() {
    for old in Fixture::all() {
        let mut input = old.input.clone();
        input[old.stripe_len()] ^= 1;
        let new = Fixture::of(&old.code.spec().to_string(), input, 1);
        let mut files = [&old.shards[..2], &new.shards[2..]].concat();
        let found = stream::find_sets(files.iter().map(Cursor::new));
        assert!(found.sets.iter().map(|set| set.members().count()).eq([2, files.len() - 2]));
        assert!(matches!(decode(&files), Err(Error::ReusedSetId)));
        assert!(matches!(open_pipes(&files).unwrap().decode(io::sink()), Err(Error::ReusedSetId)));

        // With their ends gone, the stale shards are still caught by their marks.
        files[..2].iter_mut().for_each(|file| file.truncate(old.frame(3).end));
        assert!(matches!(decode(&files), Err(Error::ReusedSetId)));
    }
}

#[test]
fn a_newer_version_is_refused_by_name() {
    let mut files = Fixture::new("rs:4+2").shards;
    rewrite_headers(&mut files[3], 8, &[2, 1]);
    let error = decode(&files).unwrap_err();
    assert!(matches!(error, Error::NewerVersion { source: 3, version: 258 }));
    assert!(error.to_string().contains("version 258"));
    assert_eq!(stream::find_sets(files.iter().map(Cursor::new)).sets[0].missing(), [3]);

    files[3][0] ^= 1;
    assert!(matches!(decode(&files), Err(Error::NewerVersion { source: 3, .. })));
}

#[test]
fn a_damaged_version_byte_is_only_damage() {
    let set = Fixture::new("rs:4+2");
    let mut files = set.shards.clone();
    let copy = files[3].len() - HEADER_LEN;
    files[3][8] = 2;
    files[3][copy + 8] = 2;
    assert_eq!(faults_of(&set.assert_recovers(&files), 3), [Fault::Header, Fault::Trailer]);
    assert!(matches!(stream::identify(Cursor::new(&files[3])), Err(Error::DamagedHeader { .. })));
}

#[test]
fn a_wrong_block_behind_good_checksums_is_caught() {
    for set in Fixture::all() {
        let mut files = set.shards.clone();
        set.damage_block(&mut files[0], 1);
        files[0] = Shard::parse(&files[0]).with_fresh_checksums();

        let mut output = Vec::new();
        let mut opened = open(&files).unwrap();
        assert!(matches!(opened.decode(&mut output), Err(Error::HashMismatch)));
        assert_eq!(output, set.input[..set.stripe_len()]);
        let copied = opened.repair(&[0], &mut [io::sink()]);
        assert!(matches!(copied, Err(Error::DigestMismatch { shard: 0 })));

        // Verifying names the culprit, and the set then does without it.
        let health = opened.verify().unwrap();
        assert_eq!(faults_of(&health, 0), [Fault::WrongContent]);
        assert_eq!(
            health.spare_losses,
            set.code.spare_losses(&(1..files.len()).collect::<Vec<_>>())
        );
        assert_eq!(collect(|output| opened.decode(output)).unwrap(), set.input);
        assert_eq!(collect(|output| opened.repair(&[0], &mut [output])).unwrap(), set.shards[0]);
    }
}

#[test]
fn the_whole_hash_is_checked() {
    let set = Fixture::new("rs:4+2");
    let forge = |shard: &Vec<u8>| {
        let mut shard = shard.clone();
        shard[set.trailer_start() + 23] ^= 1;
        Shard::parse(&shard).with_fresh_checksums()
    };
    let files: Vec<_> = set.shards.iter().map(forge).collect();
    assert!(matches!(decode(&files), Err(Error::HashMismatch)));
    assert!(matches!(open(&files).unwrap().verify(), Err(Error::HashMismatch)));
    // One dissenting trailer is outvoted.
    let health = set.assert_recovers(&[&files[..1], &set.shards[1..]].concat());
    assert_eq!(faults_of(&health, 0), [Fault::Trailer]);
}

#[test]
fn a_shard_written_over_a_longer_stale_one_is_the_new_shard() {
    let old = Fixture::of("rs:4+2", random_bytes(5000, 1), 1);
    let new = Fixture::of("rs:4+2", random_bytes(40, 2), 2);
    let overwrite = |(new, old): (&Vec<u8>, &Vec<u8>)| [new, &old[new.len()..]].concat();
    let files: Vec<_> = new.shards.iter().zip(&old.shards).map(overwrite).collect();
    assert_eq!(faults_of(&new.assert_recovers(&files), 0), [Fault::Extended]);
}

#[test]
fn a_shard_that_starts_with_another_sets_bytes_stays_in_its_own() {
    for set in Fixture::all() {
        let other = Fixture::of(&set.code.spec().to_string(), set.input.clone(), 2);
        let mut files = set.shards.clone();
        let start = ..set.frame(0).end;
        files[0][start].copy_from_slice(&other.shards[0][start]);
        let block = Fault::Blocks { count: 1, first_stripe: 0 };
        assert_eq!(faults_of(&set.assert_recovers(&files), 0), [Fault::Header, block]);
    }
}
