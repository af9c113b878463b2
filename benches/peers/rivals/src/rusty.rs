//! The crate rusty_erasure.

use anyhow::Result;

use crate::{Arena, Batch, Matrix, Task};

/// Straight through its best kernel, because its prepared decoder allocates on each call.
pub fn batch(task: Task, arena: &mut Arena) -> Result<Batch> {
    let kernels = rusty_erasure::best_kernels();
    let tables = (kernels.init)(&task.coefficients(Matrix::Cauchy)?);
    task.batch(arena, Matrix::Cauchy, move |inputs, outputs| {
        (kernels.encode)(&tables, inputs, outputs);
    })
}
