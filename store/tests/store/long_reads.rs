//! Reads of many times their memory, where one request to a store serves many of the task's.

use std::sync::atomic::Ordering::SeqCst;

use reknit_store::object_store::limit::LimitStore;
use reknit_store::{Place, Stores};

use crate::faulty::Fault;
use crate::fixture::{Cluster, PATIENCE};

const LEN: usize = 2_000_003;

/// With room for a few stripes.
async fn cramped(code: &str) -> (Cluster, reknit::stream::Manifest) {
    let (mut cluster, encoded) = Cluster::holding(code, LEN).await;
    cluster.memory = 64 << 10;
    cluster.servers.iter().for_each(|server| server.requests.store(0, SeqCst));
    (cluster, encoded.manifest)
}

#[tokio::test]
async fn a_shard_takes_two_requests_however_long_it_is() {
    for code in ["rs:4+2", "less:4+3", "clay:4+2", "lrc:4+3,groups=2", "msr:3+3,d=5", "hsrc:3+4"] {
        let (cluster, manifest) = cramped(code).await;
        let data_shards = manifest.spec().data_shards() as u64;
        cluster.read(&cluster.entry().with_manifest(manifest)).await;
        assert_eq!(cluster.total(|server| &server.requests), 2 * data_shards, "{code}");
    }
}

#[tokio::test]
async fn a_range_asks_for_no_byte_that_it_does_not_use() {
    let (cluster, manifest) = cramped("rs:4+2").await;
    for range in (0..40).map(|step| step * 9973..LEN - step * 39_119) {
        let (stores, mut bytes) = (cluster.stores(), Vec::new());
        cluster.servers.iter().for_each(|server| server.bytes_served.store(0, SeqCst));
        let entry = stores.entry("f").unwrap().with_manifest(manifest.clone());
        entry.get_range(range.start as u64..range.end as u64, &mut bytes).await.unwrap();
        assert!(bytes == cluster.input[range.clone()], "{range:?}");
        let used: u64 = stores.places().iter().map(|place| place.traffic().bytes_fetched).sum();
        assert_eq!(cluster.total(|server| &server.bytes_served), used, "{range:?}");
        assert!(used < range.len() as u64 * 101 / 100 + 20_000, "{range:?}: {used}");
    }
}

#[tokio::test]
async fn a_connection_that_is_dropped_while_idle_starts_no_race() {
    let (cluster, manifest) = cramped("rs:4+2").await;
    cluster.servers[2].set_during(Fault::BreaksOff, 1..4);
    let got = cluster.read(&cluster.entry().with_manifest(manifest)).await;
    assert!(got.outages.is_empty());
    assert_eq!(cluster.total(|server| &server.requests), 2 * 4 + 3);
}

#[tokio::test]
async fn a_bad_sector_ahead_costs_no_block_before_it() {
    let (cluster, manifest) = cramped("rs:4+2").await;
    cluster.servers[0].set(Fault::BadSector(80_000));
    for shard in [1, 2] {
        cluster.edit(shard, |bytes| bytes[1000..60_000].fill(0)).await;
    }
    assert!(cluster.read(&cluster.entry().with_manifest(manifest)).await.outages.is_empty());
}

#[tokio::test]
async fn a_store_that_allows_one_request_at_a_time_can_be_read() {
    let (cluster, _) = cramped("rs:8+4").await;
    let places = cluster
        .servers
        .iter()
        .map(|server| Place::new(LimitStore::new(server.clone(), 1)).with_patience(PATIENCE));
    let entry = Stores::new(places).unwrap().with_memory(cluster.memory).entry("f").unwrap();
    assert!(entry.verify().await.unwrap().is_intact());
    cluster.read(&entry).await;
}
