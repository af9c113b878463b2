//! The crate reed-solomon-erasure, with its C kernels compiled for this processor.

use anyhow::Result;
use reed_solomon_erasure::galois_8::ReedSolomon;

use crate::{Arena, Batch, Matrix, Operation, Shape, Task, one_off};

/// It has no prepared decoder, but caches the inverted matrix in the first, untimed call.
pub fn batch(task: Task, arena: &mut Arena) -> Result<Batch> {
    let coder = ReedSolomon::new(task.shape.k, task.shape.m)?;
    if task.operation == Operation::Encode {
        return task.batch(arena, Matrix::Backblaze, move |data, parity| {
            coder.encode_sep(data, parity).expect("the blocks fit the shape");
        });
    }
    task.checked(arena, Matrix::Backblaze, move |arena, calls| {
        let mut blocks = task.flagged_blocks(arena);
        for _ in 0..calls {
            coder.reconstruct_data(&mut blocks).expect("k blocks survive");
        }
    })
}

/// Through `reconstruct_data`.
pub fn one_off_batch(shape: Shape, len: usize, arena: &mut Arena) -> Result<Batch> {
    let coder = ReedSolomon::new(shape.k, shape.m)?;
    one_off::flagged_batch(shape, len, arena, move |shards| Ok(coder.reconstruct_data(shards)?))
}
