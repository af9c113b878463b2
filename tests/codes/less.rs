//! LESS: its table of shapes, and repairs whose pieces differ in size.

use reknit::{Error, Spec, Survivor, Transfer};

use crate::fixture::{Stripe, all_but, code, subsets, sweep};
use crate::reference;

const USUAL: [&str; 6] = [
    "less:4+2",
    "less:6+3,sub-blocks=2",
    "less:6+3,sub-blocks=3",
    "less:10+4,sub-blocks=2",
    "less:10+4,sub-blocks=3",
    "less:10+4,sub-blocks=4",
];

/// The largest code for each number of parities and sub-blocks.
const WIDEST: [&str; 6] = [
    "less:125+2,sub-blocks=2",
    "less:41+3,sub-blocks=2",
    "less:37+3,sub-blocks=3",
    "less:19+4,sub-blocks=2",
    "less:13+4,sub-blocks=3",
    "less:12+4,sub-blocks=4",
];

fn with_data_shards(spec: Spec, k: usize) -> Result<Spec, Error> {
    format!("less:{k}+{},sub-blocks={}", spec.parity_shards(), spec.sub_blocks()).parse()
}

#[test]
fn every_pattern_of_losses_is_survived() {
    for stripe in USUAL.map(Stripe::new) {
        for losses in 1..=stripe.code.parity_shards() {
            for lost in sweep(subsets(stripe.code.shards(), losses)) {
                stripe.decode(&all_but(&stripe.code, &lost)).unwrap();
                stripe.repair(&lost);
            }
        }
    }
}

/// A narrower code's checks are some of the columns of the widest's, so it is MDS too.
#[test]
fn the_widest_shapes_are_mds_by_rank_and_wider_ones_are_refused() {
    for spec in WIDEST.map(|spec| code(spec).spec()) {
        let (checks, alpha) = (reference::less_checks(spec), spec.sub_blocks());
        for lost in sweep(subsets(spec.shards(), spec.parity_shards())) {
            let on_lost = |check: &Vec<u8>| {
                lost.iter().flat_map(|shard| &check[shard * alpha..][..alpha]).copied().collect()
            };
            let rank = reference::rank(checks.iter().map(on_lost).collect());
            assert_eq!(rank, checks.len(), "{spec} without {lost:?}");
        }
        assert!(with_data_shards(spec, spec.data_shards() + 1).is_err(), "{spec}");
    }
}

#[test]
fn stripes_of_every_shape_meet_the_checks_and_regenerate() {
    for widest in WIDEST.map(|spec| code(spec).spec()) {
        for k in sweep(1..=widest.data_shards()) {
            let spec = with_data_shards(widest, k).unwrap();
            let stripe = Stripe::random(spec.into(), 3, k as u64);
            let stored: Vec<_> = stripe.blocks.concat().chunks(3).map(<[u8]>::to_vec).collect();
            let sums = reference::product(&reference::less_checks(spec), &stored);
            assert!(sums.concat().iter().all(|&sum| sum == 0), "{spec}");
            for lost in [0, k / 2, spec.shards() - 1] {
                stripe.regenerate(lost, &all_but(&stripe.code, &[lost]));
            }
        }
    }
}

#[test]
fn every_shard_is_repaired_from_one_plain_range_of_each_helper() {
    let mean_traffic = [
        ("less:10+4", 4.64),
        ("less:10+4,sub-blocks=3", 5.71),
        ("less:10+4,sub-blocks=2", 7.36),
        ("less:12+4", 5.44),
        ("less:8+4", 3.88),
        ("less:6+3", 3.56),
        ("less:17+3", 9.0),
        ("less:4+2", 3.0),
    ];
    for (spec, expected) in mean_traffic {
        let stripe = Stripe::new(spec);
        let (code, len) = (&stripe.code, stripe.block_len());
        let mut total = 0.0;
        for lost in 0..code.shards() {
            let others = all_but(code, &[lost]);
            let repair = code.repair(&[lost], &others).unwrap();
            assert_eq!(Some(repair.transfers().len()), code.spec().helpers());
            assert!(
                repair.transfers().iter().all(|t| t.is_verbatim() && t.reads(len).count() == 1)
            );
            assert_eq!(stripe.regenerate(lost, &others), repair.bytes_read(len));
            total += stripe.carry_out(&repair, &[lost]);
        }
        assert_eq!((100.0 * total / code.shards() as f64).round() / 100.0, expected, "{spec}");
    }
}

#[test]
fn helpers_can_be_away_while_their_pieces_fit_in_the_spare_checks() {
    for stripe in USUAL.map(Stripe::new) {
        let (code, alpha) = (&stripe.code, stripe.code.sub_blocks());
        let spare = code.parity_shards() - alpha;
        let absences = (0..=spare + 1).flat_map(|count| subsets(code.shards(), count));
        for away in sweep(absences) {
            for lost in all_but(code, &away) {
                let helpers = all_but(code, &[&away[..], &[lost]].concat());
                let piece = |&helper: &usize| code.assist(helper, lost).unwrap().piece_len(alpha);
                let fits = away.iter().map(piece).sum::<usize>() <= spare;
                assert_eq!(code.regenerate_plan(lost, &helpers).is_ok(), fits, "{lost} {away:?}");
                if fits {
                    let usual = code.repair(&[lost], &all_but(code, &[lost])).unwrap();
                    let sent = stripe.regenerate(lost, &helpers);
                    assert_eq!(sent, usual.bytes_sent(stripe.block_len()));
                }
            }
        }
    }
}

#[test]
fn without_a_helper_of_the_group_regeneration_names_it_and_repair_decodes() {
    let stripe = Stripe::new("less:10+4,sub-blocks=3");
    let code = &stripe.code;
    let alive = all_but(code, &[0, 2]);
    let refusal = Error::MissingHelpers { lost: 0, missing: vec![2] };
    assert_eq!(code.regenerate_plan(0, &alive).unwrap_err(), refusal);
    assert_eq!(stripe.carry_out(&code.repair(&[0], &alive).unwrap(), &[0]), 10.0);
    let refusal = Error::TooFewHelpers { needed: 12, found: 11 };
    assert_eq!(code.regenerate_plan(0, &all_but(code, &[0, 8, 9])).unwrap_err(), refusal);
}

#[test]
fn the_dearest_helpers_are_the_spare_ones() {
    let stripe = Stripe::new("less:10+4,sub-blocks=2");
    // Two outside the group of shard 0, or one within it.
    for dear in [&[5, 9][..], &[3]] {
        let priced = |&shard: &usize| Survivor::new(shard, 1 + u32::from(dear.contains(&shard)));
        let alive: Vec<Survivor> = all_but(&stripe.code, &[0]).iter().map(priced).collect();
        let repair = stripe.code.repair(&[0], &alive).unwrap();
        assert!(repair.transfers().iter().map(Transfer::helper).all(|h| !dear.contains(&h)));
        assert_eq!(stripe.carry_out(&repair, &[0]), 7.5);
    }
}

#[test]
fn double_losses_share_their_pieces_where_that_is_cheaper() {
    let cases = [
        // In one group, for the price of one.
        ("less:10+4,sub-blocks=2", [3, 1], 7.5),
        ("less:10+4,sub-blocks=2", [10, 13], 7.0),
        // In two groups: their six other blocks, and eleven sub-blocks from the rest.
        ("less:10+4,sub-blocks=3", [0, 4], 29.0 / 3.0),
        ("less:10+4,sub-blocks=3", [0, 1], 10.0),
        ("less:10+4,sub-blocks=4", [0, 4], 10.0),
    ];
    for (spec, lost, blocks) in cases {
        assert_eq!(Stripe::new(spec).repair(&lost), blocks, "{spec} {lost:?}");
    }
}
