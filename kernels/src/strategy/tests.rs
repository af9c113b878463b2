use alloc::vec::Vec;

use super::*;
use crate::gf;
use crate::structure::{Matrix, Points};

const SHUFFLES: Abilities =
    Abilities { vector_len: 32, multiplies_cheaply: false, has_few_registers: true };
const AFFINE: Abilities =
    Abilities { vector_len: 64, multiplies_cheaply: true, has_few_registers: false };

fn cauchy(points: &Points) -> Vec<u8> {
    let of_input = |&input| points.outputs.iter().map(move |output| gf::inv(output ^ input));
    points.inputs.iter().flat_map(of_input).collect()
}

fn encoding(data: u8, parity: u8) -> Points {
    Points { inputs: (0..data).collect(), outputs: (data..=data - 1 + parity).collect() }
}

/// So many of every six data shards are lost, and the first parity shards stand in.
fn decoding(data: u8, lost_of_six: u8) -> Points {
    let (outputs, mut inputs): (Vec<u8>, Vec<u8>) =
        (0..data).partition(|point| point % 6 < lost_of_six);
    inputs.extend(data..data + outputs.len() as u8);
    Points { inputs, outputs }
}

fn matrix<'a>(coefficients: &'a [u8], points: &Points) -> Matrix<'a> {
    Matrix { coefficients, inputs: points.inputs.len(), outputs: points.outputs.len() }
}

#[test]
fn cauchy_matrices_get_the_cheapest_loop() {
    for (data, parity, method, blocks_of_4_2_and_1) in [
        (10, 4, Method::Fours, [2, 1, 0]),
        (20, 4, Method::Fours, [5, 0, 0]),
        (17, 3, Method::Fours, [4, 0, 1]),
        (6, 3, Method::Pairs, [0, 3, 0]),
        (5, 2, Method::Pairs, [0, 2, 1]),
        (10, 1, Method::Dense, [0; 3]),
        (1, 4, Method::Spread, [0; 3]),
    ] {
        let (points, mut scripts) = (encoding(data, parity), [0; 64]);
        let chosen =
            Method::choose(matrix(&cauchy(&points), &points), |len| scripts.get_mut(..len));
        assert_eq!((chosen, &scripts[..3]), (method, &blocks_of_4_2_and_1[..]), "{data}+{parity}");
    }
}

#[test]
fn only_wide_matrices_get_butterflies() {
    for (points, kernel, expected) in [
        (encoding(10, 4), SHUFFLES, false),
        (encoding(10, 20), SHUFFLES, true),
        (encoding(29, 51), SHUFFLES, true),
        (encoding(5, 5), AFFINE, false),
        (encoding(128, 128), AFFINE, true),
        (decoding(12, 3), SHUFFLES, false),
        (decoding(128, 3), SHUFFLES, true),
    ] {
        let coefficients = cauchy(&points);
        let matrix = matrix(&coefficients, &points);
        let network =
            cheaper_network(matrix, Some(&points), Method::Dense, Mode::Overwrite, kernel);
        assert_eq!(network.is_some(), expected, "{points:?}");
    }
}

/// For a dense matrix over buffers that lie far apart, each sixteen bytes into a cache line.
fn choose(
    kernel: Abilities,
    [inputs, outputs]: [usize; 2],
    len: usize,
    traffic: Traffic,
) -> Strategy {
    let start = |buffer| core::ptr::without_provenance_mut(buffer * ((1 << 20) + CACHE_LINE) + 16);
    let outputs: Vec<*mut u8> = (inputs..inputs + outputs).map(start).collect();
    let inputs: Vec<*const u8> = (0..inputs).map(|input| start(input).cast_const()).collect();
    Strategy::choose(&Call {
        kernel,
        method: Method::Dense,
        offer: Walk::Prepared,
        operands: Operands { inputs: &inputs, outputs: &outputs },
        columns: 0..len,
        mode: Mode::Overwrite,
        traffic,
    })
}

#[test]
fn calls_are_fitted_to_where_their_buffers_are() {
    use Traffic::{Crowded, Followed, Near, Streamed};

    for (kernel, shape, len, traffic, [head, streamed, lookahead]) in [
        (SHUFFLES, [10, 4], 1000, Near, [0, 0, 0]),
        (SHUFFLES, [4, 2], 8192, Followed, [48, 0, 0]),
        (SHUFFLES, [10, 4], 8192, Followed, [48, 0, 64]),
        (SHUFFLES, [10, 4], 8192, Streamed, [48, 0, 320]),
        (SHUFFLES, [3, 1], 8192, Streamed, [48, 7680, 1024]),
        (AFFINE, [10, 4], 8192, Followed, [48, 0, 0]),
        (AFFINE, [20, 4], 8192, Crowded, [48, 0, 1024]),
        (AFFINE, [10, 4], 8192, Streamed, [48, 7680, 1024]),
    ] {
        let expected = Strategy { walk: Walk::Prepared, head, streamed, lookahead };
        assert_eq!(choose(kernel, shape, len, traffic), expected, "{shape:?} {traffic:?}");
    }
    let one_of_many = choose(SHUFFLES, [20, 1], 8192, Followed).walk;
    assert!(matches!(one_of_many, Walk::InputGroups { inputs: 7, .. }));
}
