//! Which survivors decode, and that they decode to the right bytes.

use proptest::prelude::*;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use reknit::{Code, Error, Family, Kernel, Spec};

use crate::fixture::{Stripe, all_but, code, seeded, subsets, sweep};
use crate::reference;

#[test]
fn any_k_shards_of_an_mds_code_give_the_input_and_all_other_shards() {
    let specs = "rs:1+2 rs:4+3 rs:4+3,gen=jerasure rs:4+3,gen=zfec rs:4+3,gen=backblaze \
        rs:5+5,gen=isal-vandermonde msr:2+1 msr:2+4 msr:3+3,d=4 msr:3+4,d=5 msr:3+4 msr:6+6,d=10 \
        mbr:1+2 mbr:3+3,d=3 mbr:3+3,d=4 mbr:3+4 mbr:6+6,d=10 clay:1+2 clay:4+2 clay:5+3 clay:3+5";
    for stripe in specs.split_whitespace().map(Stripe::new) {
        let code = &stripe.code;
        let (k, n) = (code.data_shards(), code.shards());
        for alive in sweep(subsets(n, k)) {
            stripe.decode(&alive).unwrap();
            stripe.rebuild(&alive, &all_but(code, &alive)).unwrap();
            let too_few = Error::TooFewShards { needed: k, found: k - 1 };
            assert_eq!(code.decode_plan(&alive[1..]).unwrap_err(), too_few);
        }
        assert_eq!(code.tolerance(), code.parity_shards());
    }
}

#[test]
fn a_code_without_parity_splits_and_joins_and_survives_no_loss() {
    let specs = "1+0 4+0 256+0 4+0,gen=isal-vandermonde 4+0,gen=backblaze 4+0,gen=jerasure \
        4+0,gen=zfec";
    for stripe in specs.split_whitespace().map(Stripe::new) {
        let (code, k) = (&stripe.code, stripe.code.data_shards());
        assert_eq!(stripe.blocks.concat(), stripe.input);
        stripe.decode(&all_but(code, &[])).unwrap();
        assert_eq!(code.tolerance(), 0);
        let counts = code.decodable_counts().unwrap();
        assert_eq!([counts[k - 1].decodable, counts[k].decodable], [0.0, 1.0]);

        let (others, too_few) =
            (all_but(code, &[0]), Error::TooFewShards { needed: k, found: k - 1 });
        assert_eq!(code.decode_plan(&others).unwrap_err(), too_few);
        assert_eq!(code.repair(&[0], &others).unwrap_err(), too_few);
        assert_eq!(code.regenerate_plan(0, &others).unwrap_err(), too_few);
    }
    let uneven = code("2+0").encode(&mut [vec![0; 3], vec![0; 4]]);
    assert!(matches!(uneven, Err(Error::Buffers(_))));
}

#[test]
fn clay_survives_every_loss_pattern() {
    for stripe in ["clay:4+2", "clay:5+3", "clay:10+4"].map(Stripe::new) {
        for losses in 0..=stripe.code.parity_shards() {
            for lost in sweep(subsets(stripe.code.shards(), losses)) {
                stripe.rebuild(&all_but(&stripe.code, &lost), &lost).unwrap();
            }
        }
    }
}

/// Counts the sets of `size` survivors that are said to decode, and tries each.
fn decoding_sets(stripe: &Stripe, size: usize) -> usize {
    let sets = subsets(stripe.code.shards(), size);
    for alive in sweep(&sets) {
        assert_eq!(stripe.decode(alive).is_ok(), stripe.code.is_decodable(alive), "{alive:?}");
    }
    sets.iter().filter(|alive| stripe.code.is_decodable(alive)).count()
}

#[test]
fn hsrc_decodes_exactly_the_spanning_sets() {
    for (spec, counts) in
        [("hsrc:3+4", [28, 35, 21, 7, 1]), ("hsrc:4+11", [840, 2688, 4900, 6420, 6435])]
    {
        let stripe = Stripe::new(spec);
        let k = stripe.code.data_shards();
        assert_eq!(decoding_sets(&stripe, k - 1), 0);
        assert_eq!([0, 1, 2, 3, 4].map(|extra| decoding_sets(&stripe, k + extra)), counts);
    }
}

#[test]
fn lrc_survives_all_triple_losses_and_the_most_quadruple_ones_possible() {
    let stripe = Stripe::new("lrc:12+4,groups=2");
    assert_eq!([13, 12, 11].map(|size| decoding_sets(&stripe, size)), [560, 1568, 0]);
}

#[test]
fn every_lrc_survives_one_more_loss_than_it_has_global_parities() {
    let specs = "lrc:5+2 lrc:7+3 lrc:8+5,groups=3 lrc:9+5 lrc:7+7,groups=3 lrc:16+3,groups=1";
    for stripe in specs.split(' ').map(Stripe::new) {
        let code = &stripe.code;
        let losses = code.parity_shards() - code.spec().groups().unwrap() + 1;
        assert_eq!(code.tolerance(), losses);
        for lost in sweep(subsets(code.shards(), losses)) {
            stripe.rebuild(&all_but(code, &lost), &lost).unwrap();
        }
    }
}

/// For every set of survivors, compares each answer with ranks computed in another field library.
#[test]
fn answers_about_survivors_match_brute_force() {
    let specs = "rs:3+2 rs:6+5,gen=isal-vandermonde hsrc:2+5 hsrc:3+4 lrc:4+2 lrc:5+3 lrc:6+4 \
        lrc:6+5,groups=3 lrc:6+5 lrc:5+6,groups=3";
    for code in sweep(specs.split_whitespace()).map(code) {
        let (spec, n) = (code.spec(), code.shards());
        let generator = reference::generator(spec);
        let mut spare: Vec<Option<usize>> = Vec::new();
        let mut counts = vec![[0.0; 2]; n + 1];
        for mask in 0..1usize << n {
            let alive: Vec<usize> = (0..n).filter(|shard| mask >> shard & 1 == 1).collect();
            let rows = alive.iter().map(|&shard| generator[shard].clone()).collect();
            let decodable = reference::rank(rows) == code.data_shards();
            let after_losing = |shard: &usize| spare[mask ^ 1 << shard].map_or(0, |more| more + 1);
            spare.push(alive.iter().map(after_losing).min().filter(|_| decodable));
            counts[alive.len()][usize::from(!decodable)] += 1.0;

            assert_eq!(code.is_decodable(&alive), decodable, "{spec} {alive:?}");
            assert_eq!(code.spare_losses(&alive), spare[mask], "{spec} {alive:?}");
        }
        assert_eq!(Some(code.tolerance()), spare[(1 << n) - 1]);
        let claimed = code.decodable_counts().unwrap();
        let claimed: Vec<_> = claimed.iter().map(|c| [c.decodable, c.undecodable]).collect();
        assert_eq!(claimed, counts, "{spec}");
    }
}

#[test]
fn tiny_shares_of_failure_keep_their_precision() {
    // Of 10^75 sets of 127 points, only the 255 hyperplanes fail to span.
    let code = code("hsrc:8+247");
    let counts = code.decodable_counts().unwrap();
    assert!((counts[127].undecodable - 255.0).abs() < 1e-6 && counts[127].decodable > 1e75);
    assert_eq!((counts[128].undecodable, code.tolerance()), (0.0, 127));
}

#[test]
fn singular_isal_survivors_are_refused_and_any_helpful_shard_saves_them() {
    let square = Stripe::new("rs:10+10,gen=isal-vandermonde");
    let nines = Stripe::new("rs:9+9,gen=isal-vandermonde");
    let cases = [
        (&square, vec![0, 1, 2, 3, 4, 6, 7, 10, 12, 15]),
        (&nines, all_but(&nines.code, &[0, 1, 2, 5, 7, 9, 10, 14, 16])),
    ];
    for (stripe, alive) in cases {
        let Err(Error::Undecodable { more_needed: 1, helpful }) = stripe.decode(&alive) else {
            panic!("{alive:?} has one row too few");
        };
        for shard in all_but(&stripe.code, &alive) {
            let decodes = stripe.decode(&[&alive[..], &[shard]].concat()).is_ok();
            assert_eq!(decodes, helpful.contains(&shard));
        }
        assert!(stripe.code.tolerance() < stripe.code.parity_shards());
    }
}

#[test]
fn matrices_too_large_to_search_claim_only_what_is_proved() {
    let code = code("rs:100+24,gen=isal-vandermonde");
    assert_eq!(code.decodable_counts(), None);
    assert_eq!(code.tolerance(), 8);
}

#[test]
fn hsrc_says_which_shards_would_help() {
    let error = code("hsrc:3+4").decode_plan(&[0, 1, 2]).unwrap_err();
    assert_eq!(error, Error::Undecodable { more_needed: 1, helpful: vec![3, 4, 5, 6] });
    assert!(error.to_string().contains("[3, 4, 5, 6] would help"));
}

#[test]
fn rebuilding_prefers_earlier_survivors_and_decoding_the_data_shards() {
    let code = code("rs:3+3");
    assert_eq!(code.rebuild_plan(&[5, 4, 3, 2, 1], &[0]).unwrap().sources(), [3, 4, 5]);
    assert_eq!(code.decode_plan(&[5, 4, 3, 2, 1]).unwrap().sources(), [1, 2, 5]);
    assert_eq!(code.decode_plan(&[0, 1, 2]).unwrap().targets(), [0; 0]);
}

#[test]
fn every_kernel_gives_the_same_stripe() {
    let specs = ["rs:6+3", "msr:4+4", "mbr:3+3", "hsrc:3+12", "clay:6+3", "lrc:6+4", "less:10+4"];
    for code in specs.map(code) {
        let expected = Stripe::random(code.clone(), 333, 2).blocks;
        for kernel in Kernel::available() {
            let stripe = Stripe::random(code.clone().with_kernel(kernel), 333, 2);
            assert!(stripe.blocks == expected, "{:?}", stripe.code);
            stripe.repair(&[1, 4]);
        }
    }
}

/// Plans of several steps work through long blocks in strips.
#[test]
fn long_blocks_hold_the_same_columns_as_short_ones() {
    const WIDTH: usize = 33_001;
    let specs = ["msr:3+4", "mbr:2+2", "hsrc:2+5", "clay:3+2", "lrc:6+7,groups=3", "less:4+3"];
    for code in specs.map(code) {
        let stripe = Stripe::random(code.clone(), WIDTH, 5);
        let input: Vec<_> = stripe.input.chunks(WIDTH).map(<[u8]>::to_vec).collect();
        let expected = reference::product(&reference::generator(code.spec()), &input);
        assert!(stripe.blocks.concat() == expected.concat(), "{code:?}");
        stripe.decode(&all_but(&code, &[0, 1])).unwrap();
        stripe.repair(&[code.shards() - 1]);
    }
}

/// Loses random shards, and rebuilds them by each route that there is.
fn survives_random_losses(code: Code, sub_block_len: usize, seed: u64) {
    let stripe = Stripe::random(code.clone(), sub_block_len, seed);
    let mut shards: Vec<usize> = (0..code.shards()).collect();
    shards.shuffle(&mut SmallRng::seed_from_u64(seed));
    let (lost, alive) = shards.split_at(1 + seed as usize % code.tolerance());
    stripe.decode(alive).unwrap();
    stripe.carry_out(&code.repair(lost, alive).unwrap(), lost);
    stripe.regenerate(shards[0], &shards[1..]);
}

fn any_spec() -> impl Strategy<Value = Spec> {
    let shapes = (0..7usize, 1..14usize, 1..18usize, 1..30usize);
    shapes.prop_map(|(family, k, m, option)| {
        let text = match family {
            0 => format!("rs:{k}+{m}"),
            1 => format!("msr:{k}+{m},d={option}"),
            2 => format!("mbr:{k}+{m},d={option}"),
            3 => format!("hsrc:{}+{}", k / 2, m * option / 2),
            4 => format!("clay:{k}+{}", m / 2),
            5 => format!("less:{}+{},sub-blocks={}", k * option / 8, m / 3, option % 5),
            _ => format!("lrc:{}+{m},groups={}", k * 3, option / 4),
        };
        match text.parse() {
            Ok(spec) | Err(Error::UnsupportedSpec { nearest: spec, .. }) => spec,
            Err(error) => panic!("{text}: {error}"),
        }
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_code_survives_what_it_tolerates(spec in any_spec(), len in 1..80usize, seed: u64) {
        let len = if spec.family() == Family::Clay { 1 + len % 5 } else { len };
        survives_random_losses(Code::new(spec), len, seed);
    }
}

#[test]
fn the_large_product_matrix_codes_survive_random_losses() {
    for code in ["msr:16+16,d=30", "msr:20+27,d=38", "mbr:20+27,d=36"].map(code) {
        for seed in sweep(0..27) {
            survives_random_losses(code.clone(), 2, seed);
        }
    }
}

/// A shard's header can name any of these, so each has to be practical.
#[test]
fn the_extreme_specs_work() {
    let specs = "rs:255+1 rs:1+255 rs:128+128 msr:2+127 msr:2+254,d=2 msr:64+192,d=126 \
        mbr:1+255 mbr:16+240 mbr:90+166,d=90 hsrc:8+247 hsrc:2+253 clay:22+2 \
        lrc:128+128,groups=64 lrc:237+19,groups=17 clay:64+64 less:125+2 less:1+4";
    for code in sweep(specs.split_whitespace()).map(code) {
        survives_random_losses(code, 1, 12_345);
    }
}
