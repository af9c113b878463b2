//! The models against recomputed values, enumeration, each other and real shards.

mod choose;
mod churn;
mod cost;
mod durability;
mod insert;
mod peers;
mod place;
mod retrieval;

use reknit_planner::{Experiment, Probability};

fn chance(value: f64) -> Probability {
    Probability::new(value).unwrap()
}

fn runs(count: usize) -> Experiment<'static> {
    Experiment::new(count, 1).unwrap()
}

/// Checks that the values print as `expected`, each to the decimals that it is written with.
#[track_caller]
fn assert_rounds_to(values: impl IntoIterator<Item = f64>, expected: &str) {
    let mut places =
        expected.split(' ').map(|text| text.split_once('.').map_or(0, |(_, f)| f.len()));
    let shown = values.into_iter().map(|value| format!("{value:.*}", places.next().unwrap_or(9)));
    assert_eq!(shown.collect::<Vec<_>>().join(" "), expected);
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance * expected.abs(),
        "{value} is not within {tolerance} of {expected}"
    );
}

/// Checks that a simulation gives the same on one thread and on three.
#[track_caller]
fn assert_ignores_threads<T: PartialEq + Send>(simulate: impl Fn() -> T + Sync) {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&simulate)
    };
    assert!(on(1) == on(3));
}
