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
