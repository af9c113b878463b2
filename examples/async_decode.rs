//! Drives a decode from tokio, on one thread that never blocks, and races a spare shard against one
//! that is slow to come.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use reknit::stream::{self, Manifest, Request, Step, Task};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout_at};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// How long a request may take before others are asked too.
const PATIENCE: Duration = Duration::from_millis(50);

/// Stands for a machine that holds one shard.
struct Node {
    shard: Vec<u8>,
    latency: Duration,
}

impl Node {
    async fn get(&self, request: &Request) -> std::io::Result<Vec<u8>> {
        sleep(self.latency).await;
        let within = |offset: u64| (offset as usize).min(self.shard.len());
        Ok(self.shard[within(request.range().start)..within(request.range().end)].to_vec())
    }
}

struct Fetch {
    request: Request,
    /// `None` once it has been found slow.
    deadline: Option<Instant>,
    handle: AbortHandle,
}

async fn decode(manifest: &Manifest, nodes: &[Arc<Node>]) -> Result<Vec<u8>> {
    let mut task = Task::decode(manifest, 0..nodes.len())?.with_memory(4 << 20);
    let (mut replies, mut fetches) = (JoinSet::new(), VecDeque::new());
    let mut output = Vec::new();
    loop {
        match task.step()? {
            Step::Fetch(request) => {
                let (node, sent) = (nodes[request.source()].clone(), request.clone());
                let handle = replies.spawn(async move { (node.get(&sent).await, sent) });
                fetches.push_back(Fetch {
                    request,
                    deadline: Some(Instant::now() + PATIENCE),
                    handle,
                });
            }
            Step::Write(bytes) => bytes.slices().for_each(|slice| output.extend_from_slice(slice)),
            Step::Done => return Ok(output),
            Step::Wait => {
                // What has been answered is forgotten, and what has lost its race is cancelled.
                fetches.retain(|fetch| {
                    task.is_wanted(&fetch.request) || {
                        fetch.handle.abort();
                        false
                    }
                });
                let oldest = fetches.iter_mut().find(|fetch| fetch.deadline.is_some());
                let reply = match oldest.as_ref().and_then(|fetch| fetch.deadline) {
                    Some(deadline) => timeout_at(deadline, replies.join_next()).await,
                    None => Ok(replies.join_next().await),
                };
                match (reply, oldest) {
                    (Ok(Some(Ok((Ok(bytes), request)))), _) => task.reply(&request, Ok(&bytes)),
                    (Ok(Some(Ok((Err(error), request)))), _) => task.reply(&request, Err(error)),
                    (Err(_), Some(overdue)) => {
                        overdue.deadline = None;
                        task.set_slow(overdue.request.source(), true);
                    }
                    _ => {}
                }
            }
        }
    }
}

fn main() -> Result<()> {
    let input = Vec::from_iter((0..8_000_000u32).map(|number| (number % 251) as u8));
    let mut shards = vec![Vec::new(); 6];
    let manifest = stream::encode(&"rs:4+2".parse()?, input.as_slice(), &mut shards)?.manifest;

    // Shard 1 holds data, so it is asked for first, and it takes an hour to answer.
    let latency = |index| Duration::from_millis(if index == 1 { 3_600_000 } else { 5 });
    let node = |(index, shard)| Arc::new(Node { shard, latency: latency(index) });
    let nodes = Vec::from_iter(shards.into_iter().enumerate().map(node));

    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    let start = std::time::Instant::now();
    assert!(runtime.block_on(decode(&manifest, &nodes))? == input);
    println!(
        "Decoded {} bytes in {:.0?}, without waiting for shard 1.",
        input.len(),
        start.elapsed()
    );
    Ok(())
}
