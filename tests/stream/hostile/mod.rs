//! A driver that does its worst to every kind of task. The fuzz target `tasks` runs it too.
//!
//! Whatever it does, a task must end, within its memory, with the exact bytes or an error. If the
//! honest sources are enough it must succeed, and without waiting for any that is silent.

mod dice;
mod node;

use std::io;
use std::ops::Range;

use reknit::Code;
use reknit::stream::{Encoder, Error, Helper, Manifest, Request, SetId, Step, Task};

pub use dice::Dice;
use node::{Node, Temper};

const SPECS: [&str; 10] = [
    "rs:4+2",
    "rs:1+1",
    "rs:3+0",
    "rs:2+5",
    "msr:3+3,d=4",
    "mbr:3+3,d=4",
    "hsrc:3+4",
    "clay:4+2",
    "lrc:4+3,groups=2",
    "less:4+2",
];

/// For plans, routes, and a search's stretch of each source.
const MEMORY_BESIDE_STRIPES: usize = 256 << 10;

/// Far more than any task here needs.
const MOST_STEPS: usize = 2_000_000;

#[derive(Clone, Debug)]
pub enum Kind {
    Decode,
    Range(Range<usize>),
    Salvage(Range<usize>),
    Verify,
    Repair(Vec<usize>),
    Assist { helper: usize, lost: usize },
    Regenerate(usize),
}

pub struct Case {
    pub kind: Kind,
    code: Code,
    input: Vec<u8>,
    shards: Vec<Vec<u8>>,
    manifest: Manifest,
    nodes: Vec<Node>,
    memory: usize,
}

fn piece(shard: &[u8], lost: usize) -> Vec<u8> {
    let mut piece = Vec::new();
    Helper::open(io::Cursor::new(shard)).unwrap().assist(lost, &mut piece).unwrap();
    piece
}

impl Case {
    pub fn new(dice: &mut Dice) -> Self {
        let code: Code = SPECS[dice.below(SPECS.len())].parse().unwrap();
        // Long inputs are what would show a task that outgrows its memory.
        let is_long = dice.one_in(24);
        let sub_block_len =
            if is_long { 1024 << (code.sub_blocks() == 1) as usize } else { 1 + dice.below(24) };
        let stripe_len = sub_block_len * code.data_sub_blocks();
        let stripes = if is_long { (1 << 20) / stripe_len } else { dice.below(9) };
        let rest = if dice.one_in(4) { 0 } else { dice.below(stripe_len) };
        let input = dice.noise(stripes * stripe_len + rest);
        let encoder = Encoder::new(&code).with_set_id(SetId::from_bytes([1; 16]));
        let encoder = encoder.with_block_len(sub_block_len * code.sub_blocks()).unwrap();
        let mut shards = vec![Vec::new(); code.shards()];
        let mut manifest = encoder.encode_slice(&input, &mut shards).unwrap().manifest;
        if dice.one_in(4) {
            manifest = Manifest::from_bytes(&shards[0][..Manifest::HEADER_LEN]).unwrap();
        }

        let n = code.shards();
        let (start, lost) = (dice.below(input.len() + 1), dice.below(n));
        let range = start..start + dice.below(input.len() - start + 1);
        let kind = match dice.below(7) {
            0 => Kind::Decode,
            1 => Kind::Range(range),
            2 => Kind::Salvage(if dice.one_in(2) { 0..input.len() } else { range }),
            3 => Kind::Verify,
            4 => Kind::Repair((0..n).filter(|&shard| shard == lost || dice.one_in(5)).collect()),
            _ if code.parity_shards() == 0 => Kind::Decode,
            5 => Kind::Assist { helper: (lost + 1 + dice.below(n - 1)) % n, lost },
            _ => Kind::Regenerate(lost),
        };
        let (mut nodes, odds) = (Vec::new(), 1 + dice.below(6));
        for (shard, bytes) in shards.iter().enumerate() {
            let copies = match kind {
                Kind::Assist { helper, .. } => usize::from(shard == helper) * (1 + dice.below(2)),
                Kind::Regenerate(lost) if shard == lost => 0,
                _ => [1, 1, 1, 1, 1, 1, 0, 2][dice.below(8)],
            };
            for _ in 0..copies {
                let bytes = if let Kind::Regenerate(lost) = kind {
                    piece(bytes, lost)
                } else {
                    bytes.clone()
                };
                nodes.push(Node::new(shard, bytes, odds, dice));
            }
        }
        let memory = dice.below(12 * n * (encoder.block_len() + 400));
        Self { kind, code, input, shards, manifest, nodes, memory }
    }

    /// Says whether the task succeeded.
    pub fn check(&self, dice: &mut Dice) -> bool {
        let room = self.input.len() + self.shards[0].len() + 4 * self.stripe_memory();
        let mut outputs = Vec::from_iter(self.shards.iter().map(|_| Vec::with_capacity(room)));
        let (mut scratch, mut outcome) = (Vec::with_capacity(room), None);
        let usage = allocation_counter::measure(|| {
            outcome = Some(self.drive(dice, &mut outputs, &mut scratch));
        });
        let allowed = self.memory + 4 * self.stripe_memory() + MEMORY_BESIDE_STRIPES;
        assert!(usage.bytes_max <= allowed as u64, "{} bytes for {allowed}", usage.bytes_max);

        let outcome = outcome.unwrap();
        match &outcome {
            Ok(task) => self.check_result(task, &outputs),
            Err(error) => {
                assert!(!self.are_honest_enough(), "refused needlessly: {error}");
                let is_named = matches!(
                    error,
                    Error::TooFewBlocks { .. }
                        | Error::Read { .. }
                        | Error::DamagedBlock { .. }
                        | Error::NoTrailer
                );
                assert!(
                    is_named && !matches!(self.kind, Kind::Verify | Kind::Salvage(_)),
                    "{error}"
                );
                for (output, expected) in outputs.iter().zip(self.expected()) {
                    assert!(expected.starts_with(output), "wrong bytes, then {error}");
                }
            }
        }
        outcome.is_ok()
    }

    fn stripe_memory(&self) -> usize {
        (self.code.shards() + self.nodes.len()) * self.manifest.block_len()
    }

    fn are_honest_enough(&self) -> bool {
        let honest = self.nodes.iter().filter(|node| node.is_honest());
        let mut shards = Vec::from_iter(honest.map(|node| node.shard));
        shards.dedup();
        match self.kind {
            Kind::Assist { .. } => !shards.is_empty(),
            Kind::Regenerate(lost) => self.code.regenerate_plan(lost, &shards).is_ok(),
            _ => self.code.is_decodable(&shards),
        }
    }

    fn start(&self, early: usize) -> Task {
        let (manifest, sources) = (&self.manifest, self.nodes[..early].iter().map(Node::source));
        let wide = |range: &Range<usize>| range.start as u64..range.end as u64;
        let task = match &self.kind {
            Kind::Decode => Task::decode(manifest, sources),
            Kind::Range(range) => Task::read_range(manifest, sources, wide(range)),
            Kind::Salvage(range) if range.len() == self.input.len() => {
                Task::salvage(manifest, sources, ..)
            }
            Kind::Salvage(range) => Task::salvage(manifest, sources, wide(range)),
            Kind::Verify => Task::verify(manifest, sources),
            Kind::Repair(shards) => Task::repair(manifest, sources, shards),
            Kind::Assist { lost, .. } => Task::assist(manifest, self.nodes[0].source(), *lost),
            Kind::Regenerate(lost) => Task::regenerate(manifest, sources, *lost),
        };
        task.unwrap().with_memory(self.memory)
    }

    fn drive(
        &self,
        dice: &mut Dice,
        outputs: &mut [Vec<u8>],
        scratch: &mut Vec<u8>,
    ) -> Result<Task, Error> {
        let mut added = match self.kind {
            Kind::Assist { .. } => 1,
            Kind::Verify => self.nodes.len(),
            _ => self.nodes.len().saturating_sub(if dice.one_in(4) { dice.below(4) } else { 0 }),
        };
        let mut task = self.start(added);
        task.expect_sources(added < self.nodes.len());
        let (mut asked, mut answered) = (Vec::<Request>::new(), None);
        let mut is_slow = vec![false; self.nodes.len()];
        for _ in 0..MOST_STEPS {
            match task.step()? {
                Step::Done => return Ok(task),
                Step::Write(output) => {
                    output
                        .slices()
                        .for_each(|slice| outputs[output.index()].extend_from_slice(slice));
                    continue;
                }
                Step::Fetch(request) => {
                    assert!(request.source() < added && !request.range().is_empty());
                    asked.push(request);
                    if !dice.one_in(4) {
                        continue;
                    }
                }
                Step::Wait => {
                    if dice.one_in(2) {
                        asked.retain(|request| task.is_wanted(request));
                    }
                    let is_silent =
                        |request: &Request| self.nodes[request.source()].temper == Temper::Silent;
                    if asked.iter().all(is_silent) {
                        if let Some(source) =
                            asked.iter().map(Request::source).find(|&s| !is_slow[s])
                        {
                            is_slow[source] = true;
                            task.set_slow(source, true);
                        } else if added < self.nodes.len() {
                            added = 1 + task.add_source(self.nodes[added].source()).unwrap();
                            task.expect_sources(added < self.nodes.len());
                        } else {
                            let source = asked.first().expect("it waits for nothing").source();
                            let must_wait =
                                matches!(self.kind, Kind::Verify) || !self.are_honest_enough();
                            assert!(
                                must_wait,
                                "it waits for source {source}, which it can do without"
                            );
                            task.give_up(source, io::ErrorKind::TimedOut.into());
                            asked.retain(|request| request.source() != source);
                        }
                        continue;
                    }
                }
            }

            let first = dice.below(asked.len());
            let mut turns = (first..asked.len()).chain(0..first);
            if let Some(turn) =
                turns.find(|&turn| self.nodes[asked[turn].source()].temper != Temper::Silent)
            {
                let request = asked.swap_remove(turn);
                self.nodes[request.source()].answer(&request, &mut task, dice, scratch);
                answered = Some(request);
            }
            let source = dice.below(added);
            match (dice.below(24), &answered) {
                (0, Some(again)) => {
                    self.nodes[again.source()].answer(again, &mut task, dice, scratch)
                }
                (1, _) => self.nodes[source].volunteer(source, &mut task, dice),
                (2, _) => {
                    is_slow[source] ^= true;
                    task.set_slow(source, is_slow[source]);
                }
                _ => {}
            }
        }
        panic!("the task does not end");
    }

    fn expected(&self) -> Vec<Vec<u8>> {
        match &self.kind {
            Kind::Decode => vec![self.input.clone()],
            Kind::Range(range) | Kind::Salvage(range) => vec![self.input[range.clone()].to_vec()],
            Kind::Verify => vec![Vec::new()],
            Kind::Repair(shards) => {
                shards.iter().map(|&shard| self.shards[shard].clone()).collect()
            }
            Kind::Assist { helper, lost } => vec![piece(&self.shards[*helper], *lost)],
            Kind::Regenerate(lost) => vec![self.shards[*lost].clone()],
        }
    }

    fn check_result(&self, task: &Task, outputs: &[Vec<u8>]) {
        let (report, mut expected) = (task.report(), self.expected());
        assert_eq!(
            report.bytes_written,
            outputs.iter().map(|output| output.len() as u64).sum::<u64>()
        );
        assert!(report.lost.is_empty() || !self.are_honest_enough(), "lost needlessly");
        for damage in &report.damaged {
            assert!(
                !self.nodes[damage.source].is_honest(),
                "an honest source is blamed: {damage:?}"
            );
        }
        match &self.kind {
            Kind::Salvage(range) if !report.lost.is_empty() => {
                // Only a salvage that never learns the input's length can end elsewhere.
                if report.input_len.is_none() {
                    let end = report.lost.ranges.last().unwrap().end;
                    assert!(outputs[0].len() == range.len() || end >= range.end as u64);
                    expected[0].resize(outputs[0].len(), 0);
                }
                for (offset, byte) in (range.start as u64..).zip(&mut expected[0]) {
                    if report.lost.ranges.iter().any(|lost| lost.contains(&offset)) {
                        *byte = 0;
                    }
                }
            }
            Kind::Verify => {
                let health = task.health().unwrap();
                assert!(health.spare_losses.is_some() || !self.are_honest_enough());
                for member in health.intact.iter().filter(|_| health.input_len.is_some()) {
                    assert!(self.nodes[member.source].is_whole(), "{member:?} passed for intact");
                }
            }
            // A helper that has lost its trailer sends zeros for it.
            Kind::Assist { .. } if outputs[0] != expected[0] && !self.are_honest_enough() => {
                let end = expected[0].len() - Manifest::HEADER_LEN;
                expected[0][end - 32 - 8 * self.code.shards()..end].fill(0);
            }
            _ => {}
        }
        assert!(outputs[..expected.len()] == expected, "wrong bytes");
    }
}
