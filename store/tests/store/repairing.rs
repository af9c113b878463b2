use std::sync::Arc;

use reknit::stream;
use reknit_store::Error;

use crate::faulty::Fault;
use crate::fixture::{Cluster, PATIENCE, key, noise, small_blocks};

const LEN: usize = 500_003;

#[tokio::test]
async fn an_empty_store_gets_its_objects_back_and_damage_is_mended_in_place() {
    for code in ["less:10+4", "rs:10+4", "clay:8+4"] {
        let (mut cluster, _) = Cluster::holding(code, LEN).await;
        let whole = cluster.snapshot().await;
        cluster.servers[1] = Arc::default();
        assert!(cluster.entry().repair_missing().await.unwrap().is_complete());
        assert!(cluster.snapshot().await == whole, "{code}");

        cluster.edit(0, |bytes| bytes[3] ^= 1).await;
        cluster.edit(2, |bytes| bytes[20_000] ^= 1).await;
        cluster.edit(7, |bytes| bytes.truncate(9000)).await;
        cluster.edit(9, |bytes| bytes.push(0)).await;
        cluster.remove(10).await;
        let health = cluster.entry().verify().await.unwrap().health;
        assert_eq!(health.needs_repair(), [0, 2, 7, 9, 10]);
        assert_eq!(cluster.entry().repair().await.unwrap().rebuilt.len(), 5);
        assert!(cluster.snapshot().await == whole, "{code}");
        assert_eq!(cluster.entry().repair().await.unwrap().rebuilt, []);
    }
}

#[tokio::test]
async fn the_shards_of_a_store_that_is_down_are_rebuilt_only_if_it_is_left_out() {
    for (fault, from) in
        [(Fault::Down, 0), (Fault::Forbidden, 0), (Fault::Forbidden, 2), (Fault::Forbidden, 5)]
    {
        let (cluster, _) = Cluster::holding("less:10+4", LEN).await;
        let whole = cluster.snapshot().await;
        cluster.remove(4).await;
        cluster.servers[2].set_during(fault, from..u64::MAX);
        let repaired = cluster.entry().repair().await.unwrap();
        assert!(!repaired.is_complete() && repaired.outages.len() == 1);
        assert_eq!((repaired.out_of_reach, repaired.rebuilt.len()), (vec![2, 6, 10], 1));
        assert!(cluster.snapshot().await == whole);

        let others = cluster.stores_of(&[0, 1, 3]).entry("f").unwrap();
        assert_eq!(others.repair().await.unwrap().rebuilt.len(), 3);
        assert!(others.verify().await.unwrap().is_intact());
        let all = cluster.snapshot().await;
        let held = ["0/", "1/", "3/"]
            .map(|server| all.keys().filter(|key| key.starts_with(server)).count());
        assert!(held.iter().all(|count| (4..=5).contains(count)), "{held:?}");
    }
}

#[tokio::test]
async fn what_is_in_the_way_is_kept() {
    let (cluster, encoded) = Cluster::holding("rs:4+2", LEN).await;
    let (whole, junk) = (cluster.snapshot().await, noise(3000, 2));
    let mut foreign = vec![Vec::new(); 6];
    small_blocks("rs:4+2").encode_slice(b"another input", &mut foreign).unwrap();
    cluster.write(1, &key(1), foreign[1].clone()).await;
    cluster.write(2, &key(2), junk.clone()).await;
    let entry = cluster.entry().with_manifest(encoded.manifest);
    assert!(entry.repair().await.unwrap().is_complete());

    let now = cluster.snapshot().await;
    assert!(now["1/f.001.rk"] == foreign[1] && now["1/f.001-2.rk"] == whole["1/f.001.rk"]);
    assert!(now["2/f.002.rk.aside"] == junk && now["2/f.002.rk"] == whole["2/f.002.rk"]);
    assert!(entry.verify().await.unwrap().is_intact());
}

#[tokio::test]
async fn a_damaged_object_stays_unless_its_replacement_is_right() {
    let (cluster, _) = Cluster::holding("rs:4+2", LEN).await;
    for shard in [0, 1, 2] {
        cluster.edit(shard, |bytes| bytes[100_000..110_000].fill(0)).await;
    }
    let before = cluster.snapshot().await;
    let error = cluster.entry().repair().await.unwrap_err();
    assert!(matches!(error, Error::Stream(stream::Error::TooFewBlocks { .. })), "{error}");
    assert!(cluster.snapshot().await == before);
}

#[tokio::test]
async fn a_local_group_is_repaired_though_the_input_is_lost() {
    let (cluster, _) = Cluster::holding("lrc:6+4,groups=2", LEN).await;
    let original = cluster.shard(0).await;
    for shard in [0, 3, 4, 5, 8, 9] {
        cluster.remove(shard).await;
    }
    let repaired = cluster.entry().repair().await.unwrap();
    assert_eq!((repaired.rebuilt.len(), repaired.not_rebuilt), (1, vec![3, 4, 5, 8, 9]));
    assert!(cluster.shard(0).await == original && cluster.snapshot().await.len() == 5);
}

#[tokio::test]
async fn a_helper_that_fails_in_mid_repair_is_done_without() {
    for fault in [Fault::Stalled, Fault::Forbidden, Fault::WrongBody, Fault::Gone] {
        let (mut cluster, _) = Cluster::holding("less:10+4", LEN).await;
        cluster.patience = PATIENCE;
        let whole = cluster.snapshot().await;
        cluster.remove(0).await;
        cluster.servers[3].set_during(fault, 4..u64::MAX);
        assert_eq!(cluster.entry().repair_missing().await.unwrap().rebuilt.len(), 1, "{fault:?}");
        assert!(cluster.snapshot().await == whole);
    }
}

#[tokio::test]
async fn a_store_that_takes_no_parts_does_not_stop_the_others() {
    let cluster = Cluster::new(11 << 20);
    cluster.entry().put(&small_blocks("rs:2+2"), &cluster.input[..]).await.unwrap();
    cluster.remove(0).await;
    cluster.remove(1).await;
    cluster.servers[0].set(Fault::FailsParts);
    let repaired = cluster.entry().repair().await.unwrap();
    assert_eq!((repaired.rebuilt[0].key(), repaired.not_rebuilt), (&*key(1), vec![0]));
}
