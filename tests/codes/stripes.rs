//! The calls that only read a stripe, and the ways to name a code without text.

use reknit::{BufferError, Code, Error, Family, Generator, Kernel, ReedSolomon, Spec};

use crate::fixture::{Stripe, all_but, code, subsets, sweep};

const SPECS: [&str; 9] = [
    "rs:4+4",
    "rs:3+0",
    "rs:6+5,gen=isal-vandermonde",
    "msr:3+3",
    "mbr:3+3",
    "hsrc:3+4",
    "clay:4+2",
    "lrc:4+3",
    "less:4+3",
];

#[test]
fn rebuilding_gives_the_missing_blocks_exactly_when_the_rest_decode() {
    for spec in SPECS {
        let Stripe { code, blocks, input } = Stripe::new(spec);
        let holders = Vec::from_iter(code.data_ranges(0).map(|range| range.shard));
        for lost in sweep((0..=code.shards()).flat_map(|count| subsets(code.shards(), count))) {
            let mut found = Vec::from_iter(blocks.iter().map(Some));
            lost.iter().for_each(|&shard| found[shard] = None);
            let (all, data) = (code.rebuild(&found), code.rebuild_data(&found));
            if !code.is_decodable(&all_but(&code, &lost)) {
                let refusal = code.decode_plan(&all_but(&code, &lost)).unwrap_err();
                assert_eq!((all, data), (Err(refusal.clone()), Err(refusal)), "{spec} {lost:?}");
                continue;
            }
            let mut expected = Vec::from_iter(lost.iter().map(|&s| (s, blocks[s].clone())));
            assert_eq!(all.as_ref(), Ok(&expected), "{spec} {lost:?}");
            expected.retain(|(shard, _)| holders.contains(shard));
            assert_eq!(data.as_ref(), Ok(&expected), "{spec} {lost:?}");

            expected.iter().for_each(|(shard, block)| found[*shard] = Some(block));
            let found = Vec::from_iter(found.iter().map(|block| block.map_or(&[][..], |b| b)));
            let mut output = vec![0; input.len()];
            code.join(&found, &mut output).unwrap();
            assert_eq!(output, input);
        }
    }
}

#[test]
fn verifying_notices_any_one_wrong_byte() {
    for spec in SPECS {
        let Stripe { code, mut blocks, .. } = Stripe::new(spec);
        assert_eq!(code.verify(&blocks), Ok(true), "{spec}");
        assert_eq!(code.verify(&vec![[]; code.shards()]), Ok(true), "{spec}");
        for shard in 0..code.shards() {
            for at in 0..blocks[0].len() {
                blocks[shard][at] ^= 0x40;
                assert_eq!(code.verify(&blocks), Ok(code.parity_shards() == 0), "{spec} {shard}");
                blocks[shard][at] ^= 0x40;
            }
        }
    }
}

#[test]
fn blocks_that_do_not_fit_are_refused() {
    let code = code("clay:2+2");
    let (fits, odd) = (&[0; 8][..], &[0; 7][..]);
    let count = Error::ShardCount { expected: 4, found: 3 };
    let indivisible = BufferError::Indivisible { index: 0, sub_blocks: 4, found: 7 };
    let length = BufferError::Length { index: 3, expected: 8, found: 7 };
    for (blocks, error) in [
        (vec![fits; 3], count),
        (vec![odd; 4], indivisible.into()),
        (vec![fits, fits, fits, odd], length.into()),
    ] {
        assert_eq!(code.verify(&blocks), Err(error.clone()));
        let found = Vec::from_iter(blocks.into_iter().map(Some));
        assert_eq!(code.rebuild(&found), Err(error.clone()));
        assert_eq!(code.rebuild_data(&found), Err(error));
    }
}

#[test]
fn constructors_agree_with_text_on_any_numbers() {
    let counts = [0, 1, 2, 3, 4, 6, 10, 300, usize::MAX];
    for (k, m) in sweep(counts.into_iter().flat_map(|k| counts.map(|m| (k, m)))) {
        let parsed = |family: &str, option: &str| format!("{family}:{k}+{m}{option}").parse();
        for family in Family::all() {
            assert_eq!(family.to_string().parse(), Ok(family));
            assert_eq!(Spec::new(family, k, m), parsed(&family.to_string(), ""));
        }
        assert_eq!(Spec::reed_solomon(k, m, Generator::Zfec), parsed("rs", ",gen=zfec"));
        assert_eq!(Spec::clay(k, m), parsed("clay", ""));
        assert_eq!(Spec::hsrc(k, m), parsed("hsrc", ""));
        for x in [0, 3, usize::MAX] {
            assert_eq!(Spec::msr(k, m, x), parsed("msr", &format!(",d={x}")));
            assert_eq!(Spec::mbr(k, m, x), parsed("mbr", &format!(",d={x}")));
            assert_eq!(Spec::lrc(k, m, x), parsed("lrc", &format!(",groups={x}")));
            assert_eq!(Spec::less(k, m, x), parsed("less", &format!(",sub-blocks={x}")));
        }
    }
    assert_eq!(Spec::lrc(12, 4, 3).unwrap().to_string(), "lrc:12+4,groups=3");
}

#[test]
fn conversions_keep_the_bytes_and_the_kernel() {
    let portable: Kernel = "portable".parse().unwrap();
    let stripe = Stripe::random(code("rs:5+3,gen=jerasure").with_kernel(portable), 40, 1);
    let converted = ReedSolomon::try_from(&stripe.code).unwrap();
    assert_eq!(converted.verify(&stripe.blocks[..5], &stripe.blocks[5..]), Ok(true));
    assert_eq!(converted, ReedSolomon::with_generator(5, 3, Generator::Jerasure).unwrap());
    assert_ne!(converted, ReedSolomon::new(5, 3).unwrap());
    let back = Code::try_from(&converted).unwrap();
    assert_eq!((back.kernel(), &back), (portable, &stripe.code));

    let clay = code("clay:4+2");
    assert_eq!(ReedSolomon::try_from(&clay), Err(Error::NotReedSolomon { spec: clay.spec() }));
    let own = ReedSolomon::with_parity_rows(2, &[[1, 1]]).unwrap();
    assert_eq!(Code::try_from(&own), Err(Error::NoSpec));
}
