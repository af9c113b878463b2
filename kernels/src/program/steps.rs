//! The steps of a program as they are kept, with each matrix only once.
//!
//! A long program repeats a few matrices. Sharing them keeps what is prepared for them in cache.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::{Region, Step};
use crate::buffers::Mode;
use crate::transform::Transform;

#[derive(Clone, Debug)]
pub(super) struct Steps {
    pub actions: Vec<Action>,
    pub calls: Vec<Call>,
    /// What each call reads and then what it writes. Short steps would wait for lists of their own.
    pub regions: Vec<Region>,
    /// Of each input, then each output.
    pub sub_blocks: Vec<usize>,
    pub scratch_regions: usize,
    /// Those of the inputs and outputs.
    pub buffer_regions: usize,
}

/// What one or more steps do to their regions.
#[derive(Clone, Debug)]
pub(super) struct Action {
    pub transform: Transform,
    pub mode: Mode,
}

/// One step.
#[derive(Clone, Debug)]
pub(super) struct Call {
    pub action: usize,
    /// Whether most of what it reads is scratch, which earlier steps have left in cache.
    pub reads_scratch: bool,
}

impl Steps {
    pub fn new(steps: Vec<Step>, sub_blocks: Vec<usize>, scratch_regions: usize) -> Self {
        let numbers = number_actions(&steps);
        let (mut actions, mut calls, mut regions) = (Vec::new(), Vec::new(), Vec::new());
        for (Step { transform, reads, writes, mode }, action) in steps.into_iter().zip(numbers) {
            if action == actions.len() {
                actions.push(Action { transform, mode });
            }
            let scratch = reads.iter().filter(|region| matches!(region, Region::Scratch(_)));
            let reads_scratch = 2 * scratch.count() > reads.len();
            calls.push(Call { action, reads_scratch });
            regions.extend(reads.into_iter().chain(writes));
        }
        let buffer_regions = sub_blocks.iter().copied().fold(0, usize::saturating_add);
        Self { actions, calls, regions, sub_blocks, scratch_regions, buffer_regions }
    }

    /// The matrix of each step.
    pub fn transforms(&self) -> impl Iterator<Item = &Transform> {
        self.calls.iter().map(|call| &self.actions[call.action].transform)
    }
}

/// A number for each step, counting up from zero, and equal for those that do the same.
fn number_actions(steps: &[Step]) -> Vec<usize> {
    let mut seen = BTreeMap::new();
    let numbers = steps.iter().map(|step| {
        let (matrix, next) = (step.transform.matrix(), seen.len());
        let action = (matrix.inputs, matrix.outputs, step.mode as u8, matrix.coefficients);
        *seen.entry(action).or_insert(next)
    });
    numbers.collect()
}
