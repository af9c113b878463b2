//! Giving each value a row.

use alloc::vec;
use alloc::vec::Vec;

use crate::loops::{Gate, NETWORK_SCRATCH, NETWORK_STEP, Network};
use crate::tuning::WIDEST_NETWORK_STRIP;

/// Makes gates that name values into a valid network, unless it would need too many working rows.
///
/// `rows` has the row of each value that is zero, an input or an output. Any other must be written
/// by one gate before it is read.
pub(super) fn assign(
    mut gates: Vec<Gate>,
    mut rows: Vec<Option<u16>>,
    buffers: usize,
) -> Option<Network> {
    let mut reads_left = vec![0u16; rows.len()];
    for gate in &gates {
        let reads = &gate.reads[..gate.kind.shape().wires];
        reads.iter().for_each(|&value| reads_left[usize::from(value)] += 1);
    }
    let reads_zeros = reads_left[0] > 0;
    // The row of zeros comes first. The last row freed is used first, while it is still in cache.
    let (mut free, mut working_rows) = (Vec::new(), 1);
    let is_reusable = |row: u16| usize::from(row) > buffers;
    for gate in &mut gates {
        let shape = gate.kind.shape();
        for read in gate.reads[..shape.wires].iter_mut().rev() {
            let value = usize::from(*read);
            *read = rows[value].expect("values are written before they are read");
            reads_left[value] -= 1;
            if reads_left[value] == 0 && is_reusable(*read) {
                free.push(*read);
            }
        }
        let values = gate.writes;
        for wire in shape.written.clone() {
            gate.writes[wire] = *rows[usize::from(values[wire])].get_or_insert_with(|| {
                free.pop().unwrap_or_else(|| {
                    working_rows += 1;
                    (buffers + working_rows - 1) as u16
                })
            });
        }
        let unread = shape.written.filter(|&wire| reads_left[usize::from(values[wire])] == 0);
        free.extend(unread.map(|wire| gate.writes[wire]).filter(|&row| is_reusable(row)));
    }
    spread_prefetches(&mut gates, buffers);
    // As wide as fits: starting gates costs more than the cache that a narrower strip would spare.
    let strip =
        (NETWORK_SCRATCH / working_rows / NETWORK_STEP * NETWORK_STEP).min(WIDEST_NETWORK_STRIP);
    (strip > 0).then_some(Network { gates, working_rows, reads_zeros, strip })
}

/// Shares the buffers among the gates, by how long those take.
fn spread_prefetches(gates: &mut [Gate], buffers: usize) {
    let time = |gate: &Gate| 1 + 2 * gate.kind.shape().products;
    let total: usize = gates.iter().map(time).sum();
    let (mut elapsed, mut asked) = (0, 0);
    for gate in gates {
        elapsed += time(gate);
        let due = (buffers * elapsed).div_ceil(total);
        gate.prefetches = (due - asked) as u16;
        asked = due;
    }
}
