//! The harness passes sound decoders and catches unsound ones.

mod checker;
mod scenarios;

use reknit::Error;
use reknit::harness::{Scenario, Trial};

/// Decodes bare blocks, trusting those in `alive`.
fn decode(scenario: &Scenario, trial: &Trial, alive: &[usize]) -> Result<Vec<u8>, Error> {
    let (code, len) = (scenario.code(), scenario.input().len());
    let mut blocks: Vec<Vec<u8>> =
        trial.shards().iter().map(|shard| shard.clone().unwrap_or_default()).collect();
    blocks.iter_mut().for_each(|block| block.resize(code.block_len(len), 0));
    code.decode_plan(alive)?.run_in_place(&mut blocks)?;
    let mut output = vec![0; len];
    code.join(&blocks, &mut output).map(|()| output)
}
