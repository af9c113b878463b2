//! Testing a storage layer of your own with the harness.
//!
//!     cargo run --example check_your_storage --features harness
//!
//! The layer here stores each block behind the input's length and a checksum. Its first design
//! leaves the shard's index out of that checksum, and the harness finds out.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use reknit::Code;
use reknit::harness::{Scenarios, Violation};

const SEEDS: u64 = 2000;

struct Store {
    code: Code,
    checksum: fn(usize, &[u8]) -> u64,
}

impl Store {
    fn write(&self, input: &[u8]) -> Result<Vec<Vec<u8>>, reknit::Error> {
        let mut blocks = vec![vec![0; self.code.block_len(input.len())]; self.code.shards()];
        self.code.split(input, &mut blocks)?;
        self.code.encode(&mut blocks)?;
        let file = |(shard, block): (usize, &Vec<u8>)| {
            let body = [&(input.len() as u64).to_le_bytes()[..], block].concat();
            [&(self.checksum)(shard, &body).to_le_bytes()[..], &body].concat()
        };
        Ok(blocks.iter().enumerate().map(file).collect())
    }

    fn read(&self, files: &[Option<Vec<u8>>]) -> Result<Vec<u8>, reknit::Error> {
        let mut blocks = vec![Vec::new(); files.len()];
        let (mut alive, mut input_len) = (Vec::new(), 0);
        for (shard, file) in files.iter().enumerate() {
            if let Some((checksum, body)) = file.as_ref().and_then(|file| file.split_first_chunk())
                && u64::from_le_bytes(*checksum) == (self.checksum)(shard, body)
                && let Some((len, block)) = body.split_first_chunk()
            {
                input_len = u64::from_le_bytes(*len) as usize;
                blocks[shard] = block.to_vec();
                alive.push(shard);
            }
        }
        blocks.iter_mut().for_each(|block| block.resize(self.code.block_len(input_len), 0));
        self.code.decode_plan(&alive)?.run_in_place(&mut blocks)?;
        let mut input = vec![0; input_len];
        self.code.join(&blocks, &mut input)?;
        Ok(input)
    }
}

fn check(store: &Store) -> Result<(), Violation> {
    let scenarios = Scenarios::damage().with_code(&store.code);
    // Under cargo fuzz, use `scenarios.generate(data)` in place of this loop.
    for seed in 0..SEEDS {
        let scenario = scenarios.seeded(seed);
        let trial = scenario.apply(store.write(scenario.input()).expect("the blocks fit"));
        trial.check_decode(store.read(trial.shards()))?;
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const HASHER: BuildHasherDefault<DefaultHasher> = BuildHasherDefault::new();
    let code: Code = "rs:4+2".parse()?;

    let careless = Store { code: code.clone(), checksum: |_, body| HASHER.hash_one(body) };
    let violation = check(&careless).expect_err("a shard in another's place goes unnoticed");
    println!("without the index: {violation}");

    check(&Store { code, checksum: |shard, body| HASHER.hash_one((shard, body)) })?;
    println!("with the index: {SEEDS} scenarios passed");
    Ok(())
}
