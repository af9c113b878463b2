//! Reed-Solomon on your own buffers: encode, lose four shards, and get them back.

use bytes::Bytes;
use reknit::ReedSolomon;

fn main() -> Result<(), reknit::Error> {
    let code = ReedSolomon::new(10, 4)?;
    let data: Vec<Vec<u8>> = (0..10).map(|shard| vec![shard; 64 << 10]).collect();
    let mut parity = vec![vec![0; 64 << 10]; 4];
    code.encode(&data, &mut parity)?;
    let stored: Vec<Bytes> = data.into_iter().chain(parity).map(Bytes::from).collect();

    let lost = [0, 3, 7, 12];
    let fetch = |index| (!lost.contains(&index)).then(|| stored[index].clone());
    let mut shards: Vec<Option<Bytes>> = (0..14).map(fetch).collect();

    for (index, shard) in code.rebuild(&shards)? {
        shards[index] = Some(shard.into());
    }
    assert!(shards.iter().flatten().eq(&stored));

    // While the same nodes are down, one plan serves every stripe, and allocates nothing.
    let plan = code.plan(&lost, &lost)?;
    let sources: Vec<&Bytes> = plan.sources().iter().map(|&index| &stored[index]).collect();
    let mut rebuilt = vec![vec![0; 64 << 10]; 4];
    plan.run(&sources, &mut rebuilt)?;
    assert!(rebuilt.iter().eq(lost.map(|index| &stored[index])));

    println!("rebuilt {:?} from {:?} on {}", plan.targets(), plan.sources(), code.kernel());
    Ok(())
}
