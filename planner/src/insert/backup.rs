//! One backup, step by step, in whole bytes.

use std::cmp::Reverse;

use rand::Rng as _;
use rand::seq::SliceRandom;

use super::{Insertion, Origin, SourcePolicy, Transfer, TripletPolicy};
use crate::experiment::Rng;

/// Bytes in one step.
#[derive(Clone, Copy)]
struct Capacity {
    upload: u64,
    download: u64,
}

/// The nodes of one run.
pub(super) struct Conditions {
    needed: usize,
    source_upload: u64,
    capacities: Vec<Capacity>,
    /// For each step.
    online: Vec<Vec<usize>>,
}

/// In bytes.
pub(super) struct Totals {
    pub stored: f64,
    pub from_source: f64,
    pub from_nodes: f64,
}

impl Conditions {
    pub fn draw(insertion: &Insertion, rng: &mut Rng) -> Self {
        let capacity = |_| {
            let upload = rng.random_range(insertion.node_upload.clone()) * insertion.step;
            Capacity {
                upload: upload as u64,
                download: (upload * insertion.download_factor) as u64,
            }
        };
        let capacities = (0..insertion.shards).map(capacity).collect();
        let mut online = vec![Vec::new(); insertion.steps];
        for (node, mut timeline) in
            insertion.presence.draw(insertion.shards, rng).into_iter().enumerate()
        {
            let mut period = timeline.next_period(rng);
            for (step, online) in online.iter_mut().enumerate() {
                let now = step as f64 * insertion.step;
                while period.end <= now {
                    period = timeline.next_period(rng);
                }
                if period.start <= now {
                    online.push(node);
                }
            }
        }
        let source_upload = (insertion.source_upload * insertion.step) as u64;
        Self { needed: insertion.needed, source_upload, capacities, online }
    }

    /// Without a policy for triplets, the nodes send nothing.
    pub fn back_up(
        &self,
        source: SourcePolicy,
        triplets: Option<TripletPolicy>,
        rng: Rng,
        record: impl FnMut(Transfer),
    ) -> Totals {
        let mut backup = Backup {
            rng,
            record,
            step: 0,
            held: vec![0; self.capacities.len()],
            left: self.capacities.clone(),
            from_source: 0,
            from_nodes: 0,
        };
        for (step, online) in self.online.iter().enumerate() {
            backup.step = step;
            backup.left.clone_from(&self.capacities);
            let receivers = backup.pick_receivers(source, online, self.needed);
            backup.level(&receivers, self.source_upload);
            if let Some(policy) = triplets {
                backup.generate(policy, online);
            }
        }
        Totals {
            stored: backup
                .held
                .iter()
                .min()
                .map_or(0.0, |&least| least as f64 * self.needed as f64),
            from_source: backup.from_source as f64,
            from_nodes: backup.from_nodes as f64,
        }
    }
}

#[derive(Clone, Copy)]
struct Triplet {
    senders: [usize; 2],
    receiver: usize,
}

struct Backup<Record> {
    rng: Rng,
    record: Record,
    step: usize,
    /// The length of each node's prefix.
    held: Vec<u64>,
    /// What each node can still do in this step.
    left: Vec<Capacity>,
    from_source: u64,
    from_nodes: u64,
}

fn point(shard: usize) -> usize {
    shard + 1
}

impl<Record: FnMut(Transfer)> Backup<Record> {
    /// Nobody, if the policy wants a basis and none is online.
    fn pick_receivers(
        &mut self,
        policy: SourcePolicy,
        online: &[usize],
        needed: usize,
    ) -> Vec<usize> {
        let mut nodes = online.to_vec();
        // Sorting is stable, so this also breaks ties.
        nodes.shuffle(&mut self.rng);
        match policy {
            SourcePolicy::NoBasis => return nodes,
            SourcePolicy::Random => {}
            SourcePolicy::LeastData => nodes.sort_by_key(|&node| self.held[node]),
            SourcePolicy::MostData => nodes.sort_by_key(|&node| Reverse(self.held[node])),
        }
        // Taking each node that is independent of those before it gives the best basis.
        let mut reduced = Vec::new();
        nodes.retain(|&node| {
            let rest = reduced.iter().fold(point(node), |rest: usize, row| rest.min(rest ^ row));
            let is_taken = rest != 0 && reduced.len() < needed;
            reduced.extend(is_taken.then_some(rest));
            is_taken
        });
        if nodes.len() == needed { nodes } else { Vec::new() }
    }

    /// Fills the receivers like water, up to the highest level that `upload` pays for.
    fn level(&mut self, receivers: &[usize], upload: u64) {
        let gain = |node: usize, level: u64| {
            level.saturating_sub(self.held[node]).min(self.left[node].download)
        };
        let Some(mut level) = receivers.iter().map(|&node| self.held[node]).min() else { return };
        let mut unspent = upload;
        loop {
            let span = |&node: &usize| self.held[node]..self.held[node] + self.left[node].download;
            let rising =
                receivers.iter().map(span).filter(|span| span.contains(&level)).count() as u64;
            let edges = receivers.iter().map(span).flat_map(|span| [span.start, span.end]);
            let Some(edge) = edges.filter(|&edge| edge > level).min() else { break };
            let rise = (edge - level).min(unspent.checked_div(rising).unwrap_or(u64::MAX));
            level += rise;
            unspent -= rise * rising;
            if level < edge {
                break;
            }
        }
        let gains: Vec<u64> = receivers.iter().map(|&node| gain(node, level)).collect();
        for (&node, bytes) in receivers.iter().zip(gains) {
            self.left[node].download -= bytes;
            self.from_source += bytes;
            self.receive(node, Origin::Source, bytes);
        }
    }

    fn generate(&mut self, policy: TripletPolicy, online: &[usize]) {
        let mut triplets = Vec::with_capacity(online.len().pow(2) / 2);
        for (place, &first) in online.iter().enumerate() {
            for &second in &online[place + 1..] {
                let receiver = (point(first) ^ point(second)) - 1;
                if online.binary_search(&receiver).is_ok() {
                    triplets.push(Triplet { senders: [first, second], receiver });
                }
            }
        }
        triplets.shuffle(&mut self.rng);
        match policy {
            TripletPolicy::Random => {}
            TripletPolicy::LeastData => triplets.sort_by_key(|t| self.held[t.receiver]),
            TripletPolicy::MostData => triplets.sort_by_key(|t| Reverse(self.held[t.receiver])),
            TripletPolicy::MostFlow => triplets.sort_by_cached_key(|&t| Reverse(self.flow(t))),
        }
        for triplet in triplets {
            let (bytes, [first, second]) = (self.flow(triplet), triplet.senders);
            self.left[first].upload -= bytes;
            self.left[second].upload -= bytes;
            self.left[triplet.receiver].download -= 2 * bytes;
            self.from_nodes += 2 * bytes;
            self.receive(triplet.receiver, Origin::Pair(first, second), bytes);
        }
    }

    fn flow(&self, Triplet { senders: [first, second], receiver }: Triplet) -> u64 {
        let lead = self.held[first].min(self.held[second]).saturating_sub(self.held[receiver]);
        let upload = self.left[first].upload.min(self.left[second].upload);
        lead.min(upload).min(self.left[receiver].download / 2)
    }

    fn receive(&mut self, receiver: usize, origin: Origin, length: u64) {
        if length > 0 {
            let start = self.held[receiver];
            self.held[receiver] += length;
            (self.record)(Transfer {
                step: self.step,
                origin,
                receiver,
                bytes: start..start + length,
            });
        }
    }
}
