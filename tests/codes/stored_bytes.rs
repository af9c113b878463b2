//! The bytes that each code stores are promised for ever.

use crate::fixture::{Stripe, code, is_short, sweep};
use crate::reference;

#[test]
fn stripes_equal_those_of_the_second_implementation() {
    let specs = "rs:10+4 rs:6+5,gen=isal-vandermonde rs:17+3,gen=backblaze rs:6+3,gen=jerasure \
        rs:10+4,gen=zfec msr:2+1 msr:2+7 msr:6+6,d=10 msr:6+6 msr:4+9,d=9 msr:16+16,d=30 \
        msr:20+27,d=38 msr:3+253,d=4 mbr:1+3 mbr:4+3,d=4 mbr:6+6,d=10 mbr:20+27,d=36 \
        mbr:3+253,d=5 hsrc:2+1 hsrc:3+4 hsrc:3+28 hsrc:5+250 clay:1+2 clay:4+2 clay:5+3 \
        clay:6+4 clay:3+5 clay:6+5 clay:4+7 lrc:12+4 lrc:7+3 lrc:30+4 lrc:31+4 lrc:10+6 \
        lrc:237+19,groups=17 lrc:40+20,groups=18 less:1+2 less:4+2 less:6+3 less:10+4 \
        less:1+4 less:2+4,sub-blocks=2 less:41+3";
    let codes = specs.split_whitespace().map(code);
    for code in codes.filter(|code| !is_short() || code.data_sub_blocks() < 100) {
        let stripe = Stripe::random(code, 3, 1);
        let spec = stripe.code.spec();
        let sub_block_len = stripe.block_len() / spec.sub_blocks();
        let input: Vec<_> = stripe.input.chunks(sub_block_len).map(<[u8]>::to_vec).collect();
        let expected = reference::product(&reference::generator(spec), &input);
        assert!(stripe.blocks.concat() == expected.concat(), "{spec}");
    }
}

/// Only long sub-blocks go through butterflies.
#[test]
fn long_stripes_of_wide_regenerating_codes_equal_it_too_and_decode() {
    for code in sweep(["mbr:12+14,d=17", "msr:12+20", "msr:20+27,d=38", "mbr:20+27,d=36"]).map(code)
    {
        let (spec, sub_block_len) = (code.spec(), 1100);
        let stripe = Stripe::random(code, sub_block_len, 2);
        // Columns are independent, so a few from each end stand for all.
        let ends = |bytes: &[u8]| {
            let sub_blocks = bytes.chunks(sub_block_len);
            Vec::from_iter(sub_blocks.map(|all| [&all[..2], &all[sub_block_len - 2..]].concat()))
        };
        let expected = reference::product(&reference::generator(spec), &ends(&stripe.input));
        assert!(ends(&stripe.blocks.concat()) == expected, "{spec}");
        stripe.decode(&Vec::from_iter(spec.parity_shards()..spec.shards())).unwrap();
    }
}

#[test]
fn large_clay_stripes_meet_the_parity_checks_of_the_second_implementation() {
    for code in sweep(["clay:10+4", "clay:20+4", "clay:13+7", "clay:11+19", "clay:22+2"]).map(code)
    {
        let mut blocks = Stripe::random(code.clone(), 1, 4).blocks;
        assert!(reference::is_clay_codeword(code.spec(), &blocks), "{code:?}");
        blocks[3][5] ^= 1;
        assert!(!reference::is_clay_codeword(code.spec(), &blocks));
    }
}

/// The table at the end of docs/constructions.md.
#[test]
fn the_documented_examples_are_what_is_stored() {
    let page = include_str!("../../docs/constructions.md");
    let (_, examples) = page.split_once("## Examples").unwrap();
    let rows: Vec<&str> = examples.lines().filter(|line| line.starts_with("| `")).collect();
    assert!(rows.len() >= 6);
    for row in rows {
        let cells: Vec<&str> = row.split('`').collect();
        let code = code(cells[1]);
        let input: Vec<u8> = (1..=code.data_sub_blocks() as u8).collect();
        let mut blocks = vec![vec![0; code.sub_blocks()]; code.shards()];
        code.split(&input, &mut blocks).unwrap();
        code.encode(&mut blocks).unwrap();
        let column: Vec<Vec<u8>> = input.iter().map(|&byte| vec![byte]).collect();
        let expected = reference::product(&reference::generator(code.spec()), &column);
        assert_eq!(blocks.concat(), expected.concat(), "{row}");
        let hex = |block: &Vec<u8>| block.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(blocks.iter().map(hex).collect::<Vec<String>>().join(" "), cells[3], "{row}");
    }
}
