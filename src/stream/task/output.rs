//! The finished bytes that a task hands out.

use std::fmt;
use std::ops::Range;

use super::Task;

/// Bytes that are checked and waiting their turn.
#[derive(Debug)]
pub(super) enum Due {
    /// These of the front stripe's input.
    Input(Range<usize>),
    /// The front stripe's frame for the output at this position.
    Frame(usize),
    /// A header or a tail.
    Framing { output: usize, bytes: Vec<u8> },
}

/// The next bytes of one of a [`Task`]'s outputs. They are lent from its memory, so write or copy
/// them before asking it for more.
pub struct Output<'a> {
    pub(super) task: &'a Task,
    pub(super) due: Due,
}

impl Output<'_> {
    /// Which output they are for: in a repair, the shard's position in the list that was asked for.
    /// Other tasks have only output 0.
    pub fn index(&self) -> usize {
        match self.due {
            Due::Input(_) => 0,
            Due::Frame(output) | Due::Framing { output, .. } => output,
        }
    }

    /// The bytes, in order. No slice is empty.
    pub fn slices(&self) -> impl Iterator<Item = &[u8]> {
        let (window, worker) = (&self.task.window, &self.task.fetcher.worker);
        let batch = window.batches.front().and_then(Option::as_ref);
        let len = batch.and_then(|batch| batch.stripes[window.front].len).unwrap_or(0);
        let lane = move |lane: usize| batch.map(|batch| &batch.lanes[lane]);
        let (wanted, whole) = match &self.due {
            Due::Input(wanted) => (wanted.clone(), None),
            Due::Frame(output) => {
                let lane = lane(worker.goal.made()[*output]);
                (0..0, lane.map(|lane| &lane.frames(window.front)[..lane.header.frame_len(len)]))
            }
            Due::Framing { bytes, .. } => (0..0, Some(bytes.as_slice())),
        };
        let input = worker.geometry.extents(len, wanted).filter_map(move |extent| {
            Some(&lane(extent.shard)?.block(window.front)[extent.in_block])
        });
        input.chain(whole)
    }

    /// A copy of the bytes.
    pub fn to_vec(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.slices().map(<[u8]>::len).sum());
        self.slices().for_each(|slice| bytes.extend_from_slice(slice));
        bytes
    }
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("index", &self.index()).finish_non_exhaustive()
    }
}
