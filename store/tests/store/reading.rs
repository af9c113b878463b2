use std::io::ErrorKind;
use std::time::Duration;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use reknit::stream;
use reknit_store::object_store::local::LocalFileSystem;
use reknit_store::{Error, Place, Search, Stores};

use crate::faulty::Fault;
use crate::fixture::{Cluster, PATIENCE, key, noise, small_blocks};

const LEN: usize = 1_000_003;
const CODES: [&str; 7] = [
    "rs:10+4",
    "less:10+4",
    "clay:4+2",
    "lrc:4+3,groups=2",
    "msr:3+3,d=5",
    "mbr:3+3,d=4",
    "hsrc:3+4",
];
const FAULTS: [Fault; 10] = [
    Fault::Down,
    Fault::Forbidden,
    Fault::Stalled,
    Fault::Gone,
    Fault::BreaksOff,
    Fault::ShortBody,
    Fault::WrongBody,
    Fault::StallsInBody,
    Fault::Trickles,
    Fault::Changed,
];

#[tokio::test]
async fn every_code_and_length_comes_back_with_and_without_its_manifest() {
    for (code, len) in
        CODES.into_iter().flat_map(|code| [0, 1, 81_920, 200_001].map(|len| (code, len)))
    {
        let (cluster, encoded) = Cluster::holding(code, len).await;
        for entry in [cluster.entry(), cluster.entry().with_manifest(encoded.manifest)] {
            let got = cluster.read(&entry).await;
            assert!(
                got.outages.is_empty() && got.missing.is_empty() && got.report.damaged.is_empty()
            );
            let (range, mut bytes) = (len / 3..len / 2, Vec::new());
            entry.get_range(range.start as u64..range.end as u64, &mut bytes).await.unwrap();
            assert_eq!(bytes, cluster.input[range], "{code}");
            assert!(entry.verify().await.unwrap().is_intact(), "{code}");
        }
    }
}

#[tokio::test]
async fn a_store_may_fail_in_any_way_at_any_request() {
    let (mut cluster, _) = Cluster::holding("less:10+4", LEN).await;
    (cluster.patience, cluster.memory) = (PATIENCE, 2 << 20);
    // The listing, an end, and a read of blocks.
    for (fault, from) in FAULTS.into_iter().flat_map(|fault| [0, 2, 6].map(|from| (fault, from))) {
        cluster.servers[1].set_during(fault, from..u64::MAX);
        let got = cluster.read(&cluster.entry()).await;
        if matches!(fault, Fault::Down | Fault::Forbidden | Fault::Changed) {
            assert!(
                got.outages.iter().any(|outage| outage.place.to_string() == "store 1"),
                "{fault:?}"
            );
            assert!(got.missing.is_empty() && got.report.damaged.is_empty(), "{fault:?}");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn passing_faults_everywhere_cost_no_byte() {
    let (mut cluster, encoded) = Cluster::holding("less:10+4", LEN).await;
    cluster.patience = PATIENCE;
    let passing = [Fault::Down, Fault::BreaksOff, Fault::ShortBody, Fault::Slow(3 * PATIENCE)];
    for seed in 0..12 {
        let mut dice = SmallRng::seed_from_u64(seed);
        for server in &cluster.servers {
            let start = dice.random_range(0..8);
            server.set_during(passing[dice.random_range(0..4)], start..start + 3);
        }
        // With no shard to spare, only asking again can help.
        cluster.servers[seed as usize % 4].set(Fault::Forbidden);
        cluster.read(&cluster.entry().with_manifest(encoded.manifest.clone())).await;
    }
}

#[tokio::test]
async fn stores_that_are_out_of_reach_are_never_lost_data() {
    let (mut cluster, encoded) = Cluster::holding("rs:10+4", LEN).await;
    cluster.servers[0].set(Fault::Forbidden);
    cluster.servers[3].set(Fault::Stalled);
    cluster.timeout = Duration::from_millis(300);
    for entry in [cluster.entry(), cluster.entry().with_manifest(encoded.manifest)] {
        let errors = [entry.get(Vec::new()).await.unwrap_err(), entry.verify().await.unwrap_err()];
        for error in errors {
            let Error::Unreachable(outages) = error else { panic!("{error}") };
            assert_eq!(outages[0].kind, ErrorKind::PermissionDenied);
            assert!(outages.iter().any(|outage| outage.kind == ErrorKind::TimedOut));
        }
    }
    cluster.timeout = Duration::from_secs(3600);
    cluster.servers[3].set(Fault::None);
    cluster.remove(5).await;
    cluster.servers[0].set(Fault::None);
    // Before its listing, and in the middle of the reading.
    for from in [0, 5] {
        cluster.servers[3].set_during(Fault::Forbidden, from..u64::MAX);
        let verified = cluster.entry().verify().await.unwrap();
        assert_eq!(
            (&verified.health.missing[..], &verified.out_of_reach[..]),
            (&[5][..], &[3, 7, 11][..])
        );
        assert!(verified.health.damaged.is_empty() && !verified.is_intact());
    }
    let error = cluster.stores_of(&[0, 2]).entry("f").unwrap().get(Vec::new()).await.unwrap_err();
    assert!(matches!(error, Error::Stream(stream::Error::TooFewBlocks { .. })), "{error}");
}

#[tokio::test]
async fn a_store_that_was_left_behind_is_waited_for_once_it_is_needed() {
    let (mut cluster, _) = Cluster::holding("rs:10+4", LEN).await;
    cluster.patience = PATIENCE;
    cluster.edit(0, |bytes| bytes[70_000] ^= 1).await;
    cluster.servers[1].set_during(Fault::Stalled, 0..1);
    let got = cluster.read(&cluster.entry()).await;
    assert_eq!(got.report.damaged[0].shard, 0);
}

#[tokio::test]
async fn shards_are_told_by_content_and_only_those_of_the_name_are_opened() {
    let (cluster, _) = Cluster::holding("rs:4+2", LEN).await;
    for name in ["f.tar", "f.1", "e"] {
        let other = cluster.stores().entry(name).unwrap();
        other.put(&small_blocks("rs:4+2"), name.as_bytes()).await.unwrap();
    }
    let (first, second) = (cluster.shard(0).await, cluster.shard(1).await);
    cluster.write(0, &key(0), second).await;
    cluster.write(1, &key(1), first).await;
    cluster.edit(2, |bytes| bytes.truncate(bytes.len() - 10)).await;
    cluster.edit(3, |bytes| (bytes[0], *bytes.last_mut().unwrap()) = (0, !bytes[95])).await;
    cluster.remove(4).await;
    cluster.write(1, &key(5), noise(5000, 2)).await;
    cluster.servers.iter().for_each(|server| server.keys_read.lock().unwrap().clear());
    cluster.read(&cluster.entry()).await;
    for server in &cluster.servers {
        assert!(
            server.keys_read.lock().unwrap().iter().all(|read| (0..6).any(|s| *read == key(s)))
        );
    }

    let search = cluster.stores().places().iter().cloned().fold(Search::new(), Search::with_place);
    let found = search.run().await;
    assert_eq!((found.sets.len(), found.rejected.len()), (4, 1));
    assert_eq!(found.rejected[0].object.key(), key(5));
    let absent = cluster.stores().entry("g").unwrap().get(Vec::new()).await;
    assert!(matches!(absent, Err(Error::NotFound(_))));
}

#[tokio::test]
async fn two_sets_of_one_name_are_told_apart_only_by_a_manifest() {
    let (cluster, encoded) = Cluster::holding("rs:2+1", 5000).await;
    let elsewhere = cluster.stores_of(&[3]).entry("f").unwrap();
    elsewhere.put(&small_blocks("rs:2+1"), &b"newer"[..]).await.unwrap();
    for error in [cluster.entry().get(Vec::new()).await.err(), cluster.entry().delete().await.err()]
    {
        assert!(matches!(error, Some(Error::Stream(stream::Error::SeveralSets { .. }))));
    }
    let older = cluster.entry().with_manifest(encoded.manifest);
    assert_eq!((older.delete().await.unwrap(), older.delete().await.unwrap()), (3, 0));
    assert!(cluster.snapshot().await.keys().all(|key| key.starts_with("3/")));
}

#[tokio::test]
async fn objects_on_disk_are_shard_files() {
    let (folder, input) = (tempfile::tempdir().unwrap(), noise(12 << 20, 3));
    let place = Place::new(LocalFileSystem::new_with_prefix(folder.path()).unwrap());
    let name = "100% #1 [é] ~*?";
    let entry = Stores::new([place.with_prefix("a b/c").unwrap()]).unwrap().entry(name).unwrap();
    entry.put(&small_blocks("rs:2+1"), &input[..]).await.unwrap();

    let file = |shard| folder.path().join(format!("a b/c/{name}.00{shard}.rk"));
    let (mut from_files, mut from_objects) = (Vec::new(), Vec::new());
    stream::decode([1, 2].map(|shard| std::fs::File::open(file(shard)).unwrap()), &mut from_files)
        .unwrap();
    std::fs::remove_file(file(1)).unwrap();
    assert_eq!(entry.get(&mut from_objects).await.unwrap().missing, [1]);
    assert!(from_files == input && from_objects == input);
}

#[tokio::test]
async fn bad_requests_are_refused() {
    let (cluster, _) = Cluster::holding("rs:4+2", 100).await;
    assert!(matches!(Stores::new([]), Err(Error::NoStores)));
    for name in ["", "a/b", "a\nb"] {
        assert!(matches!(cluster.stores().entry(name), Err(Error::BadName(_))), "{name:?}");
    }
    for key in ["../a", "a//b", "a\0"] {
        let place = cluster.stores().places()[0].clone();
        assert!(place.object(key).is_err() && place.with_prefix(key).is_err(), "{key:?}");
    }
    let past_the_end = cluster.entry().get_range(50..101, Vec::new()).await;
    assert!(matches!(past_the_end, Err(Error::Stream(stream::Error::Range { .. }))));
}

#[tokio::test(flavor = "multi_thread")]
async fn every_future_can_be_spawned() {
    let cluster = Cluster::new(0);
    let entry = cluster.entry();
    let life = tokio::spawn(async move {
        entry.put(&small_blocks("rs:4+2"), &b"input"[..]).await?;
        entry.get(Vec::new()).await?;
        entry.get_range(1.., Vec::new()).await?;
        entry.open().await?.salvage(.., Vec::new()).await?;
        entry.verify().await?;
        entry.repair().await?;
        entry.repair_missing().await?;
        entry.delete().await
    });
    assert_eq!(life.await.unwrap().unwrap(), 6);
}
