//! Getting a stripe's lost blocks back by the cheapest route.

use std::io::Read;

use super::Error;
use super::cache::Cache;
use super::format::{Header, Part};
use super::pass::Pass;
use crate::{Code, Repair, Survivor};

/// Finds and follows the cheapest route for each stripe.
pub(super) struct Router {
    code: Code,
    destination: Destination,
    routes: Cache<Losses, Result<Route, crate::Error>>,
    pieces: Vec<u8>,
}

/// Who wants the blocks, which decides what a route costs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Destination {
    /// One node for each. A block that is intact stays where it is.
    Newcomers,
    /// One reader for all. It is sent the intact ones anyway, so they help for nothing.
    Reader,
}

#[derive(PartialEq)]
struct Losses {
    lost: Vec<usize>,
    alive: Vec<Survivor>,
}

impl Router {
    pub fn new(code: Code, destination: Destination) -> Self {
        Self { code, destination, routes: Cache::new(), pieces: Vec::new() }
    }

    /// Brings the `wanted` blocks into memory, and returns the bytes that were sent for them.
    pub fn rebuild<R: Read>(&mut self, pass: &mut Pass<R>, wanted: &[usize]) -> Result<u64, Error> {
        let (mut lost, mut at_hand) = (Vec::new(), Vec::new());
        for &shard in wanted {
            if !pass.load(shard)? {
                lost.push(shard);
            } else if self.destination == Destination::Reader {
                at_hand.push(shard);
            }
        }
        let block_len = pass.block_len();
        let mut sent = at_hand.len() * block_len;
        let header = Header::of_shard(pass.layout, 0);
        let priced = |shard| Survivor::new(shard, u32::from(!at_hand.contains(&shard)));
        // Each round that fails has found another lost block.
        while !lost.is_empty() {
            let alive = pass.alive().into_iter().map(priced).collect();
            let make = |losses: &Losses| Route::new(&self.code, &header, losses);
            let route = self.routes.get_or_make(Losses { lost: lost.clone(), alive }, make);
            let route = route.as_ref().map_err(|cause| pass.too_few(cause.clone()))?;
            if route.load(pass)? {
                route.run(pass.blocks.all_mut(block_len), &mut self.pieces)?;
                sent += (route.repair.transfers().iter())
                    .filter(|transfer| !at_hand.contains(&transfer.helper()))
                    .map(|transfer| transfer.piece_len(block_len))
                    .sum::<usize>();
                break;
            }
        }
        Ok(sent as u64)
    }
}

struct Route {
    repair: Repair,
    /// One for each helper, though it may send several pieces.
    reads: Vec<HelperRead>,
}

struct HelperRead {
    helper: usize,
    part: Part,
}

impl Route {
    fn new(code: &Code, header: &Header, losses: &Losses) -> Result<Self, crate::Error> {
        let repair = code.repair(&losses.lost, &losses.alive)?;
        let read = |&Survivor { shard: helper, .. }: &Survivor| {
            let transfers =
                repair.transfers().iter().filter(|transfer| transfer.helper() == helper);
            // With sub-blocks of one byte, byte ranges are ranges of sub-blocks.
            let ranges = transfers.flat_map(|transfer| transfer.reads(code.sub_blocks()));
            let mut sub_blocks = ranges.flatten().peekable();
            sub_blocks.peek()?;
            Some(HelperRead { helper, part: Part::covering(header, sub_blocks) })
        };
        Ok(Self { reads: losses.alive.iter().filter_map(read).collect(), repair })
    }

    fn load<R: Read>(&self, pass: &mut Pass<R>) -> Result<bool, Error> {
        for read in &self.reads {
            if !pass.load_part(read.helper, Some(&read.part))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Plays every helper's end and then the newcomer's.
    fn run(&self, mut blocks: Vec<&mut [u8]>, pieces: &mut Vec<u8>) -> Result<(), Error> {
        let block_len = blocks[0].len();
        let (transfers, plan) = (self.repair.transfers(), self.repair.plan());
        let mut outputs: Vec<&mut [u8]> =
            plan.targets().iter().map(|&shard| std::mem::take(&mut blocks[shard])).collect();

        let made = transfers.iter().filter(|transfer| transfer.piece_for().is_some());
        pieces.resize(made.map(|transfer| transfer.piece_len(block_len)).sum(), 0);
        let mut unused = pieces.as_mut_slice();
        let mut inputs: Vec<&[u8]> = Vec::with_capacity(transfers.len());
        for transfer in transfers {
            let block = &*blocks[transfer.helper()];
            if transfer.piece_for().is_none() {
                inputs.push(block);
                continue;
            }
            let piece;
            (piece, unused) = unused.split_at_mut(transfer.piece_len(block_len));
            transfer.plan().run(&[block], &mut [&mut *piece])?;
            inputs.push(piece);
        }
        Ok(plan.run(&inputs, &mut outputs)?)
    }
}
