use reknit::ReedSolomon;

use crate::encoded;

#[test]
fn any_number_of_threads_gives_the_same_parity() {
    let code = ReedSolomon::new(10, 4).unwrap();
    let encode_on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| encoded(&code, 1_000_003))
    };
    let alone = encode_on(1);
    assert!(alone == encode_on(2) && alone == encode_on(5));
}

#[test]
fn any_number_of_threads_rebuilds_the_same_shards() {
    let code = ReedSolomon::new(10, 4).unwrap();
    let shards = encoded(&code, 1_000_003);
    let mut found = Vec::from_iter(shards.iter().map(Some));
    (found[2], found[11]) = (None, None);
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let rebuilt = pool.install(|| code.rebuild(&found)).unwrap();
        assert!(rebuilt == [2, 11].map(|index| (index, shards[index].clone())));
    }
}
