//! The crate tape-reed-solomon.

use anyhow::Result;
use tape_reed_solomon::ReedSolomon;

use crate::{Arena, Batch, Matrix, Operation, Shape, Task, one_off};

/// Through the coder, which uses an FFT on wide shapes, and its prepared decoder.
pub fn batch(task: Task, arena: &mut Arena) -> Result<Batch> {
    let coder = ReedSolomon::new(task.shape.k, task.shape.m)?;
    if task.operation == Operation::Encode {
        return task.batch(arena, Matrix::Backblaze, move |data, parity| {
            coder.encode_sep(data, parity).expect("the blocks fit the shape");
        });
    }
    let decoder = coder.prepare_decode(&Vec::from_iter(task.present()))?;
    task.checked(arena, Matrix::Backblaze, move |arena, calls| {
        let mut blocks = task.flagged_blocks(arena);
        for _ in 0..calls {
            decoder.reconstruct_data(&mut blocks).expect("the blocks fit the pattern");
        }
    })
}

/// Straight through its matrix kernel. The caller must invert the matrix, but saves the
/// allocations that the prepared decoder makes on each call.
#[cfg(target_arch = "x86_64")]
pub fn kernel_batch(task: Task, arena: &mut Arena) -> Result<Batch> {
    use tape_reed_solomon::gf::x86_fused::{AffineMatrices, NibbleTables, encode_with_tables};

    let (k, outputs) = (task.shape.k, task.targets().len());
    let coefficients = task.coefficients(Matrix::Backblaze)?;
    let affine = AffineMatrices::new(&coefficients, outputs, k);
    let nibbles = NibbleTables::new(&coefficients, outputs, k);
    let rows = Vec::from_iter(coefficients.chunks(k).map(<[u8]>::to_vec));
    task.batch(arena, Matrix::Backblaze, move |inputs, outputs| {
        encode_with_tables(&affine, &nibbles, &rows, inputs, outputs);
    })
}

/// Through `reconstruct_data`.
pub fn one_off_batch(shape: Shape, len: usize, arena: &mut Arena) -> Result<Batch> {
    let coder = ReedSolomon::new(shape.k, shape.m)?;
    one_off::flagged_batch(shape, len, arena, move |shards| Ok(coder.reconstruct_data(shards)?))
}
