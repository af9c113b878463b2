//! Reed-Solomon on your own buffers: encode, lose four shards, and get them back.

use reknit::ReedSolomon;

fn main() -> Result<(), reknit::Error> {
    let code = ReedSolomon::new(10, 4)?;
    let mut shards: Vec<Vec<u8>> = (0..14).map(|shard| vec![shard; 64 << 10]).collect();
    let (data, parity) = shards.split_at_mut(10);
    code.encode(data, parity)?;
    let original = shards.clone();

    // While the same nodes are down, one plan serves every stripe.
    let lost = [0, 3, 7, 12];
    let plan = code.plan(&lost, &lost)?;
    for shard in lost {
        shards[shard].fill(0xFF);
    }
    plan.run_in_place(&mut shards)?;

    assert!(shards == original);
    println!("rebuilt {:?} from {:?} on {}", plan.targets(), plan.sources(), code.kernel());
    Ok(())
}
