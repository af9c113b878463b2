//! Put and get, against plain object_store transfers of as many bytes, and a get with one store
//! stalled, against a healthy one. `.ci/stores --bench` starts the servers, and runs this:
//!
//!     transfers PID_OF_THE_FIRST_SERVER ENDPOINT/BUCKET...

use std::cell::Cell;
use std::process::Command;
use std::time::Instant;
use std::{env, fmt};

use bytes::Bytes;
use futures_util::future::join_all;
use futures_util::{StreamExt, TryStreamExt, stream};
use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reknit::Code;
use reknit_store::object_store::aws::{AmazonS3, AmazonS3Builder};
use reknit_store::object_store::path::Path;
use reknit_store::object_store::{GetOptions, ObjectStore, ObjectStoreExt, WriteMultipart};
use reknit_store::{Place, Stores};
use tokio::io::sink;

const LEN: usize = 256 << 20;
const ROUNDS: usize = 9;

/// How the peer moves each object. Each round times all three, and the best median counts.
#[derive(Clone, Copy)]
enum Manner {
    Whole,
    /// All at once, in parts of so many bytes.
    Parts(usize),
}

const MANNERS: [Manner; 3] = [Manner::Whole, Manner::Parts(5 << 20), Manner::Parts(16 << 20)];

/// Objects of a shard's length, dealt as shards are, with no coding and no checksums.
struct Plain {
    clients: Vec<AmazonS3>,
    shard_len: usize,
    random: Bytes,
    /// Garage stores equal blocks once, so each put starts somewhere else in `random`.
    next_start: Cell<usize>,
}

impl Plain {
    fn fresh_shard(&self) -> Bytes {
        let start = self.next_start.get();
        self.next_start.set((start + self.shard_len + 1) % (self.random.len() - self.shard_len));
        self.random.slice(start..start + self.shard_len)
    }

    fn objects(&self, count: usize) -> impl Iterator<Item = (&AmazonS3, Path)> {
        self.clients.iter().cycle().zip((0..count).map(|shard| format!("plain.{shard}").into()))
    }

    async fn put(&self, count: usize, manner: Manner) {
        join_all(self.objects(count).map(async |(client, path)| match manner {
            Manner::Whole => client.put(&path, self.fresh_shard().into()).await.unwrap(),
            Manner::Parts(len) => {
                let upload = client.put_multipart(&path).await.unwrap();
                let mut upload = WriteMultipart::new_with_chunk_size(upload, len);
                upload.put(self.fresh_shard());
                upload.finish().await.unwrap()
            }
        }))
        .await;
    }

    /// The bytes are counted as they come, and never copied.
    async fn get(&self, count: usize, manner: Manner) {
        let (len, mut requests) = (self.shard_len, Vec::new());
        let part = if let Manner::Parts(part) = manner { part } else { len };
        for (client, path) in self.objects(count) {
            for start in (0..len).step_by(part) {
                let range = start as u64..len.min(start + part) as u64;
                let options = GetOptions::new().with_range(Some(range));
                let (client, path) = (client.clone(), path.clone());
                requests.push(tokio::spawn(async move {
                    let body = client.get_opts(&path, options).await.unwrap().into_stream();
                    body.try_fold(0, async |sum, chunk| Ok(sum + chunk.len())).await.unwrap()
                }));
            }
        }
        let lens = stream::iter(requests).then(async |request| request.await.unwrap());
        assert_eq!(lens.fold(0, async |sum, len| sum + len).await, count * len);
    }

    async fn delete(&self, count: usize) {
        join_all(
            self.objects(count).map(async |(client, path)| client.delete(&path).await.unwrap()),
        )
        .await;
    }
}

/// One figure for each round.
#[derive(Default)]
struct Series(Vec<f64>);

impl Series {
    async fn time<T>(&mut self, work: impl Future<Output = T>) -> T {
        let started = Instant::now();
        let result = work.await;
        self.0.push(started.elapsed().as_secs_f64());
        result
    }

    fn sorted(&self) -> Vec<f64> {
        let mut all = self.0.clone();
        all.sort_by(f64::total_cmp);
        all
    }

    /// The speed that these times have, over that of the fastest rival.
    fn over(&self, rivals: &[Self]) -> Self {
        let median = |series: &Self| series.sorted()[ROUNDS / 2];
        let best = rivals.iter().min_by(|a, b| median(a).total_cmp(&median(b))).unwrap();
        Self(best.0.iter().zip(&self.0).map(|(theirs, ours)| theirs / ours).collect())
    }
}

impl fmt::Display for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = self.sorted();
        write!(f, "{:.2} ({:.2} to {:.2})", all[ROUNDS / 2], all[0], all[ROUNDS - 1])
    }
}

fn builder(address: &str) -> AmazonS3Builder {
    let (endpoint, bucket) = address.rsplit_once('/').expect("a bucket is ENDPOINT/BUCKET");
    let variable = |name| env::var(name).expect("the key must be given");
    (AmazonS3Builder::new().with_endpoint(endpoint).with_allow_http(true).with_bucket_name(bucket))
        .with_access_key_id(variable("AWS_ACCESS_KEY_ID"))
        .with_secret_access_key(variable("AWS_SECRET_ACCESS_KEY"))
}

fn signal(name: &str, pid: &str) {
    assert!(Command::new("kill").args(["-s", name, pid]).status().unwrap().success());
}

#[tokio::main]
async fn main() {
    let arguments = Vec::from_iter(env::args().skip(1).filter(|word| !word.starts_with('-')));
    let [first_server, buckets @ ..] = arguments.as_slice() else {
        return eprintln!("This needs servers: run .ci/stores --bench");
    };
    let mut input = vec![0; LEN];
    SmallRng::seed_from_u64(1).fill_bytes(&mut input);
    let input = Bytes::from(input);
    let stores = Stores::new(buckets.iter().map(|it| Place::s3(builder(it)).unwrap())).unwrap();
    let entry = stores.entry("coded").unwrap();

    println!(
        "| code | put | get with the manifest | get from cold | in seconds | one store stalled |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for code in ["rs:10+4", "less:10+4"] {
        let code: Code = code.parse().unwrap();
        let encoder = reknit_store::encoder(&code);
        let plain = Plain {
            clients: buckets.iter().map(|address| builder(address).build().unwrap()).collect(),
            shard_len: encoder.shard_len(LEN as u64).unwrap() as usize,
            random: input.clone(),
            next_start: Cell::new(0),
        };
        let [mut put, mut known, mut cold, mut stalled] = [(); 4].map(|()| Series::default());
        let [mut plain_put, mut plain_get] = [(); 2].map(|()| MANNERS.map(|_| Series::default()));
        for round in 0..ROUNDS {
            for turn in (0..=MANNERS.len()).map(|turn| (turn + round) % (MANNERS.len() + 1)) {
                if let Some(&manner) = MANNERS.get(turn) {
                    plain_put[turn].time(plain.put(code.shards(), manner)).await;
                    plain_get[turn].time(plain.get(code.data_shards(), manner)).await;
                    plain.delete(code.shards()).await;
                    continue;
                }
                let manifest = put.time(entry.put(&encoder, &input[..])).await.unwrap().manifest;
                known.time(entry.clone().with_manifest(manifest).get(sink())).await.unwrap();
                cold.time(entry.get(sink())).await.unwrap();
                signal("STOP", first_server);
                stalled.time(entry.get(sink())).await.unwrap();
                signal("CONT", first_server);
                let mut output = Vec::with_capacity(LEN);
                entry.get(&mut output).await.unwrap();
                assert!(output == input);
                entry.delete().await.unwrap();
            }
        }
        let (put, known, get) =
            (put.over(&plain_put), known.over(&plain_get), cold.over(&plain_get));
        println!("| `{}` | {put} | {known} | {get} | {cold} | {stalled} |", code.spec());
    }
}
