//! The length of a block, when each read is a request.

use reknit::Code;
use reknit::stream::Encoder;

/// A helper that sends part of a block takes two requests for each: the checksums, and the part.
/// Longer sub-blocks make for fewer, but a small range costs a whole sub-block, or two if it lies
/// across their border. Two of these are still under half a megabyte.
const SUB_BLOCK: usize = 240 << 10;
/// Four such stripes fit in a read's memory.
const LARGEST_STRIPE: usize = 28 << 20;
const PAGE: usize = 4096;

/// An encoder whose blocks suit object stores.
///
/// Codes whose helpers read whole blocks keep their usual ones, since many are fetched in one
/// request. Those whose helpers read parts get longer ones: 960 KiB for `less:10+4`, and 2 MiB for
/// `clay:10+4`.
pub fn encoder(code: &Code) -> Encoder {
    let (usual, sub_blocks) = (Encoder::new(code), code.sub_blocks());
    let reads_part = |helper: usize| {
        let transfer = code.assist(helper, 0);
        transfer.is_ok_and(|transfer| transfer.reads(sub_blocks).flatten().count() < sub_blocks)
    };
    let sub_block = SUB_BLOCK.min(LARGEST_STRIPE / (code.shards() * sub_blocks) / PAGE * PAGE);
    if !(1..code.shards()).any(reads_part) || sub_block * sub_blocks < usual.block_len() {
        return usual;
    }
    usual.clone().with_block_len(sub_block * sub_blocks).unwrap_or(usual)
}
