use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::Weibull;
use reknit_planner::presence::{Lengths, OnOff, Presence, Trace};
use reknit_planner::retrieval::Read;
use reknit_planner::{Error, Experiment};
use statrs::distribution::{Binomial, Discrete, DiscreteCDF};
use statrs::function::{beta::beta_reg, gamma::gamma_lr};

use crate::{assert_close, assert_ignores_threads, assert_rounds_to, chance, runs};

struct Network {
    read: Read,
    nodes: OnOff,
}

fn network(block_time: f64, online: [f64; 2], offline: [f64; 2]) -> Network {
    let [online, offline] =
        [online, offline].map(|[shape, scale]| Lengths::weibull(shape, scale).unwrap());
    Network { read: Read::new(30, 4, block_time).unwrap(), nodes: OnOff { online, offline } }
}

fn kad() -> Network {
    network(26.0, [0.38, 6300.0], [0.39, 28000.0])
}

fn skype() -> Network {
    network(59.0, [0.42, 19000.0], [0.42, 13000.0])
}

#[test]
fn the_formula_for_kad_and_skype() {
    assert_rounds_to([kad().nodes.availability().value()], "0.1954");
    for (Network { read, nodes }, shards, at_once, slowdown, for_five) in [
        (kad(), &[130, 150, 170, 190][..], "0.181 0.476 0.761 0.922", "37.5 14.1 4.8 1.9", 170),
        (skype(), &[45, 50, 60], "0.200 0.525 0.945", "33.9 11.0 1.5", 54),
    ] {
        let predictions = || shards.iter().map(|&n| read.predict(n, nodes).unwrap());
        assert_rounds_to(predictions().map(|p| p.readable_at_once().value()), at_once);
        assert_rounds_to(predictions().map(|p| p.slowdown()), slowdown);
        assert_eq!(read.least_shards(5.0, nodes).unwrap().shards(), for_five);
    }
}

#[test]
fn the_curve_is_the_one_with_incomplete_beta_functions() {
    let Network { read, nodes } = kad();
    let predicted = read.predict(150, nodes).unwrap();
    let online = Binomial::new(nodes.availability().value(), 150).unwrap();
    let enough_back = |i: u64, t: f64| {
        beta_reg((30 - i) as f64, 121.0, gamma_lr(1.0 / 0.39, (t / 28000.0).powf(0.39)))
    };
    for time in [208.0, 220.0, 500.0, 5e3, 5e4] {
        let waited = (0..30).map(|i| {
            let early = enough_back(i, 208.0);
            online.pmf(i) * ((enough_back(i, time - 26.0) - early) / (1.0 - early)).max(0.0)
        });
        assert_close(1.0 - predicted.slower_than(time), online.sf(29) + waited.sum::<f64>(), 1e-9);
    }
    assert_eq!(predicted.quantile(chance(0.4)), 208.0);
    assert_close(predicted.slower_than(predicted.quantile(chance(0.99))), 0.01, 1e-6);
}

#[test]
fn simulated_means_for_kad_and_skype() {
    for (Network { read, nodes }, expected) in [
        (kad(), &[(130, 40.7), (150, 15.6), (170, 5.2), (190, 1.9)][..]),
        (skype(), &[(45, 35.1), (50, 11.1), (60, 1.5)]),
    ] {
        for &(n, slowdown) in expected {
            let simulated = read.simulate(n, &Presence::Model(nodes), runs(10_000)).unwrap();
            let mean = simulated.mean().scaled(1.0 / read.best_time());
            assert!(
                (mean.value - slowdown).abs() <= 0.04 * slowdown + mean.margin(),
                "{n}: {mean:?}"
            );
            let (at_once, exact) = (simulated.readable_at_once(), read.predict(n, nodes).unwrap());
            assert!(
                (at_once.value - exact.readable_at_once().value()).abs() < 1.7 * at_once.margin()
            );
        }
    }
}

#[test]
fn the_simulation_meets_the_formula_when_blocks_take_no_time() {
    let (read, nodes) = (Read::new(5, 2, 1e-6).unwrap(), skype().nodes);
    let simulated = read.simulate(8, &Presence::Model(nodes), runs(40_000)).unwrap();
    let predicted = read.predict(8, nodes).unwrap();
    assert!((simulated.mean().value - predicted.mean()).abs() < 1.7 * simulated.mean().margin());
    for time in [1e2, 1e4, 1e5] {
        let slower = simulated.slower_than(time);
        assert!((slower.value - predicted.slower_than(time)).abs() < 1.7 * slower.margin());
    }
}

#[test]
fn interrupted_downloads_restart() {
    // One node, online for 40 s in every 100, and a block of 10 s. A read that starts in the first
    // 30 s takes 10 s; any other waits 35 s on average for the next period.
    let trace = Trace::new(vec![vec![0.0..40.0, 100.0 - 1e-9..100.0]]).unwrap();
    let simulated =
        Read::new(1, 1, 10.0).unwrap().simulate(1, &Presence::Trace(trace), runs(20_000)).unwrap();
    assert_close(simulated.mean().value, 10.0 + 0.7 * 35.0, 0.02);
    assert_close(simulated.readable_at_once().value, 0.4, 0.03);
}

#[test]
fn nodes_that_never_leave_give_the_best_time() {
    let simulated = kad().read.simulate(30, &Presence::Always, runs(2)).unwrap();
    assert_eq!((simulated.mean().value, simulated.mean().margin()), (208.0, 0.0));
}

#[test]
fn only_the_seed_decides() {
    let Network { read, nodes } = skype();
    let simulate =
        |seed| read.simulate(50, &Presence::Model(nodes), Experiment::new(300, seed).unwrap());
    assert_ignores_threads(|| simulate(1));
    assert!(simulate(1) != simulate(2));
}

#[test]
fn refuses_what_would_not_end() {
    let Network { read, nodes } = kad();
    let too_many = read.simulate(100_000, &Presence::Model(nodes), runs(1_000_000));
    assert!(matches!(too_many, Err(Error::TooLarge { .. })));
    let brief = Presence::Trace(Trace::new(vec![vec![0.0..1.0, 5.0..6.0]]).unwrap());
    assert!(read.simulate(30, &brief, runs(2)).unwrap_err().to_string().contains("never finish"));
}

#[test]
fn a_repair_is_a_read_of_d_pieces_from_the_others() {
    let nodes = OnOff {
        online: Lengths::exponential(3600.0).unwrap(),
        offline: Lengths::exponential(3600.0).unwrap(),
    };
    let repair = Read::new(4, 8, 60.0).unwrap().predict_repair(20, nodes, 9, None).unwrap();
    // Nine pieces of a sixth of a block, eight at a time.
    assert_eq!(repair.best_time, 20.0);
    let pieces = Read::new(9, 8, 10.0).unwrap();
    let played = pieces.simulate(19, &Presence::Model(nodes), runs(20_000)).unwrap();
    assert_close(repair.shortest_lifetime, 20.0 * played.mean().value, 0.1);
}

#[test]
fn a_fit_finds_the_periods_that_made_a_trace() {
    let mut rng = SmallRng::seed_from_u64(1);
    let mut draw = |shape, scale| rng.sample(Weibull::<f64>::new(scale, shape).unwrap());
    // So short that it cuts off many periods.
    let span = 3.0 * 86400.0;
    let node = |_| {
        let (mut periods, mut start) = (Vec::new(), -1e7);
        while start < span {
            let end = start + draw(0.38, 6300.0);
            periods.extend((end > 0.0).then_some(start.max(0.0)..end.min(span)));
            start = end + draw(0.39, 28000.0);
        }
        periods
    };
    let fitted = Trace::within((0..5000).map(node).collect(), 0.0..span).unwrap().fit().unwrap();
    assert_close(fitted.online.shape(), 0.38, 0.03);
    assert_close(fitted.offline.shape(), 0.39, 0.03);
    assert_close(fitted.online.scale(), 6300.0, 0.08);
    assert_close(fitted.offline.scale(), 28000.0, 0.08);
}
