use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use futures_util::future::join_all;
use reknit::stream::{self, Encoder, SetId};
use reknit_store::{Error, Place, Stores};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::faulty::Fault;
use crate::fixture::{Cluster, key, noise, small_blocks};

/// Three parts for each shard of `rs:2+2`.
const LONG: usize = 21 << 20;

fn encoder() -> Encoder {
    Encoder::new(&"rs:2+2".parse().unwrap())
}

async fn close(stores: &Stores) {
    join_all(stores.places().iter().map(Place::close)).await;
}

#[tokio::test]
async fn objects_are_the_streams_shards_in_one_put_or_in_parts() {
    let encoder = encoder().with_set_id(SetId::from_bytes([7; 16]));
    let one_part =
        (0..10 << 20).rev().find(|&len| encoder.shard_len(len) == Some(5 << 20)).unwrap();
    for (len, puts) in
        [(0, 4), (1 << 20, 4), (one_part as usize, 4), (one_part as usize + 1, 0), (LONG, 0)]
    {
        let cluster = Cluster::new(len);
        cluster.entry().put(&encoder, &cluster.input[..]).await.unwrap();
        let mut shards = vec![Vec::new(); 4];
        encoder.encode_slice(&cluster.input, &mut shards).unwrap();
        assert!(cluster.snapshot().await.into_values().eq(shards), "{len}");
        assert_eq!((cluster.total(|it| &it.puts), cluster.total(|it| &it.open_uploads)), (puts, 0));
    }
}

#[tokio::test]
async fn a_put_that_was_cut_short_is_finished_and_other_data_is_never_replaced() {
    for len in [5000, LONG] {
        let cluster = Cluster::new(len);
        cluster.entry().put(&encoder(), &cluster.input[..]).await.unwrap();
        let whole = cluster.snapshot().await;
        cluster.remove(0).await;
        cluster.remove(3).await;
        let half = cluster.snapshot().await;
        for (encoder, input) in
            [(encoder(), noise(len, 2)), (small_blocks("rs:2+2"), cluster.input.clone())]
        {
            let stores = cluster.stores();
            let error = stores.entry("f").unwrap().put(&encoder, &input[..]).await.unwrap_err();
            assert!(matches!(&error, Error::Occupied(object) if object.key() == key(1)), "{error}");
            close(&stores).await;
            assert!(cluster.snapshot().await == half && cluster.total(|it| &it.open_uploads) == 0);
        }
        cluster.entry().put(&encoder(), &cluster.input[..]).await.unwrap();
        assert!(cluster.snapshot().await == whole);
    }
}

#[tokio::test]
async fn of_two_puts_at_once_one_wins_whole() {
    for len in [5000, LONG] {
        let (cluster, encoder) = (Cluster::new(len), encoder());
        let (entry, (mut writer, reader)) = (cluster.entry(), tokio::io::duplex(1));
        // The loser has found every name free by the time that it reads.
        let winner = async {
            writer.write_all(b"ab").await.unwrap();
            entry.put(&encoder, &cluster.input[..]).await.unwrap();
            drop(writer);
        };
        let other = noise(len, 2);
        let (lost, ()) = tokio::join!(entry.put(&encoder, reader.chain(&other[..])), winner);
        assert!(matches!(lost, Err(Error::Occupied(_))));
        assert!(entry.verify().await.unwrap().is_intact());
        cluster.read(&entry).await;
    }
}

#[tokio::test]
async fn a_failure_leaves_nothing_unless_enough_shards_are_left() {
    for fault in [Fault::Down, Fault::Forbidden, Fault::FailsParts] {
        let cluster = Cluster::new(LONG);
        cluster.servers[2].set(fault);
        let stores = cluster.stores();
        let error =
            stores.entry("f").unwrap().put(&encoder(), &cluster.input[..]).await.unwrap_err();
        assert!(matches!(&error, Error::Unreachable(all) if all[0].place == stores.places()[2]));
        close(&stores).await;
        assert!(cluster.snapshot().await.is_empty() && cluster.total(|it| &it.open_uploads) == 0);

        let lenient = encoder().with_min_shards(3).unwrap();
        let encoded = cluster.entry().put(&lenient, &cluster.input[..]).await.unwrap();
        assert_eq!(Vec::from_iter(encoded.failures.iter().map(|failure| failure.shard)), [2]);
        cluster.read(&cluster.entry()).await;
    }
}

#[tokio::test]
async fn a_failed_input_leaves_nothing() {
    let (cluster, folder) = (Cluster::new(LONG), tempfile::tempdir().unwrap());
    let unreadable = tokio::fs::File::open(folder.path()).await.unwrap();
    let (stores, input) = (cluster.stores(), cluster.input.chain(unreadable));
    let error = stores.entry("f").unwrap().put(&encoder(), input).await.unwrap_err();
    assert!(matches!(error, Error::Stream(stream::Error::ReadInput(_))), "{error}");
    close(&stores).await;
    assert!(cluster.snapshot().await.is_empty() && cluster.total(|it| &it.open_uploads) == 0);
}

#[tokio::test]
async fn lost_answers_and_refused_conditions_are_got_round() {
    for (fault, len) in
        [(Fault::LosesAnswers, 5000), (Fault::LosesAnswers, LONG), (Fault::RefusesConditions, 5000)]
    {
        let cluster = Cluster::new(len);
        cluster.servers[0].set(fault);
        assert!(
            cluster.entry().put(&encoder(), &cluster.input[..]).await.unwrap().failures.is_empty()
        );
        assert!(cluster.entry().verify().await.unwrap().is_intact());
    }
}

#[tokio::test]
async fn a_put_can_be_dropped_at_any_request() {
    let (encoder, mut had_uploads) = (encoder(), false);
    for requests in 1.. {
        let cluster = Cluster::new(11 << 20);
        cluster.servers.iter().for_each(|server| server.set(Fault::Slow(Duration::from_millis(3))));
        let (entry, server) = (cluster.entry(), &cluster.servers[1]);
        let has_got_there = async {
            while cluster.total(|it| &it.requests) < requests {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        tokio::select! {
                   biased;
                   () = has_got_there => had_uploads |= server.open_uploads.load(SeqCst) > 0,
                   result = entry.put(&encoder, &cluster.input[..]) => {
        result.unwrap();
        break;
        }
               }
        // Nobody closes the places, so it is the dropping that aborts.
        let settled = async {
            while cluster.total(|it| &it.open_uploads) > 0 {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(60), settled).await.expect("an upload is left");
        entry.put(&encoder, &cluster.input[..]).await.unwrap();
        assert!(entry.verify().await.unwrap().is_intact());
    }
    assert!(had_uploads);
}

#[tokio::test]
async fn a_delete_owns_up_to_what_it_could_not_reach() {
    let (cluster, _) = Cluster::holding("rs:10+4", 5000).await;
    cluster.servers[2].set(Fault::Down);
    assert!(matches!(cluster.entry().delete().await, Err(Error::Unreachable(_))));
    cluster.servers[2].set(Fault::None);
    assert_eq!(cluster.entry().delete().await.unwrap(), 3);
    assert!(cluster.snapshot().await.is_empty());
}
