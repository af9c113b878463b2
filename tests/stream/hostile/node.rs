//! One source, and how it answers.

use std::io;

use reknit::stream::{Cost, Request, Source, Task};

use super::Dice;

#[derive(Clone, Copy, PartialEq)]
pub enum Temper {
    /// Gives its bytes, though late, twice, in parts or unasked.
    Truthful,
    /// One answer in so many is short, corrupt or a failure.
    Flaky(usize),
    Failing,
    Silent,
}

pub struct Node {
    pub shard: usize,
    pub temper: Temper,
    bytes: Vec<u8>,
    is_whole: bool,
    source: Source,
}

impl Node {
    /// One in `odds` is harmed, or has a bad temper.
    pub fn new(shard: usize, original: Vec<u8>, odds: usize, dice: &mut Dice) -> Self {
        let (mut bytes, mut temper) = (original.clone(), Temper::Truthful);
        for _ in 0..if dice.one_in(odds) { 1 + dice.below(2) } else { 0 } {
            let start = dice.below(bytes.len() + 1);
            let end = bytes.len().min(start + 1 + dice.below(200));
            match dice.below(9) {
                0 | 1 => temper = Temper::Flaky(1 + dice.below(8)),
                2 => temper = Temper::Failing,
                3 | 4 => temper = Temper::Silent,
                5 => bytes.truncate(start),
                6 => drop(bytes.drain(start..end)),
                7 => drop(bytes.splice(start..start, dice.noise(end - start + 1))),
                _ => bytes[start..end].iter_mut().step_by(31).for_each(|byte| *byte ^= 1),
            }
        }
        let cost = Cost::new(dice.below(3) as u32, [0, 30, 5000, u64::MAX][dice.below(4)]);
        let mut source = Source::new(shard).with_cost(cost);
        if dice.one_in(2) {
            source = source.with_len(bytes.len() as u64);
        } else if dice.one_in(12) {
            source = source.sequential();
        }
        // Nothing reads the first header of a source that cannot go back to it.
        let is_whole = bytes.get(96..) == original.get(96..);
        let temper = if bytes != original && temper == Temper::Truthful {
            Temper::Flaky(256)
        } else {
            temper
        };
        Self { shard, temper, bytes, is_whole, source }
    }

    pub fn source(&self) -> Source {
        self.source.clone()
    }

    /// Whether all after its first header is as it was written.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    pub fn is_honest(&self) -> bool {
        self.temper == Temper::Truthful
    }

    pub fn answer(
        &self,
        request: &Request,
        task: &mut Task,
        dice: &mut Dice,
        scratch: &mut Vec<u8>,
    ) {
        let within = |offset: u64| offset.min(self.bytes.len() as u64) as usize;
        let range = request.range();
        let bytes = &self.bytes[within(range.start)..within(range.end)];
        let split = dice.below(bytes.len() + 1);
        match self.temper {
            Temper::Failing => task.reply(request, Err(io::Error::other("down"))),
            Temper::Flaky(odds) if dice.one_in(odds) => match dice.below(3) {
                0 => task.reply(request, Ok(&bytes[..split.min(bytes.len().saturating_sub(2))])),
                1 => {
                    task.receive(request.source(), range.start, &bytes[..split]);
                    task.reply(request, Err(io::ErrorKind::ConnectionReset.into()));
                }
                _ => {
                    scratch.clear();
                    scratch.extend_from_slice(bytes);
                    scratch.iter_mut().skip(split).take(1).for_each(|byte| *byte ^= 0x40);
                    task.reply(request, Ok(scratch));
                }
            },
            _ if bytes.len() as u64 == range.end - range.start && dice.one_in(4) => {
                task.receive(request.source(), range.start + split as u64, &bytes[split..]);
                task.receive(request.source(), range.start, &bytes[..split]);
            }
            _ => task.reply(request, Ok(bytes)),
        }
    }

    /// Sends bytes that were not asked for.
    pub fn volunteer(&self, source: usize, task: &mut Task, dice: &mut Dice) {
        let start = dice.below(self.bytes.len() + 1);
        let len = dice.below(self.bytes.len() - start + 1);
        task.receive(source, start as u64, &self.bytes[start..][..len]);
    }
}
