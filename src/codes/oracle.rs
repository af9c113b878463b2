//! The structured decoders and repairs, against the general solver.

use alloc::vec;
use alloc::vec::Vec;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::Code;
use super::construction::Block;
use super::solver::Solver;
use crate::matrix::Matrix;
use crate::plan::{Circuit, Plan};

const SUB_BLOCK_LEN: usize = 16;

fn encode(code: &Code, input: &[u8]) -> Vec<Vec<u8>> {
    let mut blocks = vec![vec![0; code.block_len(input.len())]; code.shards()];
    code.split(input, &mut blocks).unwrap();
    code.encode(&mut blocks).unwrap();
    blocks
}

/// Encoding the identity matrix gives the generator matrix.
fn solver(code: &Code) -> Solver {
    let width = code.data_sub_blocks();
    let identity: Vec<u8> = (0..width * width).map(|at| u8::from(at % (width + 1) == 0)).collect();
    let rows = encode(code, &identity).concat();
    let generator = Matrix::from_fn(rows.len() / width, width, |row, at| rows[row * width + at]);
    Solver::new(code.spec(), generator)
}

fn by_elimination(code: &Code, held: &[usize], wanted: &[usize]) -> Plan {
    let mut circuit = Circuit::new();
    let mut stripe = vec![Block::new(); code.shards()];
    for &shard in held {
        stripe[shard] = circuit.source(shard, code.sub_blocks());
    }
    let solver = solver(code);
    assert!(solver.is_decodable(held));
    solver.rebuild(&mut circuit, held, wanted, &mut stripe);
    for &shard in wanted {
        circuit.target(shard, &stripe[shard]);
    }
    circuit.compile(code.kernel())
}

fn run(plan: &Plan, inputs: &[impl AsRef<[u8]>], output_len: usize) -> Vec<Vec<u8>> {
    let mut outputs = vec![vec![0; output_len]; plan.targets().len()];
    plan.run(inputs, &mut outputs).unwrap();
    outputs
}

fn agree_on_random_survivors(spec: &str, seed: u64) {
    let code: Code = spec.parse().unwrap();
    let mut rng = SmallRng::seed_from_u64(seed);
    let mut input = vec![0; code.data_sub_blocks() * SUB_BLOCK_LEN];
    rng.fill(&mut input[..]);
    let blocks = encode(&code, &input);
    let block_len = blocks[0].len();
    let from_blocks = |plan: Plan| {
        let inputs: Vec<_> = plan.sources().iter().map(|&shard| &blocks[shard]).collect();
        run(&plan, &inputs, block_len)
    };

    let mut shards: Vec<usize> = (0..code.shards()).collect();
    shards.shuffle(&mut rng);
    let (wanted, held) = shards.split_at(code.parity_shards());
    let expected = from_blocks(by_elimination(&code, held, wanted));
    assert!(wanted.iter().map(|&shard| &blocks[shard]).eq(&expected), "{spec} from {held:?}");
    assert!(from_blocks(code.rebuild_plan(held, wanted).unwrap()) == expected, "{spec} {held:?}");

    let repair = code.repair(&shards[..1], &shards[1..]).unwrap();
    let pieces: Vec<Vec<u8>> = (repair.transfers().iter())
        .flat_map(|t| run(t.plan(), &[&blocks[t.helper()]], t.piece_len(block_len)))
        .collect();
    assert_eq!(Some(pieces.len()), code.spec().helpers());
    assert!(run(repair.plan(), &pieces, block_len) == expected[..1], "{spec} {repair:?}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(6)
    })]

    #[test]
    fn large_codes_agree_with_the_general_solver(seed: u64) {
        let specs = "msr:16+16,d=30 msr:20+27,d=38 msr:9+20,d=25 mbr:20+27,d=36 clay:7+3 clay:6+7 \
            less:125+2 less:37+3 less:19+4 less:12+4";
        for spec in specs.split(' ') {
            agree_on_random_survivors(spec, seed);
        }
    }
}
