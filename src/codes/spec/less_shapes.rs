//! The shapes for which LESS is MDS, which bound its specs.

use super::Spec;

/// The element whose powers make a code MDS, up to some number of shards.
struct Shape {
    parity: usize,
    sub_blocks: usize,
    element: u8,
    most_shards: usize,
}

const SHAPES: [Shape; 6] = [
    Shape { parity: 2, sub_blocks: 2, element: 2, most_shards: 127 },
    Shape { parity: 3, sub_blocks: 2, element: 50, most_shards: 44 },
    Shape { parity: 3, sub_blocks: 3, element: 14, most_shards: 40 },
    Shape { parity: 4, sub_blocks: 2, element: 6, most_shards: 23 },
    Shape { parity: 4, sub_blocks: 3, element: 2, most_shards: 17 },
    Shape { parity: 4, sub_blocks: 4, element: 14, most_shards: 16 },
];

/// The most sub-blocks that k+m can have. It can also have any fewer, down to two.
pub(super) fn most_sub_blocks(k: usize, m: usize) -> Option<usize> {
    let fitting = SHAPES.iter().filter(|shape| shape.parity == m && k + m <= shape.most_shards);
    fitting.map(|shape| shape.sub_blocks).max()
}

/// The element of a valid LESS spec.
pub(in crate::codes) fn element(spec: Spec) -> u8 {
    let is_ours = |shape: &&Shape| {
        (shape.parity, shape.sub_blocks) == (spec.parity_shards(), spec.sub_blocks())
    };
    SHAPES.iter().find(is_ours).expect("the spec is valid").element
}
