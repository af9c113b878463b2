//! A helper's end of a repair.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use once_cell::race::OnceBox;

use super::Code;
use super::construction::Block;
use super::layout::in_bytes;
use crate::Error;
use crate::plan::{Circuit, Plan, Value};
use crate::shard_set::ShardSet;

/// What one helper reads, computes and sends.
///
/// Each `block_len` here is a multiple of [`Code::sub_blocks`], as every block's length is.
#[derive(Clone)]
pub struct Transfer {
    code: Code,
    helper: usize,
    piece_for: Option<usize>,
    /// Runs of sub-blocks, ascending and not adjacent.
    reads: Vec<Range<usize>>,
    piece_sub_blocks: usize,
    verbatim: bool,
    plan: OnceBox<Plan>,
}

/// A helper's work as algebra.
struct Trace {
    circuit: Circuit,
    block: Block,
    piece: Block,
}

impl Trace {
    fn new(code: &Code, helper: usize, piece_for: Option<usize>) -> Self {
        let mut circuit = Circuit::new();
        let block = circuit.source(helper, code.sub_blocks());
        let piece = match piece_for.zip(code.construction.regenerating()) {
            Some((lost, family)) => family.assist(&mut circuit, helper, lost, &block),
            None => block.clone(),
        };
        circuit.target(piece_for.unwrap_or(helper), &piece);
        Self { circuit, block, piece }
    }
}

impl Transfer {
    pub(super) fn new(code: &Code, helper: usize, piece_for: Option<usize>) -> Self {
        let trace = Trace::new(code, helper, piece_for);
        let read = trace.circuit.needed(&trace.block);
        let values_read: Vec<Value> = read.iter().map(|&index| trace.block[index]).collect();
        let runs = read.chunk_by(|&before, &after| before + 1 == after);
        Self {
            code: code.clone(),
            helper,
            piece_for,
            reads: runs.map(|run| run[0]..run[0] + run.len()).collect(),
            piece_sub_blocks: trace.piece.len(),
            verbatim: values_read == trace.piece,
            plan: OnceBox::new(),
        }
    }

    /// The shard that sends.
    pub fn helper(&self) -> usize {
        self.helper
    }

    /// The lost shard that the piece is made for, or `None` if the piece is the whole block, which
    /// serves for any. A LESS piece serves for every shard in the group of this one.
    pub fn piece_for(&self) -> Option<usize> {
        self.piece_for
    }

    /// The bytes of its block that the helper needs, in order, with adjacent ranges merged.
    pub fn reads(&self, block_len: usize) -> impl Iterator<Item = Range<usize>> {
        let sub_block_len = block_len / self.code.sub_blocks();
        (self.reads.iter()).map(move |run| in_bytes(run, sub_block_len))
    }

    /// The bytes that the helper sends.
    pub fn piece_len(&self, block_len: usize) -> usize {
        block_len / self.code.sub_blocks() * self.piece_sub_blocks
    }

    /// Whether the piece is just the [`reads`](Self::reads) end to end, so that a store which can
    /// serve byte ranges can be the helper.
    pub fn is_verbatim(&self) -> bool {
        self.verbatim
    }

    /// The plan from the helper's block to its piece. It looks at no byte outside the
    /// [`reads`](Self::reads), and is built on first use.
    pub fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| {
            let trace = Trace::new(&self.code, self.helper, self.piece_for);
            Box::new(trace.circuit.compile(self.code.kernel()))
        })
    }

    pub(super) fn piece_sub_blocks(&self) -> usize {
        self.piece_sub_blocks
    }
}

impl fmt::Debug for Transfer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Transfer"))
            .field("helper", &self.helper)
            .field("piece_for", &self.piece_for)
            .field("sub_blocks_read", &self.reads)
            .finish_non_exhaustive()
    }
}

impl Code {
    /// What `helper` sends towards regenerating `lost`. It does not depend on who else helps. For
    /// Reed-Solomon, HSRC and LRC it is the whole block. For LESS that is so within the group of
    /// `lost`, so the pieces for one shard differ in size.
    ///
    /// # Errors
    ///
    /// If either shard is out of range, or they are the same.
    pub fn assist(&self, helper: usize, lost: usize) -> Result<Transfer, Error> {
        ShardSet::checked(&[helper, lost], self.shards())?;
        let family = self.construction.regenerating();
        let sends_less = family.is_some_and(|family| !family.are_mates(helper, lost));
        Ok(Transfer::new(self, helper, sends_less.then_some(lost)))
    }
}
