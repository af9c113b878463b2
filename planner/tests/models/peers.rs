//! Fair exchange, and spreading.

use reknit_planner::Error;
use reknit_planner::exchange::{Cluster, Exchange};
use reknit_planner::spread::{Access, best_for_recovery, best_for_service, spreadings};

use crate::{assert_close, assert_rounds_to, chance};

#[test]
fn four_clusters_share_the_saving() {
    let nodes = [0.95, 0.25, 0.5, 0.75, 0.35, 0.65, 0.85, 0.5].map(chance);
    let exchange = Exchange::new(&nodes, 4, 100, chance(0.999999)).unwrap();
    let clusters = &exchange.clusters;
    let each = |of: fn(&Cluster) -> f64| clusters.iter().map(of);
    assert_eq!(clusters[0].members, [1, 4]);
    assert_rounds_to(each(|c| c.selfish_redundancy), "10.000 3.704 2.128 1.370");
    assert_rounds_to([exchange.selfish_redundancy(), exchange.shared_redundancy], "4.300 2.564");
    assert_rounds_to(each(|c| c.owed), "-6.568 0.307 2.462 3.799");
    assert_rounds_to([clusters[0].gives[1], clusters[2].gives[3]], "1.564 0.277");
    assert_rounds_to(each(|c| c.contribution), "9.132 2.290 1.308 1.033");
    for (i, cluster) in clusters.iter().enumerate() {
        let received: f64 = clusters.iter().map(|other| other.gives[i]).sum();
        assert_close(received - cluster.gives.iter().sum::<f64>(), cluster.owed, 1e-12);
    }
}

#[test]
fn a_cluster_that_misses_the_target_alone_gains_most() {
    let exchange = Exchange::new(&[0.1, 0.9].map(chance), 2, 20, chance(0.99)).unwrap();
    let [poor, good] = &exchange.clusters[..] else { panic!() };
    // 0.9^44 is the first power below 0.01.
    assert_eq!(poor.selfish_redundancy, 44.0);
    assert!(poor.contribution < 44.0 && good.contribution < good.selfish_redundancy);
}

#[test]
fn an_exchange_that_cannot_meet_the_target_says_why() {
    for (nodes, cause) in [([0.0, 0.9], "online 0%"), ([0.01, 0.02], "all clusters")] {
        let error = Exchange::new(&nodes.map(chance), 2, 10, chance(0.99)).unwrap_err();
        assert!(
            matches!(&error, Error::Unreachable { best_case, .. } if best_case.contains(cause))
        );
    }
}

#[test]
fn spreading_with_random_access() {
    let all = spreadings(30, 6.0, Access::Random(5)).unwrap();
    assert_rounds_to(all.iter().map(|s| s.recovery.value()), "0.7017 0.6822 0.6957 0.7457 1.0000");
    assert_rounds_to(all.iter().map(|s| s.service_rate), "1.0000 0.6549 0.5207 0.4472 0.4380");
    assert_eq!(best_for_recovery(&all).unwrap().needed, 5);
    assert_eq!(best_for_service(&all).unwrap().needed, 1);
}

#[test]
fn spreading_with_failures() {
    let all = spreadings(30, 3.0, Access::Failing(chance(0.3))).unwrap();
    let some = [all[0], all[1], all[4]];
    assert_eq!(all.len(), 10);
    assert_rounds_to(some.map(|s| s.recovery.value()), "0.9730 0.9891 0.9993");
    assert_rounds_to(some.map(|s| s.service_rate), "2.1000 1.8108 1.6489");
}
