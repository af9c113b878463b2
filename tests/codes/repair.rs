//! Both ends of a repair, and the routes that the library picks.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use reknit::{Error, Repair, Survivor, Transfer};

use crate::fixture::{Stripe, all_but, code, subsets, sweep};

fn helpers(repair: &Repair) -> Vec<usize> {
    repair.transfers().iter().map(Transfer::helper).collect()
}

#[test]
fn every_shard_regenerates_from_every_set_of_d_helpers_at_the_least_traffic() {
    let cases = [
        ("msr:2+2,d=2", 2.0),
        ("msr:3+4,d=4", 2.0),
        ("msr:3+5,d=6", 1.5),
        ("msr:6+6,d=10", 2.0),
        ("mbr:1+3,d=2", 1.0),
        ("mbr:3+4,d=3", 1.0),
        ("mbr:3+4,d=5", 1.0),
        ("mbr:6+6,d=10", 1.0),
        ("clay:4+2", 5.0 / 2.0),
        ("clay:5+3", 7.0 / 3.0),
        ("clay:10+4", 3.25),
        ("clay:7+5", 11.0 / 5.0),
        ("clay:9+7", 15.0 / 7.0),
        ("rs:3+3", 3.0),
    ];
    for (spec, blocks) in cases {
        let stripe = Stripe::new(spec);
        let code = &stripe.code;
        let needed = code.spec().helpers().unwrap_or(code.data_shards());
        for helpers in sweep(subsets(code.shards(), needed)) {
            for lost in all_but(code, &helpers) {
                let sent = stripe.regenerate(lost, &helpers);
                assert_eq!(sent as f64 / stripe.block_len() as f64, blocks, "{spec}");
            }
        }
    }
}

#[test]
fn repair_takes_the_route_of_least_traffic() {
    let cases: [(&str, &[usize], f64); 14] = [
        ("rs:6+6", &[3], 6.0),
        ("msr:6+6,d=10", &[3], 2.0),
        // The first shard rebuilt helps with the second: 10 + 9 pieces.
        ("msr:6+6,d=10", &[7, 3], 3.8),
        ("msr:6+6,d=10", &[7, 3, 0], 6.0),
        ("msr:6+12,d=10", &[7, 3, 0], 5.4),
        ("msr:6+12,d=10", &[7, 3, 0, 1], 6.0),
        ("mbr:6+6,d=10", &[3], 1.0),
        // Three shards take 5 + 4 + 3 pieces, exactly the input, and then give the rest.
        ("mbr:3+9,d=5", &[0, 4, 5, 6, 11], 2.4),
        ("clay:10+4", &[12], 3.25),
        ("clay:10+4", &[12, 0], 10.0),
        ("lrc:12+4", &[12], 6.0),
        ("lrc:12+4", &[15], 12.0),
        ("lrc:12+6,groups=4", &[0, 11], 6.0),
        ("hsrc:4+11", &[6], 2.0),
    ];
    for (spec, lost, blocks) in cases {
        assert_eq!(Stripe::new(spec).repair(lost), blocks, "{spec} {lost:?}");
    }
}

#[test]
fn more_pieces_than_a_plan_takes_still_beat_decoding() {
    let lost: Vec<usize> = (0..47).step_by(5).collect();
    let sent = Stripe::new("mbr:20+27,d=36").repair(&lost);
    assert!(sent < 15.0, "{sent} blocks, where decoding moves 20");
}

#[test]
fn with_a_helper_missing_regeneration_is_refused_and_repair_decodes() {
    for stripe in ["msr:6+6", "mbr:6+6", "clay:10+4"].map(Stripe::new) {
        let code = &stripe.code;
        let alive = all_but(code, &[0, 5]);
        let refusal = Error::TooFewHelpers { needed: alive.len() + 1, found: alive.len() };
        assert_eq!(code.regenerate_plan(0, &alive).unwrap_err(), refusal);
        let repair = code.repair(&[0], &alive).unwrap();
        assert_eq!(stripe.carry_out(&repair, &[0]), code.data_shards() as f64);
        assert!(repair.transfers().iter().all(|transfer| transfer.piece_for().is_none()));
    }
}

#[test]
fn costs_choose_the_helpers_and_the_route() {
    let repair_avoiding = |spec, dear: &[usize]| {
        let stripe = Stripe::new(spec);
        let priced =
            |&shard: &usize| Survivor::new(shard, [1, 100][dear.contains(&shard) as usize]);
        let alive: Vec<Survivor> = all_but(&stripe.code, &[0]).iter().map(priced).collect();
        let repair = stripe.code.repair(&[0], &alive).unwrap();
        assert!(helpers(&repair).iter().all(|helper| !dear.contains(helper)), "{spec}");
        stripe.carry_out(&repair, &[0])
    };
    assert_eq!(repair_avoiding("rs:4+3", &[1, 2]), 4.0);
    assert_eq!(repair_avoiding("msr:6+6,d=10", &[1]), 2.0);
    assert_eq!(repair_avoiding("msr:6+6,d=10", &[1, 2]), 6.0);
    assert_eq!(repair_avoiding("clay:10+4", &[1]), 10.0);
    assert_eq!(repair_avoiding("lrc:12+4", &[1]), 12.0);
    assert_eq!(repair_avoiding("hsrc:3+4", &[1, 3]), 2.0);
    assert_eq!(repair_avoiding("hsrc:3+4", &[1, 3, 5]), 3.0);
}

#[test]
fn clay_helpers_read_only_what_they_send_in_merged_ranges() {
    let code = code("clay:10+4");
    for (lost, ranges) in [(0, 1), (5, 4), (9, 16), (13, 64)] {
        let repair = code.repair(&[lost], &all_but(&code, &[lost])).unwrap();
        assert_eq!((repair.bytes_read(1024), repair.bytes_sent(1024)), (3328, 3328));
        for transfer in repair.transfers() {
            assert!(transfer.is_verbatim());
            assert_eq!(transfer.reads(1024).count(), ranges);
        }
    }
}

#[test]
fn product_matrix_helpers_compute_nothing_for_most_data_shards() {
    for (spec, copied) in [("msr:6+6,d=10", 5), ("msr:4+6", 3), ("mbr:6+6,d=10", 6)] {
        let code = code(spec);
        for lost in 0..9 {
            let transfer = code.assist(9, lost).unwrap();
            let read: usize = transfer.reads(code.sub_blocks()).map(|range| range.len()).sum();
            assert_eq!(transfer.is_verbatim(), lost < copied, "{spec} {lost}");
            assert_eq!(read == 1, lost < copied, "{spec} {lost}");
        }
    }
}

#[test]
fn lrc_repairs_within_the_group_by_xor() {
    let stripe = Stripe::new("lrc:12+4,groups=2");
    for group in [[0, 1, 2, 3, 4, 5, 12], [6, 7, 8, 9, 10, 11, 13]] {
        for lost in group {
            let others: Vec<usize> = group.into_iter().filter(|&shard| shard != lost).collect();
            for alive in [&others, &all_but(&stripe.code, &[lost])] {
                let repair = stripe.code.repair(&[lost], alive).unwrap();
                assert_eq!(helpers(&repair), others);
                assert_eq!(repair.plan().multiplications(), 0);
                stripe.carry_out(&repair, &[lost]);
            }
        }
    }
}

#[test]
fn hsrc_repairs_from_any_live_pair_by_xor() {
    for stripe in ["hsrc:2+1", "hsrc:3+4", "hsrc:2+13", "hsrc:4+11"].map(Stripe::new) {
        for pair in subsets(stripe.code.shards(), 2) {
            let lost = ((pair[0] + 1) ^ (pair[1] + 1)) - 1;
            assert_eq!(stripe.regenerate(lost, &pair), 2 * stripe.block_len());
            assert_eq!(stripe.code.regenerate_plan(lost, &pair).unwrap().multiplications(), 0);
        }
    }
}

#[test]
fn hsrc_makes_all_redundancy_from_any_basis_one_pair_at_a_time() {
    let stripe = Stripe::new("hsrc:4+11");
    for basis in sweep(subsets(15, 4).into_iter().filter(|set| stripe.code.is_decodable(set))) {
        let lost = all_but(&stripe.code, &basis);
        let repair = stripe.code.repair(&lost, &basis).unwrap();
        assert!(repair.steps().iter().all(|step| step.sources().len() == 2));
        assert_eq!(stripe.carry_out(&repair, &lost), 4.0);
    }
}

#[test]
fn hsrc_multiplies_once_for_each_dimension_that_a_basis_lacks() {
    let stripe = Stripe::new("hsrc:3+28");
    let basis = [6, 17, 29];
    let lost = all_but(&stripe.code, &basis);
    let repair = stripe.code.repair(&lost, &basis).unwrap();
    assert_eq!(stripe.carry_out(&repair, &lost), 3.0);
    assert_eq!(repair.steps().iter().filter(|step| step.sources().len() > 2).count(), 2);
    assert_eq!(repair.plan().multiplications(), 2 * 3);
}

#[test]
fn separate_newcomers_can_take_the_steps_of_a_repair() {
    let cases: [(&str, &[usize]); 4] = [
        ("hsrc:3+12", &[0, 1, 2, 4, 5, 8, 9, 14]),
        ("lrc:12+4", &[2, 13]),
        ("msr:4+8,d=7", &[9, 1]),
        ("mbr:3+9,d=5", &[0, 4, 5]),
    ];
    for (spec, lost) in cases {
        let stripe = Stripe::new(spec);
        let repair = stripe.code.repair(lost, &all_but(&stripe.code, lost)).unwrap();
        assert_eq!(repair.steps().len(), lost.len(), "{spec}");
        for step in repair.steps() {
            stripe.regenerate(step.rebuilds()[0], step.sources());
        }
    }
}

#[test]
fn hsrc_routes_are_as_cheap_as_the_best_of_all_subsets() {
    let mut rng = SmallRng::seed_from_u64(3);
    for stripe in ["hsrc:3+12", "hsrc:4+11"].map(Stripe::new) {
        let code = &stripe.code;
        for _ in sweep(0..40) {
            let shards = rand::seq::index::sample(&mut rng, 15, 10).into_vec();
            let (lost, alive) = shards.split_at(rng.random_range(1..4));
            let costs: Vec<u32> = (0..15).map(|_| rng.random_range(0..9)).collect();
            let cost_of = |set: &[usize]| set.iter().map(|&shard| costs[shard]).sum::<u32>();
            let least = (1..=4)
                .flat_map(|size| subsets(alive.len(), size))
                .map(|places| places.iter().map(|&place| alive[place]).collect::<Vec<_>>())
                .filter(|set| code.rebuild_plan(set, lost).is_ok())
                .map(|set| cost_of(&set))
                .min();

            let priced: Vec<_> = alive.iter().map(|&s| Survivor::new(s, costs[s])).collect();
            let repair = code.repair(lost, &priced).ok();
            assert_eq!(repair.as_ref().map(|repair| cost_of(&helpers(repair))), least);
            if let Some(repair) = repair {
                stripe.carry_out(&repair, lost);
            }
        }
    }
}

#[test]
fn encoding_is_sparse() {
    let per_input_byte = |spec| {
        let code = code(spec);
        code.encode_plan().multiplications() as f64 / code.data_sub_blocks() as f64
    };
    assert_eq!(per_input_byte("msr:6+6,d=10"), 10.0);
    assert_eq!(per_input_byte("msr:8+8,d=14"), 14.0);
    assert_eq!(per_input_byte("msr:20+27,d=38"), 51.3);
    assert_eq!(per_input_byte("hsrc:3+4"), 0.0);
    // Only the points 8 and 16 are not the XOR of two earlier ones.
    assert_eq!(per_input_byte("hsrc:3+28"), 2.0);
}

#[test]
fn the_documented_costs_are_what_repairs_take() {
    let page = include_str!("../../docs/codes.md");
    let (_, section) = page.split_once("## What a repair costs").unwrap();
    let (section, _) = section.split_once("\n## ").unwrap();
    let rows: Vec<&str> = section.lines().filter(|line| line.starts_with("| `")).collect();
    assert!(rows.len() >= 6);
    for row in rows {
        let code = code(row.split('`').nth(1).unwrap());
        let (n, block_len) = (code.shards(), code.sub_blocks());
        let repairs: Vec<Repair> =
            (0..n).map(|lost| code.repair(&[lost], &all_but(&code, &[lost])).unwrap()).collect();
        let range = |bytes: &dyn Fn(&Repair) -> usize| {
            let ends = [repairs.iter().map(bytes).min(), repairs.iter().map(bytes).max()];
            let [least, most] = ends.map(|bytes| bytes.unwrap() as f64 / block_len as f64);
            if least == most { format!("{least}") } else { format!("{least} to {most}") }
        };
        let counted = [
            format!("`{}`", code.spec()),
            (((100 * n * block_len) as f64 / code.data_sub_blocks() as f64).round() / 100.0)
                .to_string(),
            code.tolerance().to_string(),
            range(&|repair| repair.transfers().len() * block_len),
            range(&|repair| repair.bytes_read(block_len)),
            range(&|repair| repair.bytes_sent(block_len)),
        ];
        assert_eq!(row, format!("| {} |", counted.join(" | ")));
    }
}

#[test]
fn the_documented_reads_of_clay_and_less_are_what_repairs_take() {
    let page = include_str!("../../docs/codes.md");
    let (_, table) = page.split_once("| lost shard |").unwrap();
    let rows = table.lines().skip(2).take_while(|row| !row.starts_with("| mean"));
    let mut shards = Vec::new();
    for row in rows {
        let numbers = row.split([' ', ',']).filter_map(|word| word.parse::<f64>().ok());
        let numbers = Vec::from_iter(numbers);
        for lost in numbers[0] as usize..=numbers[1] as usize {
            let counted = ["clay:10+4", "less:10+4"].map(code).map(|code| {
                let (repair, len) = (code.repair(&[lost], &all_but(&code, &[lost])).unwrap(), 256);
                let reads = || repair.transfers().iter().map(|t| t.reads(len).count());
                let sent = repair.bytes_sent(len) as f64 / len as f64;
                [reads().max().unwrap() as f64, reads().sum::<usize>() as f64, sent]
            });
            assert_eq!(counted.as_flattened(), &numbers[2..], "{row}");
            shards.push(lost);
        }
    }
    assert!(shards.into_iter().eq(0..14));
}
