//! Whether a network of butterflies would be cheaper than the tiles, and which.

use super::Method;
use crate::buffers::Mode;
use crate::gf;
use crate::loops::{Abilities, NETWORK_STEP, Network};
use crate::network::{Leaves, bridge, can_interpolate, convolve, interpolate};
use crate::structure::{Cauchy, Matrix, Points};
use crate::tuning::{AFFINE_PRICES, LEAST_BUTTERFLY_OUTPUTS, Prices, SHUFFLE_PRICES};

/// A network, and the passes on which it beats the tiles.
#[derive(Clone, Debug)]
pub(crate) struct Bargain {
    pub network: Network,
    /// On fewer columns, starting its gates costs more than they save. It is one or more
    /// whole steps.
    pub least_columns: usize,
}

/// The cheapest network for a matrix that `method` would otherwise apply, if there is a cheaper one.
/// Without `points`, consecutive ones are tried.
pub(crate) fn cheaper_network(
    matrix: Matrix<'_>,
    points: Option<&Points>,
    method: Method,
    mode: Mode,
    kernel: Abilities,
) -> Option<Bargain> {
    if matrix.outputs < LEAST_BUTTERFLY_OUTPUTS || matrix.inputs < 2 || method == Method::Binary {
        return None;
    }
    let consecutive = points.is_none().then(|| Points::consecutive(matrix)).flatten();
    let points = points.or(consecutive.as_ref())?;
    let prices = if kernel.multiplies_cheaply { AFFINE_PRICES } else { SHUFFLE_PRICES };
    let tiles = price_of_tiles(matrix, method, kernel, prices);

    let price = |network: &Network| {
        let vectors = network.strip / kernel.vector_len;
        price_of_gates(network, prices) + network.gates.len() * prices.gate / vectors
    };

    let mut best = None;
    if can_interpolate(points) {
        best = encoders(&Cauchy::find(matrix, points)?, mode).min_by_key(price);
    } else if can_interpolate(&points.square_roots()) {
        // Product-matrix codes have such points. Squaring every factor squares every entry.
        best = encoders(&Cauchy::find(matrix, points)?.square_roots(), mode).min_by_key(price);
        let factors =
            best.iter_mut().flat_map(|best| &mut best.gates).flat_map(|gate| &mut gate.factors);
        factors.for_each(|factor| *factor = gf::mul(*factor, *factor));
    }
    // Decoding plans are made often, so build only what stands a chance.
    let leaves = Leaves::of_every_size(points).min_by_key(|leaves| leaves.products())?;
    let scaling = prices.operand + prices.product + prices.store;
    let likely =
        leaves.products() * (scaling + prices.sum) + (matrix.inputs + matrix.outputs) * scaling;
    if best.is_some() || likely < tiles {
        let convolved = convolve(Cauchy::find(matrix, points)?, leaves, mode);
        best = best.into_iter().chain(convolved).min_by_key(price);
    }
    let network = best?;
    (price(&network) < tiles).then(|| {
        let saving = tiles - price_of_gates(&network, prices);
        let vectors = (network.gates.len() * prices.gate).div_ceil(saving);
        Bargain {
            least_columns: (vectors * kernel.vector_len).next_multiple_of(NETWORK_STEP),
            network,
        }
    })
}

/// The networks that only inputs at the first points allow.
fn encoders(matrix: &Cauchy, mode: Mode) -> impl Iterator<Item = Network> {
    interpolate(matrix, mode).into_iter().chain(bridge(matrix, mode))
}

/// For each vector, apart from starting them.
fn price_of_gates(network: &Network, prices: Prices) -> usize {
    let shapes = network.gates.iter().map(|gate| gate.kind.shape());
    shapes
        .map(|shape| {
            shape.operands * prices.operand
                + shape.products * prices.product
                + shape.sums * prices.sum
                + shape.written.len() * prices.store
        })
        .sum()
}

fn price_of_tiles(matrix: Matrix<'_>, method: Method, kernel: Abilities, prices: Prices) -> usize {
    let Matrix { inputs, outputs, .. } = matrix;
    let loads = inputs * outputs.div_ceil(method.outputs_in_group(outputs, kernel));
    let arithmetic = match method {
        Method::Fours => inputs * outputs * 9 / 16 * prices.product + loads * prices.sum,
        Method::Pairs => inputs * outputs * 3 / 4 * prices.product + loads / 2 * prices.sum,
        _ => inputs * outputs * prices.dense_product,
    };
    arithmetic + loads * prices.operand + outputs * prices.store
}
