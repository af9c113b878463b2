//! Fair exchange of storage among peers that are not equally available.
//!
//! Selfish peers end up storing only with their equals. Storing with everybody needs less space in
//! total but more from the most available peers, so they join only if the others make it up to
//! them. This shares the saving out in proportion to availability.

use crate::binomial::{at_least, least};
use crate::cost::MAX_SHARDS;
use crate::error::{counted, require};
use crate::place::{OnlineBlocks, apportion, check_size};
use crate::{Error, Probability};

/// The most clusters.
pub const MAX_CLUSTERS: usize = 1_000;

/// Peers of similar availability. Amounts are bytes per byte that one of them stores.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cluster {
    /// The positions of its nodes in the list given.
    pub members: Vec<usize>,
    /// Their mean availability.
    pub availability: Probability,
    /// The redundancy that a peer needs if it stores only in this cluster. Where even n whole
    /// copies miss the target, it is the number of copies that meets it, and so above n.
    pub selfish_redundancy: f64,
    /// Its fair share of the total saving, less what it saves by itself. Negative if it owes.
    pub owed: f64,
    /// The extra space that it gives to each cluster; zero for all but more available ones.
    pub gives: Vec<f64>,
    /// The space that a peer contributes under the fair exchange.
    pub contribution: f64,
}

/// The terms of a fair exchange.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exchange {
    /// The least available first.
    pub clusters: Vec<Cluster>,
    /// The redundancy that a peer needs if it stores equally in all clusters.
    pub shared_redundancy: f64,
}

impl Exchange {
    /// Sorts `nodes` into `clusters` whose sizes differ by one at most. An object has `n` blocks,
    /// each on another peer, which is as available as its cluster's mean.
    pub fn new(
        nodes: &[Probability],
        clusters: usize,
        n: usize,
        target: Probability,
    ) -> Result<Self, Error> {
        target.check_as_target()?;
        counted("clusters", clusters, MAX_CLUSTERS)?;
        counted("blocks (n)", n, 10_000)?;
        check_size(nodes.len(), 1)?;
        require!(
            clusters <= nodes.len(),
            "{clusters} clusters need as many nodes, but there are {}",
            nodes.len()
        );
        require!(clusters <= n, "{clusters} clusters need as many blocks, but n = {n}");

        let mut clusters = sort_into_clusters(nodes, clusters, n, target)?;
        let shares = apportion(n, &vec![1.0; clusters.len()], n);
        let holders: Vec<Probability> = clusters
            .iter()
            .zip(shares)
            .flat_map(|(c, share)| vec![c.availability; share])
            .collect();
        let online = OnlineBlocks::convolve(&holders, &vec![1; n]);
        let shared_needed = online.most_needed(target);
        if shared_needed == 0 {
            let best_case = format!("with n = {n} whole copies, storing in all clusters");
            return Err(Error::Unreachable { target, best: online.at_least(1), best_case });
        }
        let mut exchange =
            Self { shared_redundancy: n as f64 / shared_needed as f64, clusters: Vec::new() };
        settle(&mut clusters, exchange.shared_redundancy);
        exchange.clusters = clusters;
        Ok(exchange)
    }

    /// The mean over the clusters of the redundancy that selfish peers need.
    pub fn selfish_redundancy(&self) -> f64 {
        self.clusters.iter().map(|c| c.selfish_redundancy).sum::<f64>() / self.clusters.len() as f64
    }
}

fn sort_into_clusters(
    nodes: &[Probability],
    count: usize,
    n: usize,
    target: Probability,
) -> Result<Vec<Cluster>, Error> {
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_by(|&a, &b| nodes[a].log_odds().total_cmp(&nodes[b].log_odds()));
    let cluster = |index: usize| {
        let members =
            order[index * nodes.len() / count..(index + 1) * nodes.len() / count].to_vec();
        let sum = |part: fn(Probability) -> f64| members.iter().map(|&i| part(nodes[i])).sum();
        let availability =
            Probability::from_weights(sum(Probability::value), sum(Probability::complement));
        let readable = |k| at_least(k, n, availability);
        let needed = least(1, n, |k| !readable(k).meets(target)).map_or(n, |k| k - 1);
        let selfish_redundancy = match needed {
            0 => least(n, MAX_SHARDS, |copies| at_least(1, copies, availability).meets(target))
                .ok_or_else(|| Error::Unreachable {
                    target,
                    best: at_least(1, MAX_SHARDS, availability),
                    best_case: format!(
                        "with {MAX_SHARDS} whole copies, the cluster that is online {availability} \
                         of the time"
                    ),
                })? as f64,
            _ => n as f64 / needed as f64,
        };
        Ok(Cluster {
            members,
            availability,
            selfish_redundancy,
            owed: 0.0,
            gives: Vec::new(),
            contribution: 0.0,
        })
    };
    (0..count).map(cluster).collect()
}

fn settle(clusters: &mut [Cluster], shared: f64) {
    let weights: Vec<f64> = clusters.iter().map(|c| c.availability.value()).collect();
    let total_saving: f64 = clusters.iter().map(|c| c.selfish_redundancy - shared).sum();
    let total_weight: f64 = weights.iter().sum();
    let mut received = vec![0.0; clusters.len()];
    for (i, cluster) in clusters.iter_mut().enumerate() {
        let owed = total_saving * weights[i] / total_weight - (cluster.selfish_redundancy - shared);
        // Whatever it has received beyond its due, it passes on upwards.
        let surplus = received[i] - owed;
        let weight_above: f64 = weights[i + 1..].iter().sum();
        cluster.gives = vec![0.0; weights.len()];
        for j in i + 1..weights.len() {
            cluster.gives[j] = surplus * weights[j] / weight_above;
            received[j] += cluster.gives[j];
        }
        cluster.owed = owed;
        cluster.contribution =
            if owed > 0.0 { shared / (1.0 + owed / shared) } else { shared - owed };
    }
}
