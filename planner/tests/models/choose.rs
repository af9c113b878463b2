use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use reknit::{Code, Family, Spec};
use reknit_planner::at_least;
use reknit_planner::choose::{Goal, Racks, Search, SurvivorSets, readable, storage};
use reknit_planner::durability::{Disks, Profile, Rebuild};
use reknit_planner::repair::Routes;

use crate::{assert_close, assert_rounds_to, chance};

fn specs(most_shards: usize) -> impl Iterator<Item = Spec> {
    (2..=most_shards).flat_map(|n| (1..n).flat_map(move |k| Spec::all(k, n - k)))
}

/// The shards that the library moves, or k if it has no route.
fn moved(code: &Code, lost: usize, online: &[usize]) -> f64 {
    let block = code.sub_blocks();
    let repair = code.repair(&[lost], online);
    repair
        .map_or(code.data_shards() as f64, |repair| repair.bytes_sent(block) as f64 / block as f64)
}

#[test]
fn expected_traffic_allows_for_helpers_that_are_away() {
    let expected = |(spec, online): (&str, f64)| {
        Routes::new(spec.parse().unwrap()).expected_traffic(chance(online))
    };
    let cases = [("msr:20+27,d=46", 0.75), ("msr:20+27,d=38", 0.75), ("clay:10+4", 0.99)];
    assert_rounds_to(cases.map(expected), "20.0 17.2 4.08");
}

#[test]
fn traffic_and_reads_with_every_helper_are_the_librarys() {
    for spec in specs(13) {
        let (code, routes, n) = (Code::new(spec), Routes::new(spec), spec.shards());
        let (mut sent, mut reads) = (0.0, 0);
        for lost in 0..n {
            let others = Vec::from_iter((0..n).filter(|&shard| shard != lost));
            let repair = code.repair(&[lost], &others).unwrap();
            sent += moved(&code, lost, &others);
            reads += repair.transfers().iter().flat_map(|t| t.reads(spec.sub_blocks())).count();
        }
        assert!((routes.traffic(0) - sent / n as f64).abs() < 1e-9, "{spec}");
        assert!((routes.reads() - reads as f64 / n as f64).abs() < 1e-9, "{spec}");
    }
}

#[test]
fn traffic_with_helpers_away_is_the_mean_of_all_the_librarys_routes() {
    for spec in specs(7).chain(["less:6+4,sub-blocks=2", "lrc:6+4"].map(|s| s.parse().unwrap())) {
        let (code, routes, n) = (Code::new(spec), Routes::new(spec), spec.shards());
        let mut by_absent = vec![Vec::new(); n];
        for (mask, lost) in (0..1u32 << n).flat_map(|mask| (0..n).map(move |lost| (mask, lost))) {
            let online = Vec::from_iter((0..n).filter(|shard| mask >> shard & 1 == 1));
            if !online.contains(&lost) {
                by_absent[n - 1 - online.len()].push(moved(&code, lost, &online));
            }
        }
        for (absent, all) in by_absent.iter().enumerate() {
            let (mean, stated) =
                (all.iter().sum::<f64>() / all.len() as f64, routes.traffic(absent));
            assert!((stated / mean - 1.0).abs() < 1e-9, "{spec}, {absent}: {stated}, {mean}");
        }
    }
}

/// The mean traffic of a repair a day, while nodes come and go in cycles of a day.
fn simulated_traffic(code: &Code, availability: f64, days: usize) -> f64 {
    let mut rng = SmallRng::seed_from_u64(1);
    let mut nodes = vec![(true, 0.0); code.shards()];
    let mut repair = |day: usize| {
        for (is_online, until) in &mut nodes {
            while *until <= day as f64 {
                *is_online = !*is_online;
                let mean = if *is_online { availability } else { 1.0 - availability };
                *until += mean * rng.sample::<f64, _>(Exp1);
            }
        }
        let lost = day % nodes.len();
        moved(code, lost, &Vec::from_iter((0..nodes.len()).filter(|&i| i != lost && nodes[i].0)))
    };
    (1..=days).map(&mut repair).sum::<f64>() / days as f64
}

#[test]
fn stated_traffic_is_what_helpers_that_come_and_go_give() {
    let only = |family| Vec::from_iter(Family::all().filter(|&other| other != family));
    for availability in [0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.92, 0.95, 0.98, 0.99, 0.999, 0.9999]
    {
        let mut search = Search::new(Goal::Readable(chance(availability)), chance(0.999999));
        search.max_shards = if availability < 0.8 { 47 } else { 24 };
        let mut choices = vec![search.recommend().unwrap().unwrap()];
        for family in [Family::Less, Family::Hsrc] {
            search.excluded = only(family);
            choices.extend(search.recommend().unwrap());
        }
        for choice in choices {
            let simulated = simulated_traffic(&Code::new(choice.spec()), availability, 2500);
            let (spec, stated) = (choice.spec(), choice.costs.repair);
            assert!((stated / simulated - 1.0).abs() < 0.04, "{spec}: {stated}, {simulated}");
        }
    }
}

#[test]
fn helpers_that_are_never_there_earn_no_recommendation() {
    let mut search = Search::new(Goal::Readable(chance(0.75)), chance(0.999999));
    search.max_shards = 47;
    let frontier = search.frontier().unwrap();
    assert_eq!(frontier.choices[0].spec().to_string(), "msr:20+27,d=38");
    let recommended = frontier.choices[frontier.recommended.unwrap()];
    let (d, n) = (recommended.spec().helpers().unwrap(), recommended.spec().shards());
    assert!(at_least(d, n - 1, chance(0.75)).value() > 0.8, "{}", recommended.spec());
}

#[test]
fn thousands_of_reads_are_not_advised_for_a_small_saving() {
    // clay:25+15 would move 24.6 shards.
    let mut search = Search::new(Goal::Readable(chance(0.9)), chance(0.999999));
    (search.max_shards, search.repair_worth, search.excluded) = (40, 0.0, vec![Family::Lrc]);
    assert_eq!(search.recommend().unwrap().unwrap().spec().to_string(), "rs:25+15");
}

#[test]
fn no_spec_at_all_beats_the_frontier() {
    let online = chance(0.95);
    let rebuild = Rebuild::Transfer { detect: 0.0, disk_size: 1e13, bandwidth: 1e8 };
    let disks = Disks::new(0.05, rebuild, Some(100)).unwrap();
    for (goal, target) in [(Goal::Readable(online), 0.999), (Goal::Durable(disks), 0.9999999)] {
        let mut search = Search::new(goal, chance(target));
        search.max_shards = 10;
        let frontier = search.frontier().unwrap();
        let recommended = frontier.choices[frontier.recommended.unwrap()];
        assert_eq!(search.recommend().unwrap().unwrap().spec(), recommended.spec());
        for spec in specs(10) {
            let routes = Routes::new(spec);
            let (reaches, repair) = if let Goal::Readable(_) = goal {
                let counts = Code::new(spec).decodable_counts().unwrap().into_iter();
                let sets = counts
                    .map(|c| SurvivorSets { decodable: c.decodable, undecodable: c.undecodable });
                (readable(&Vec::from_iter(sets), online), routes.expected_traffic(online))
            } else {
                (disks.judge(&Profile::new(spec).unwrap()).unwrap().fleet, routes.traffic(0))
            };
            // Reed-Solomon stands in for a code that saves little.
            let k = spec.data_shards() as f64;
            let repair = if repair > 0.9 * k { k } else { repair }.max(1.01);
            let mut kept = frontier.choices.iter().map(|choice| choice.costs);
            let is_covered = kept.any(|c| c.storage <= storage(spec) && c.repair <= repair);
            assert!(is_covered || !reaches.meets(search.target), "{spec}");
        }
    }
}

#[test]
fn no_rack_can_take_out_a_code_that_is_kept() {
    for (racks, spare) in [(2, 0), (3, 1), (6, 0), (6, 2)] {
        let mut search = Search::new(Goal::Readable(chance(0.999)), chance(0.9999));
        (search.racks, search.spare) = (Some(Racks::new(racks).unwrap()), spare);
        search.max_shards = 15;
        let choices = search.frontier().unwrap().choices;
        assert!(!choices.is_empty());
        for spec in choices.iter().map(|choice| choice.spec()) {
            assert!(Code::new(spec).tolerance() >= spec.shards().div_ceil(racks) + spare, "{spec}");
        }
    }
}

#[test]
fn less_stands_in_for_clay_where_reads_are_dear() {
    let mut search = Search::new(Goal::Readable(chance(0.99)), chance(0.999999));
    search.max_shards = 14;
    let clay = search.recommend().unwrap().unwrap();
    let less = search.with_fewer_reads(&clay).unwrap().unwrap();
    let names = [clay, less].map(|choice| choice.spec().to_string());
    assert_eq!(names, ["clay:10+4", "less:10+4,sub-blocks=4"]);
    assert_close(less.routes.traffic(0), 65.0 / 14.0, 1e-12);
    assert_eq!(less.routes.reads(), 13.0);
    assert!(search.with_fewer_reads(&less).unwrap().is_none());
}
