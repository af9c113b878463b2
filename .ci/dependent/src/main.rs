//! Uses reknit as a dependent's tests would: with its default features, and unoptimised.

use std::io::Cursor;

use reknit::stream::{self, Encoder, SetId};
use reknit::{Code, Kernel, ReedSolomon};

fn main() {
    if cfg!(target_family = "wasm") {
        let expected = if cfg!(target_feature = "simd128") { "simd128" } else { "portable" };
        assert_eq!(Kernel::best().name(), expected);
    }
    on_stack_of(64 << 10, || {
        check_shapes();
        codes().for_each(check_blocks);
    });
    on_stack_of(128 << 10, || codes().for_each(check_stream));
}

fn on_stack_of(bytes: usize, work: fn()) {
    if cfg!(target_family = "wasm") {
        return work();
    }
    std::thread::Builder::new().stack_size(bytes).spawn(work).unwrap().join().unwrap();
}

fn check_shapes() {
    for kernel in Kernel::available() {
        for len in (0..=130).chain([1400, 9000]) {
            check_buffers(10, 4, len, kernel);
        }
        for (data, parity) in [(1, 9), (4, 2), (7, 13), (32, 32), (128, 128), (255, 1)] {
            check_buffers(data, parity, 300, kernel);
        }
    }
}

fn codes() -> impl Iterator<Item = Code> {
    let specs = "rs:29+51 clay:4+2 less:10+4 lrc:12+4,groups=2 msr:6+6,d=10 mbr:6+6,d=10 hsrc:3+4";
    specs.split(' ').map(|spec| spec.parse().unwrap())
}

fn noise(seed: usize, len: usize) -> Vec<u8> {
    (0..len).map(|at| (((seed << 16 | at) as u32).wrapping_mul(0x9E37_79B1) >> 24) as u8).collect()
}

fn check_buffers(data: usize, parity: usize, len: usize, kernel: Kernel) {
    let code = ReedSolomon::new(data, parity).unwrap().with_kernel(kernel);
    let mut shards = Vec::from_iter((0..code.shards()).map(|shard| noise(shard, len)));
    let (inputs, outputs) = shards.split_at_mut(data);
    code.encode(inputs, outputs).unwrap();
    let rows = oracle::table(parity, data, |r, j| oracle::div(1, ((data + r) ^ j) as u8));
    assert!(oracle::product(&rows, inputs) == outputs, "{data}+{parity}, {len} bytes, {kernel}");

    let (mut damaged, lost) = (shards.clone(), Vec::from_iter(0..parity));
    damaged[..parity].iter_mut().for_each(|shard| shard.fill(0xA5));
    code.reconstruct(&mut damaged, &lost).unwrap();
    assert!(damaged == shards, "{data}+{parity}, {len} bytes, {kernel}");
}

fn check_blocks(code: Code) {
    let input = noise(1, 100_000);
    let mut blocks = vec![vec![0; code.block_len(input.len())]; code.shards()];
    code.split(&input, &mut blocks).unwrap();
    code.encode(&mut blocks).unwrap();
    let (lost, alive) = (Vec::from_iter(0..code.tolerance()), code.tolerance()..code.shards());
    let mut damaged = blocks.clone();
    damaged[..lost.len()].iter_mut().for_each(|block| block.fill(0xA5));
    let plan = code.rebuild_plan(&Vec::from_iter(alive), &lost).unwrap();
    plan.run_in_place(&mut damaged).unwrap();
    assert!(damaged == blocks, "{code:?}");
}

fn check_stream(code: Code) {
    let (input, mut shards) = (noise(1, 100_000), vec![Vec::new(); code.shards()]);
    let encoder = Encoder::new(&code).with_set_id(SetId::from_bytes([1; 16]));
    encoder.encode(&input[..], &mut shards).unwrap();
    let mut restored = Vec::new();
    stream::decode(shards[code.tolerance()..].iter().map(Cursor::new), &mut restored).unwrap();
    assert!(restored == input, "{code:?}");
}
