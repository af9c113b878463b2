//! The task's side of the driver, which computes and so runs on a blocking thread.

use std::io;

use bytes::Bytes;
use reknit::stream::{self, Request, Step, Task};

/// A turn ends once it has this much output, to bound the memory and let more bytes in.
const ENOUGH: usize = 1 << 20;

/// A task, with what is to go into its next turn and what came of its last.
pub(super) struct Table {
    pub task: Task,
    pub answers: Vec<Answer>,
    pub requests: Vec<Request>,
    /// For each of the task's outputs.
    pub outputs: Vec<Vec<u8>>,
}

pub(super) enum Answer {
    Bytes {
        source: usize,
        offset: u64,
        bytes: Bytes,
    },
    /// The task may ask for less, to get round a bad sector.
    Unreadable {
        request: Request,
        error: io::Error,
    },
}

#[derive(PartialEq)]
pub(super) enum Pause {
    Full,
    Wait,
    Done,
}

impl Table {
    pub fn take_turn(&mut self) -> Result<Pause, stream::Error> {
        for answer in self.answers.drain(..) {
            match answer {
                Answer::Bytes { source, offset, bytes } => {
                    self.task.receive(source, offset, &bytes)
                }
                Answer::Unreadable { request, error } => self.task.reply(&request, Err(error)),
            }
        }
        while self.outputs.iter().map(Vec::len).sum::<usize>() < ENOUGH {
            match self.task.step()? {
                Step::Fetch(request) => self.requests.push(request),
                Step::Write(output) => {
                    let bytes = &mut self.outputs[output.index()];
                    bytes.reserve(output.slices().map(<[u8]>::len).sum());
                    output.slices().for_each(|slice| bytes.extend_from_slice(slice));
                }
                Step::Wait => return Ok(Pause::Wait),
                Step::Done => return Ok(Pause::Done),
            }
        }
        Ok(Pause::Full)
    }
}
