//! Requests and bytes, as the stores count them, with the default blocks and memory.

use std::sync::atomic::Ordering::SeqCst;

use reknit_store::{Place, Stores};

use crate::fixture::Cluster;

/// Four stripes of `less:10+4`. The gaps in a short one would be cheaper to read than to skip.
const LEN: usize = 38_400 << 10;

#[derive(Debug, PartialEq)]
struct Served {
    requests: u64,
    bytes: u64,
}

impl Cluster {
    async fn with_defaults(code: &str) -> (Self, reknit::stream::Encoded) {
        let cluster = Self { memory: 128 << 20, ..Self::new(LEN) };
        let encoder = reknit_store::encoder(&code.parse().unwrap());
        let encoded = cluster.entry().put(&encoder, &cluster.input[..]).await.unwrap();
        cluster.served();
        (cluster, encoded)
    }

    /// Since the last call.
    fn served(&self) -> Served {
        let requests = self.servers.iter().map(|server| server.requests.swap(0, SeqCst)).sum();
        Served {
            requests,
            bytes: self.servers.iter().map(|it| it.bytes_served.swap(0, SeqCst)).sum(),
        }
    }
}

fn counted(stores: &Stores) -> Served {
    let all = || stores.places().iter().map(Place::traffic);
    Served {
        requests: all().map(|it| it.requests).sum(),
        bytes: all().map(|it| it.bytes_fetched).sum(),
    }
}

#[tokio::test]
async fn reads_fetch_little_more_than_they_give_and_count_it_rightly() {
    let (cluster, encoded) = Cluster::with_defaults("less:10+4").await;
    let stores = cluster.stores();
    cluster.read(&stores.entry("f").unwrap()).await;
    let served = cluster.served();
    assert_eq!(served, counted(&stores));
    assert!(served.requests == 4 + 14 + 2 * 10 && served.bytes < LEN as u64 + 50_000, "{served:?}");

    let sub_block = encoded.manifest.block_len() as u64 / 4;
    for offset in [0, 20_000_000, sub_block - 1, 42 * sub_block - 1] {
        let (entry, range) = (cluster.entry(), offset..offset + 4096);
        entry.get_range(range.clone(), Vec::new()).await.unwrap();
        let cold = cluster.served();
        assert!(cold.requests <= 20 && cold.bytes <= 512 << 10, "{cold:?}");
        entry.with_manifest(encoded.manifest.clone()).get_range(range, Vec::new()).await.unwrap();
        assert!(cluster.served().requests <= 2, "{offset}");
    }
}

#[tokio::test]
async fn repairs_fetch_what_their_code_promises() {
    for (code, shards, most) in [
        ("less:10+4", [0, 6, 13], 5.0),
        ("clay:10+4", [0, 3, 7], 3.6),
        ("clay:10+4", [8, 11, 13], 10.01),
    ] {
        let (cluster, encoded) = Cluster::with_defaults(code).await;
        for shard in shards {
            cluster.remove(shard).await;
            assert_eq!(cluster.entry().repair_missing().await.unwrap().rebuilt.len(), 1);
            let Served { requests, bytes } = cluster.served();
            let fetched = bytes as f64 / encoded.shard_len as f64;
            assert!(fetched <= most && requests <= 170, "{code} {shard}: {fetched} in {requests}");
        }
    }
}
