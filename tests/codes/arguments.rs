//! Wrong shard numbers and buffers are refused, and nothing is written.

use proptest::collection::vec;
use proptest::prelude::*;
use reknit::{BufferError, Code, Error, Plan, Repair, Scratch, Survivor, Transfer};

use crate::fixture::{Stripe, all_but, code, seeded};

const ONE_OF_EACH: [&str; 7] =
    ["rs:4+3", "msr:3+4", "mbr:4+3", "hsrc:3+4", "clay:4+3", "less:4+3", "lrc:4+3"];

#[test]
fn wrong_buffers_are_refused_untouched() {
    for Stripe { code, input, blocks } in ONE_OF_EACH.map(Stripe::new) {
        let dirty = vec![vec![7; blocks[0].len()]; 7];
        let count = Err(Error::ShardCount { expected: 7, found: 6 });
        assert_eq!(code.encode(&mut dirty.clone()[1..]), count);
        assert_eq!(code.split(&input, &mut dirty.clone()[1..]), count);
        assert_eq!(code.join(&dirty[1..], &mut []), count);

        for shard in 0..7 {
            let mut uneven = dirty.clone();
            uneven[shard].pop();
            let before = uneven.clone();
            assert!(matches!(code.encode(&mut uneven), Err(Error::Buffers(_))));
            if code.data_ranges(0).any(|range| range.shard == shard) {
                assert!(matches!(code.split(&input, &mut uneven), Err(Error::Buffers(_))));
                assert!(matches!(code.join(&uneven, &mut [0]), Err(Error::Buffers(_))));
            }
            assert_eq!(uneven, before);
        }

        let mut too_long = vec![1; input.len() + 1];
        let refusal = Err(Error::StripeTooLong { len: too_long.len(), capacity: input.len() });
        let mut untouched = dirty.clone();
        assert_eq!(code.split(&too_long, &mut untouched), refusal);
        assert_eq!(code.join(&blocks, &mut too_long), refusal);
        assert!(untouched == dirty && too_long.iter().all(|&byte| byte == 1));
    }
}

#[test]
fn blocks_must_divide_into_sub_blocks() {
    let refusal = code("clay:4+2").encode(&mut [[0; 12]; 6]).unwrap_err();
    assert_eq!(refusal, BufferError::Indivisible { index: 0, sub_blocks: 8, found: 12 }.into());
}

#[test]
fn inputs_of_every_short_length_come_back_from_the_smallest_blocks() {
    for code in ONE_OF_EACH.map(code) {
        let decoder = code.decode_plan(&all_but(&code, &[0, 1])).unwrap();
        for len in 0..2 * code.data_sub_blocks() + 2 {
            let input: Vec<u8> = (0..len).map(|byte| byte as u8 | 1).collect();
            let mut blocks = vec![vec![9; code.block_len(len)]; code.shards()];
            code.split(&input, &mut blocks).unwrap();
            code.encode(&mut blocks).unwrap();
            blocks[..2].iter_mut().for_each(|block| block.fill(9));
            decoder.run_in_place(&mut blocks).unwrap();

            let mut padded = vec![9; len.next_multiple_of(code.data_sub_blocks())];
            code.join(&blocks, &mut padded).unwrap();
            assert!(padded[..len] == input && padded[len..].iter().all(|&byte| byte == 0));
            assert!(code.join(&blocks, &mut vec![0; padded.len() + 1]).is_err());
        }
    }
}

#[test]
fn the_largest_lengths_and_costs_do_not_overflow() {
    for code in ONE_OF_EACH.map(code) {
        let block_len = code.block_len(usize::MAX);
        assert_eq!(code.data_ranges(block_len).last().unwrap().bytes.end, block_len);
        let alive: Vec<_> = (1..7).map(|shard| Survivor::new(shard, u32::MAX)).collect();
        let repair = code.repair(&[0], &alive).unwrap();
        assert!(repair.bytes_sent(usize::MAX) > usize::MAX / 2);
        assert!(repair.bytes_read(usize::MAX) > usize::MAX / 2);
    }
}

#[test]
fn prepared_plans_do_not_allocate_once_they_have_scratch() {
    for stripe in ONE_OF_EACH.map(Stripe::new) {
        let plan = stripe.code.rebuild_plan(&[2, 3, 4, 5, 6], &[0, 1]).unwrap();
        let inputs: Vec<_> = plan.sources().iter().map(|&shard| &stripe.blocks[shard]).collect();
        let mut outputs = vec![vec![0; stripe.block_len()]; 2];
        let mut scratch = Scratch::new();
        let mut run = || plan.run_with(&inputs, &mut outputs, &mut scratch).unwrap();
        run();
        assert_eq!(allocation_counter::measure(run).count_total, 0);
    }
}

#[test]
fn codes_and_repairs_can_be_shared_between_threads() {
    let stripe = Stripe::new("clay:4+2");
    let repair: Repair = stripe.code.repair(&[0], &[1, 2, 3, 4, 5]).unwrap();
    // All four race to build the same plans.
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(stripe.carry_out(&repair, &[0]), 2.5));
        }
    });
}

fn any_shard() -> impl Strategy<Value = usize> {
    prop_oneof![30 => 0..7usize, 1 => 7..300usize, 1 => Just(usize::MAX)]
}

fn are_distinct_shards(code: &Code, shards: &[usize]) -> bool {
    all_but(code, shards).len() + shards.len() == code.shards()
}

fn is_about_numbering(outcome: Result<Plan, Error>) -> bool {
    matches!(outcome, Err(Error::IndexOutOfRange { .. } | Error::RepeatedIndex { .. }))
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_shard_numbers_give_the_right_bytes_or_an_error(
        spec in prop::sample::select(&ONE_OF_EACH[..]),
        shuffled in Just((0..7).collect::<Vec<usize>>()).prop_shuffle(),
        (lost, alive) in (0..4usize, 0..8usize),
        strays in vec(any_shard(), 0..2),
        stray_is_lost: bool,
    ) {
        let stripe = Stripe::new(spec);
        let code = &stripe.code;
        let mut alive: Vec<usize> = shuffled[lost..].iter().copied().take(alive).collect();
        let mut lost = shuffled[..lost].to_vec();
        if stray_is_lost { &mut lost } else { &mut alive }.extend(strays);

        let is_valid = are_distinct_shards(code, &[&lost[..], &alive].concat());
        prop_assert_eq!(is_about_numbering(code.rebuild_plan(&alive, &lost)), !is_valid);
        prop_assert_eq!(code.spare_losses(&alive).is_some(), code.is_decodable(&alive));
        let decodes = are_distinct_shards(code, &alive) && code.is_decodable(&alive);
        prop_assert_eq!(code.decode_plan(&alive).is_ok(), decodes);
        match code.repair(&lost, &alive) {
            Ok(repair) => {
                prop_assert!(is_valid);
                let mut helpers = repair.transfers().iter().map(Transfer::helper);
                prop_assert!(helpers.all(|helper| alive.contains(&helper)));
                stripe.carry_out(&repair, &lost);
            }
            Err(_) => prop_assert!(!is_valid || !decodes),
        }
        if let (Some(&lost), Some(&helper)) = (lost.last(), alive.last()) {
            let is_pair = are_distinct_shards(code, &[lost, helper]);
            prop_assert_eq!(code.assist(helper, lost).is_ok(), is_pair);
            let is_valid = are_distinct_shards(code, &[&[lost], &alive[..]].concat());
            prop_assert_eq!(is_about_numbering(code.regenerate_plan(lost, &alive)), !is_valid);
        }
    }
}
