//! Rebuilding shards where all the survivors can be read.

use std::io::{Read, Write};

use super::cache::Cache;
use super::decode::Decoder;
use super::format::{Header, Part};
use super::pass::{Pass, Traffic};
use super::writer::{SetSealer, Writer};
use super::{Error, Report, Set};
use crate::shard_set::ShardSet;
use crate::{Code, Repair};

impl<R: Read> Set<R> {
    /// Writes the named shards afresh, byte for byte as they were, one to each of `outputs`.
    ///
    /// Blocks that are intact in a damaged copy are reused. The rest are rebuilt by the cheapest
    /// route that each stripe's survivors allow, which need not be enough to decode; seekable
    /// helpers read only the ranges that it takes. If every trailer is lost, the whole input is
    /// decoded to make a new one.
    pub fn repair(
        &mut self,
        shards: &[usize],
        outputs: &mut [impl Write],
    ) -> Result<Report, Error> {
        ShardSet::checked(shards, self.spec().shards())?;
        let mut router = Router::new(self.code());
        // Lasts for as long as every stripe so far could be decoded.
        let mut recoder = self.trailer.is_none().then(|| Decoder::new(router.code.clone()));
        let mut pass = self.pass()?;
        let mut writers = Writer::start_all(pass.layout, shards.iter().copied(), outputs)?;
        if shards.is_empty() {
            return Ok(pass.report(Traffic::default()));
        }
        let mut sealer = SetSealer::new(pass.layout);
        let mut sent = 0;
        for stripe in 0.. {
            pass.begin(stripe)?;
            if let Some(decoder) = &mut recoder {
                pass.load_every_copy()?;
                if decoder.code.is_decodable(&pass.alive()) {
                    sent += recode(decoder, &mut pass)?;
                    sealer.seal(pass.mark(), &mut pass.blocks);
                } else {
                    recoder = None;
                }
            }
            if recoder.is_none() {
                sent += router.rebuild(&mut pass, shards)?;
                let (mark, block_len) = (pass.mark(), pass.block_len());
                for &shard in shards {
                    sealer.shards[shard].seal(mark, pass.blocks.frame_mut(shard, block_len));
                }
            }
            writers
                .iter_mut()
                .try_for_each(|writer| writer.write_from(&pass.blocks, pass.mark()))?;
            if pass.is_last() {
                break;
            }
        }

        let stored = pass.read_trailers();
        let mut computed = None;
        if let Some(decoder) = recoder {
            decoder.check_input(stored.as_ref())?;
            computed = pass.input_len.map(|len| sealer.trailer(len, decoder.input_hash()));
        }
        let trailer = stored.or(computed).ok_or_else(|| pass.no_trailer())?;
        shards.iter().try_for_each(|&shard| sealer.shards[shard].confirm(&trailer))?;
        writers.iter_mut().try_for_each(|writer| writer.finish(Some(&trailer)))?;
        let written = writers.iter().map(|writer| writer.written).sum();
        Ok(pass.report(Traffic { written, sent }))
    }
}

/// Decodes a stripe and encodes it again, for a trailer needs every shard's digest. Returns the
/// bytes sent.
fn recode<R: Read>(decoder: &mut Decoder, pass: &mut Pass<R>) -> Result<u64, Error> {
    decoder.restore(pass, 0..usize::MAX)?;
    decoder.check_stripe(pass)?;
    let block_len = pass.block_len();
    decoder.code.encode(&mut pass.blocks.all_mut(block_len)[..decoder.code.shards()])?;
    Ok(std::mem::take(&mut decoder.sent))
}

/// Finds and follows the cheapest route for each stripe.
struct Router {
    code: Code,
    routes: Cache<Losses, Result<Route, crate::Error>>,
    pieces: Vec<u8>,
}

#[derive(PartialEq)]
struct Losses {
    lost: Vec<usize>,
    alive: Vec<usize>,
}

impl Router {
    fn new(code: Code) -> Self {
        Self { code, routes: Cache::new(), pieces: Vec::new() }
    }

    /// Brings the `wanted` blocks into memory, and returns the bytes that helpers sent for them.
    fn rebuild<R: Read>(&mut self, pass: &mut Pass<R>, wanted: &[usize]) -> Result<u64, Error> {
        let mut lost = Vec::new();
        for &shard in wanted {
            if !pass.load(shard)? {
                lost.push(shard);
            }
        }
        if lost.is_empty() {
            return Ok(0);
        }
        let header = Header::of_shard(pass.layout, 0);
        // Each round that fails has found another lost block.
        loop {
            let losses = Losses { lost: lost.clone(), alive: pass.alive() };
            let route =
                self.routes.get_or_make(losses, |losses| Route::new(&self.code, &header, losses));
            let route = route.as_ref().map_err(|cause| pass.too_few(cause.clone()))?;
            if route.load(pass)? {
                let block_len = pass.block_len();
                return route.run(pass.blocks.all_mut(block_len), &mut self.pieces);
            }
        }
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
        let read = |&helper: &usize| {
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

    /// Plays every helper's end and then the newcomer's. Returns the bytes sent between them.
    fn run(&self, mut blocks: Vec<&mut [u8]>, pieces: &mut Vec<u8>) -> Result<u64, Error> {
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
        plan.run(&inputs, &mut outputs)?;
        Ok(inputs.iter().map(|piece| piece.len() as u64).sum())
    }
}
