//! The promises about allocation, counted.

use reknit::ReedSolomon;

#[test]
fn encoding_updating_and_prepared_plans_do_not_allocate() {
    for (data, parity) in [(10, 4), (32, 32)] {
        let code = ReedSolomon::new(data, parity).unwrap();
        let plan = code.plan(&[0, 1], &[0, 1]).unwrap();
        let mut shards = vec![vec![1u8; 5000]; data + parity];
        let counted = allocation_counter::measure(|| {
            let (data, parity) = shards.split_at_mut(data);
            code.encode(data, parity).unwrap();
            code.update(0, 0, &data[0], &data[1], parity).unwrap();
            plan.run_in_place(&mut shards).unwrap();
        });
        assert_eq!(counted.count_total, 0);
    }
}
