//! The spec parser, on any text.

use reknit::{Code, Error, Spec};

/// The room for a spec in a shard's header.
const LONGEST_SPEC: usize = 48;

/// Codes with more stored sub-blocks are too slow to build on every run.
const MOST_SUB_BLOCKS_BUILT: usize = 300;

pub fn check(bytes: &[u8]) {
    match String::from_utf8_lossy(bytes).parse::<Spec>() {
        Ok(spec) => check_valid(spec),
        Err(error) => {
            let message = error.to_string();
            assert!(!message.contains(char::is_control), "unsafe for a terminal: {message:?}");
            assert!(message.len() < 600, "a message of {} bytes", message.len());
            if let Error::UnsupportedSpec { nearest, .. } = error {
                check_valid(nearest);
            }
        }
    }
}

fn check_valid(spec: Spec) {
    let text = spec.to_string();
    assert_eq!(text.parse(), Ok(spec));
    assert!(text.is_ascii() && text.len() <= LONGEST_SPEC, "{text}");

    let (k, n) = (spec.data_shards(), spec.shards());
    assert!(1 <= k && k <= n && n <= reknit::MAX_SHARDS, "{spec}");
    assert!((1..=4096).contains(&spec.sub_blocks()), "{spec}");
    assert!((k..=k * spec.sub_blocks()).contains(&spec.data_sub_blocks()), "{spec}");
    assert!(spec.helpers().is_none_or(|helpers| (k..n).contains(&helpers)), "{spec}");
    if n * spec.sub_blocks() <= MOST_SUB_BLOCKS_BUILT {
        check_works(&Code::new(spec));
    }
}

/// Whatever the parser accepts must encode, and survive the loss of its first shard if it has parity.
fn check_works(code: &Code) {
    let input = crate::noise(0u8, code.data_sub_blocks());
    let mut blocks = vec![vec![crate::DIRT; code.sub_blocks()]; code.shards()];
    code.split(&input, &mut blocks).unwrap();
    code.encode(&mut blocks).unwrap();
    let lost = code.parity_shards().min(1);
    blocks[..lost].iter_mut().for_each(|block| block.fill(crate::DIRT));
    let others: Vec<usize> = (lost..code.shards()).rev().collect();
    code.decode_plan(&others).unwrap().run_in_place(&mut blocks).unwrap();
    let mut output = vec![0; input.len()];
    code.join(&blocks, &mut output).unwrap();
    assert_eq!(output, input, "{code:?}");
}
