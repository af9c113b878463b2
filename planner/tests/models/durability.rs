use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use reknit::Code;
use reknit_planner::durability::{Disks, Durability, Profile, Rebuild, YEAR};

use crate::assert_close;

const DAY: f64 = 86400.0;
const TEN_GIGABITS: Rebuild =
    Rebuild::Transfer { detect: 0.0, disk_size: 20e12, bandwidth: 1.25e9 };

fn judge(spec: &str, afr: f64, rebuild: Rebuild, count: Option<usize>) -> Durability {
    let profile = Profile::new(spec.parse().unwrap()).unwrap();
    Disks::new(afr, rebuild, count).unwrap().judge(&profile).unwrap()
}

#[test]
fn annual_losses_by_the_chain() {
    for (spec, afr, rebuild, loss) in [
        ("rs:17+3", 0.00405, Rebuild::Time(6.5 * DAY), "2.939e-11"),
        ("rs:4+2", 0.1, Rebuild::Time(DAY), "4.494e-7"),
        ("lrc:12+4,groups=2", 0.015, Rebuild::Time(2.0 * DAY), "8.397e-12"),
        ("rs:10+4", 0.015, TEN_GIGABITS, "5.030e-15"),
        ("clay:10+4", 0.015, TEN_GIGABITS, "1.636e-15"),
    ] {
        assert_eq!(format!("{:.3e}", judge(spec, afr, rebuild, None).set.complement()), loss);
    }
}

#[test]
fn backblazes_formula_gives_their_published_figures() {
    let loss = |spec, afr, days: f64| {
        let safe = judge(spec, afr, Rebuild::Time(days * DAY), None).backblaze;
        safe.map(|safe| format!("{:.3e}", safe.complement()))
    };
    assert_eq!(loss("rs:17+3", 0.00405, 6.5).unwrap(), "7.354e-12");
    assert_eq!(loss("rs:4+2", 0.1, 1.0).unwrap(), "1.500e-7");
    assert_eq!(loss("lrc:12+4", 0.015, 2.0), None);
}

#[test]
fn rebuild_times_follow_the_routes() {
    let rebuild = Rebuild::Transfer { detect: 100.0, disk_size: 20e12, bandwidth: 1.25e9 };
    let times = judge("clay:10+4", 0.015, rebuild, None).rebuild_times;
    assert_eq!(times, [52_100.0, 160_100.0, 160_100.0, 160_100.0]);
}

#[test]
fn a_fleet_is_so_many_sets() {
    let found = judge("rs:10+4", 0.015, TEN_GIGABITS, Some(60));
    assert_close(found.fleet.complement(), found.set.complement() * 60.0 / 14.0, 1e-12);
    let too_few = Disks::new(0.015, TEN_GIGABITS, Some(13)).unwrap();
    assert!(too_few.judge(&Profile::new("rs:10+4".parse().unwrap()).unwrap()).is_err());
}

#[test]
fn sixty_nines_stay_exact() {
    // With rebuilds so quick, only the straight path to a loss counts.
    let (afr, time) = (0.01, 60.0);
    let path = (1..=8).map(|lost| f64::from(18 - lost) * afr * time / YEAR / f64::from(lost));
    let loss = judge("rs:10+8", afr, Rebuild::Time(time), None).set.complement();
    assert!(loss < 1e-57);
    assert_close(loss, 18.0 * afr * path.product::<f64>(), 1e-6);
}

#[test]
fn without_parity_any_failure_is_a_loss() {
    let found = judge("rs:3+0", 0.1, TEN_GIGABITS, None);
    assert_close(found.set.value(), (-0.3f64).exp(), 1e-12);
}

/// Fails and rebuilds real shards until the rest do not decode. Each rebuild takes an exponential
/// time, whose mean is `per_shard` times what the library's route moves just then.
fn years_until_loss(code: &Code, afr: f64, per_shard: f64, rng: &mut SmallRng) -> f64 {
    let (n, block) = (code.shards(), code.sub_blocks());
    let (mut alive, mut years) = (Vec::from_iter(0..n), 0.0);
    while code.is_decodable(&alive) {
        let rate = |shard: usize| match alive.contains(&shard) {
            true => afr,
            false => {
                let sent = code.repair(&[shard], &alive).unwrap().bytes_sent(block);
                block as f64 / (sent as f64 * per_shard)
            }
        };
        let waits = (0..n).map(|shard| (rng.sample::<f64, _>(Exp1) / rate(shard), shard));
        let (wait, shard) = waits.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        years += wait;
        match alive.iter().position(|&other| other == shard) {
            Some(place) => drop(alive.remove(place)),
            None => alive.push(shard),
        }
    }
    years
}

#[test]
fn the_chain_agrees_with_a_simulation_of_real_shards() {
    let (afr, per_shard, runs) = (1.0, 0.04, 1500);
    let rebuild = Rebuild::Transfer { detect: 0.0, disk_size: per_shard * YEAR, bandwidth: 1.0 };
    let mut rng = SmallRng::seed_from_u64(1);
    for spec in ["rs:4+2", "clay:4+2", "less:5+3,sub-blocks=2", "lrc:6+3", "hsrc:3+4"] {
        let (code, afr) = (spec.parse().unwrap(), if spec == "hsrc:3+4" { 3.0 } else { afr });
        let years: f64 = (0..runs).map(|_| years_until_loss(&code, afr, per_shard, &mut rng)).sum();
        let predicted = judge(spec, afr, rebuild, None).mean_time_to_loss / YEAR;
        assert_close(years / f64::from(runs), predicted, 0.1);
    }
}
