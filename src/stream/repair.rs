//! Rebuilding shards where all the survivors can be read.

use std::io::{Read, Write};

use super::decode::Decoder;
use super::pass::{Pass, Traffic};
use super::router::{Destination, Router};
use super::writer::{SetSealer, Writer};
use super::{Error, Report, Set};
use crate::shard_set::ShardSet;

impl<R: Read> Set<R> {
    /// Writes the named shards afresh, byte for byte as they were, one to each of `outputs`.
    ///
    /// Blocks that are intact in a damaged copy are reused. The rest are rebuilt by the cheapest
    /// route that each stripe's survivors allow, which need not be enough to decode; seekable
    /// helpers read only the ranges that it takes. If every trailer is lost, or lies at the end of
    /// a pipe, the whole input is decoded where it can be, to make a new one.
    pub fn repair(
        &mut self,
        shards: &[usize],
        outputs: &mut [impl Write],
    ) -> Result<Report, Error> {
        ShardSet::checked(shards, self.spec().shards())?;
        let code = self.code();
        let mut router = Router::new(code.clone(), Destination::Newcomers);
        // Lasts for as long as every stripe so far could be decoded.
        let mut recoder = self.trailer.is_none().then(|| Decoder::new(code));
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
                    for (shard, sealer) in sealer.shards.iter_mut().enumerate() {
                        sealer.seal_in(pass.mark(), &mut pass.blocks, shard);
                    }
                } else {
                    recoder = None;
                }
            }
            if recoder.is_none() {
                sent += router.rebuild(&mut pass, shards)?;
                for &shard in shards {
                    sealer.shards[shard].seal_in(pass.mark(), &mut pass.blocks, shard);
                }
            }
            for (&shard, writer) in shards.iter().zip(&mut writers) {
                writer.write(pass.blocks.frame(shard, pass.block_len()))?;
            }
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
    decoder.restore(pass)?;
    decoder.check_stripe(pass)?;
    let block_len = pass.block_len();
    decoder.code.encode(&mut pass.blocks.all_mut(block_len)[..decoder.code.shards()])?;
    Ok(std::mem::take(&mut decoder.sent))
}
