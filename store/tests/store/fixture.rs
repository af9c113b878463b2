//! Four stores with an input in them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use bytes::Bytes;
use futures_util::TryStreamExt;
use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reknit::stream::{Encoded, Encoder};
use reknit_store::object_store::{ObjectStore, ObjectStoreExt};
use reknit_store::{Entry, Got, Place, Stores};

use crate::faulty::Faulty;

/// Short, so that races start soon. No test depends on a store being faster than this.
pub const PATIENCE: Duration = Duration::from_millis(20);

pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    SmallRng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// With many stripes in a small input.
pub fn small_blocks(code: &str) -> Encoder {
    let code: reknit::Code = code.parse().unwrap();
    Encoder::new(&code).with_block_len(8192usize.next_multiple_of(code.sub_blocks())).unwrap()
}

pub struct Cluster {
    pub servers: Vec<Arc<Faulty>>,
    pub input: Vec<u8>,
    /// No race starts and no store times out unless a test shortens these.
    pub patience: Duration,
    pub timeout: Duration,
    pub memory: usize,
}

impl Cluster {
    pub fn new(len: usize) -> Self {
        let (servers, never) =
            ((0..4).map(|_| Arc::default()).collect(), Duration::from_secs(3600));
        Self { servers, input: noise(len, 1), patience: never, timeout: never, memory: 1 << 20 }
    }

    /// With its input stored as `f`.
    pub async fn holding(code: &str, len: usize) -> (Self, Encoded) {
        let cluster = Self::new(len);
        let encoded = cluster.entry().put(&small_blocks(code), &cluster.input[..]).await.unwrap();
        (cluster, encoded)
    }

    pub fn stores_of(&self, servers: &[usize]) -> Stores {
        let place = |&index: &usize| {
            let place =
                Place::new(self.servers[index].clone()).with_label(&format!("store {index}"));
            place.with_patience(self.patience).with_timeout(self.timeout)
        };
        Stores::new(servers.iter().map(place)).unwrap().with_memory(self.memory)
    }

    pub fn stores(&self) -> Stores {
        self.stores_of(&[0, 1, 2, 3])
    }

    pub fn entry(&self) -> Entry {
        self.stores().entry("f").unwrap()
    }

    /// Asserts that `entry` gives the input.
    pub async fn read(&self, entry: &Entry) -> Got {
        let mut output = Vec::new();
        let got = entry.get(&mut output).await.unwrap();
        assert!(output == self.input, "other bytes were read");
        got
    }

    /// Every object, as `SERVER/KEY`.
    pub async fn snapshot(&self) -> BTreeMap<String, Bytes> {
        let mut all = BTreeMap::new();
        for (index, server) in self.servers.iter().enumerate() {
            for meta in server.objects.list(None).try_collect::<Vec<_>>().await.unwrap() {
                let bytes = server.objects.get(&meta.location).await.unwrap().bytes().await;
                all.insert(format!("{index}/{}", meta.location), bytes.unwrap());
            }
        }
        all
    }

    pub async fn shard(&self, shard: usize) -> Vec<u8> {
        let object = self.servers[shard % 4].objects.get(&key(shard).into()).await.unwrap();
        object.bytes().await.unwrap().to_vec()
    }

    pub async fn write(&self, server: usize, key: &str, bytes: Vec<u8>) {
        self.servers[server].objects.put(&key.into(), bytes.into()).await.unwrap();
    }

    pub async fn edit(&self, shard: usize, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.shard(shard).await;
        change(&mut bytes);
        self.write(shard % 4, &key(shard), bytes).await;
    }

    pub async fn remove(&self, shard: usize) {
        self.servers[shard % 4].objects.delete(&key(shard).into()).await.unwrap();
    }

    pub fn total(&self, counter: impl Fn(&Faulty) -> &AtomicU64) -> u64 {
        self.servers.iter().map(|server| counter(server).load(SeqCst)).sum()
    }
}

pub fn key(shard: usize) -> String {
    format!("f.{shard:03}.rk")
}
