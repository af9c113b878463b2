use reknit_planner::churn::{Churn, Load, Outcome, System};
use reknit_planner::cost::Scheme;
use reknit_planner::presence::Presence;
use reknit_planner::{Error, at_least};

use crate::{assert_close, assert_ignores_threads, chance, runs};

const DAY: f64 = 86400.0;

fn system(availability: f64, days: f64) -> System {
    System {
        nodes: 500,
        lifetime: 100.0 * DAY,
        presence: Presence::exponential(chance(availability), DAY).unwrap(),
        object_size: 120e6,
        load: Load::ShareOfUpload(0.5),
        upload: 20e3,
        downloads: 3,
        duration: days * DAY,
    }
}

fn simulate(system: &System, scheme: Result<Scheme, Error>, count: usize) -> Outcome {
    Churn::new(system, scheme.unwrap()).unwrap().simulate(runs(count)).unwrap()
}

#[test]
fn nodes_that_are_always_online_use_what_the_formula_says() {
    let system = System { object_size: 1.2e9, ..system(1.0, 20.0) };
    for scheme in [Scheme::msr(20, 47, 20), Scheme::msr(20, 47, 26), Scheme::mbr(20, 47, 20)] {
        let outcome = simulate(&system, scheme, 4);
        assert_close(outcome.upload_use.value - outcome.wasted_use.value, 0.5, 0.025);
        assert!(outcome.wasted_use.value < 0.005 && outcome.unreadable.value == 0.0);
    }
}

#[test]
fn a_lone_repair_takes_its_rounds_of_downloads() {
    // Lives so long that no node leaves in the middle of one.
    let system = System { load: Load::Objects(1), lifetime: 1e6 * DAY, ..system(1.0, 2e5) };
    let outcome = simulate(&system, Scheme::msr(20, 47, 20), 4);
    // Twenty pieces of 300 s, three at a time.
    assert_close(outcome.mean_repair_time.unwrap().value, 7.0 * 300.0, 1e-6);
    assert_close(outcome.slow_repair_time.unwrap().value, 7.0 * 300.0, 0.01);
}

#[test]
fn objects_are_unreadable_as_often_as_the_binomial_says() {
    // So short a time that hardly any shard is lost or gained.
    let system = System { load: Load::Objects(20_000), object_size: 1e3, ..system(0.6, 2.0) };
    let unreadable = simulate(&system, Scheme::msr(5, 8, 5), 24).unreadable;
    assert!(unreadable.margin() < 0.015);
    assert!((unreadable.value - at_least(5, 8, chance(0.6)).complement()).abs() < 0.02);
}

#[test]
fn without_repair_objects_are_lost_as_their_nodes_leave() {
    // No repair can finish: a piece takes over 700 days, and the run lasts 50.
    let mut system = System { nodes: 2000, load: Load::Objects(10), ..system(1.0, 50.0) };
    system.object_size = 5e12;
    let outcome = simulate(&system, Scheme::msr(4, 6, 4), 80);
    let expected = at_least(4, 6, chance((-0.5f64).exp())).complement();
    assert_eq!((outcome.mean_repair_time, outcome.finished.value), (None, 0.0));
    assert!((outcome.lost.value - expected).abs() < 1.7 * outcome.lost.margin());
}

#[test]
fn too_many_helpers_make_repairs_slow_and_wasteful() {
    let system = System { load: Load::Objects(3000), ..system(0.75, 10.0) };
    let [few, many] = [26, 40].map(|d| simulate(&system, Scheme::msr(20, 47, d), 2));
    assert!(many.mean_repair_time.unwrap().value > 10.0 * few.mean_repair_time.unwrap().value);
    assert!(many.wasted_use.value > 5.0 * few.wasted_use.value);
    assert!(few.finished.value > 0.99 && few.stranded.value == 0.0 && many.stranded.value > 0.0);
}

#[test]
fn threads_change_nothing() {
    let system = system(0.75, 2.0);
    assert_ignores_threads(|| simulate(&system, Scheme::msr(20, 47, 20), 3));
}

#[test]
fn refuses_overload_and_endless_runs() {
    let scheme = Scheme::msr(20, 47, 20).unwrap();
    let overloaded = System { load: Load::Objects(20_000), ..system(0.75, 1.0) };
    assert!(Churn::new(&overloaded, scheme).unwrap_err().to_string().contains("allows 11489"));
    let long = system(0.75, 100_000.0);
    let outcome = Churn::new(&long, scheme).unwrap().simulate(runs(100));
    assert!(matches!(outcome, Err(Error::TooLarge { .. })));
}

#[test]
fn repairs_that_fall_back_do_not_wait_and_move_what_is_expected() {
    let system = System { object_size: 12e6, load: Load::Objects(20_000), ..system(0.75, 3.0) };
    for d in [35, 46] {
        let scheme = Scheme::msr(20, 47, d).unwrap();
        let churn = Churn::falling_back(&system, scheme).unwrap();
        let outcome = churn.simulate(runs(8)).unwrap();
        assert!(outcome.finished.value > 0.99 && outcome.stranded.value == 0.0);
        assert_close(outcome.upload_use.value, churn.predicted_use(), 0.15);
        let waiting = simulate(&system, Ok(scheme), 2).mean_repair_time.unwrap();
        assert!(outcome.mean_repair_time.unwrap().value < waiting.value / 2.0);
    }
}
