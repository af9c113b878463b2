//! The crate rusty_erasure.

use anyhow::Result;

use crate::{Arena, Batch, Matrix, Shape, Task, one_off};

/// Straight through its best kernel, because its prepared decoder allocates on each call.
pub fn batch(task: Task, arena: &mut Arena) -> Result<Batch> {
    let kernels = rusty_erasure::best_kernels();
    let tables = (kernels.init)(&task.coefficients(Matrix::Cauchy)?);
    task.batch(arena, Matrix::Cauchy, move |inputs, outputs| {
        (kernels.encode)(&tables, inputs, outputs);
    })
}

/// Through `recover`, on its best kernel.
pub fn one_off_batch(shape: Shape, len: usize, arena: &mut Arena) -> Result<Batch> {
    let coder = rusty_erasure::coder(Matrix::Cauchy.generator(shape)?)?;
    one_off::batch(shape, len, arena, move |shards, lost, deliver| {
        let shards = Vec::from_iter(shards.iter().map(Option::as_deref));
        let mut made = one_off::zeroed_outputs(shape, len);
        let mut outputs = Vec::from_iter(made.iter_mut().map(Vec::as_mut_slice));
        coder.recover(&shards, &lost[..outputs.len()], &mut outputs)?;
        made.iter().for_each(|shard| deliver(shard));
        Ok(())
    })
}
