//! `reknit_transfer`: a helper's end of a repair.

use std::iter;

use reknit::{Code, Error, Transfer};

use crate::arguments::{NewHandle, Range, check_block_len, create, required};
use crate::buffers::{self, Buffer, Buffers};
use crate::code::{CodeHandle, code_of};
use crate::status::{Status, answer, guard};

/// `REKNIT_WHOLE_BLOCK`.
const WHOLE_BLOCK: usize = usize::MAX;

pub struct TransferHandle {
    code: Code,
    helper: usize,
    /// `None` if the piece is the whole block.
    partial: Option<Transfer>,
}

impl TransferHandle {
    pub fn new(code: &Code, transfer: Transfer) -> Self {
        let helper = transfer.helper();
        Self { code: code.clone(), helper, partial: transfer.piece_for().map(|_| transfer) }
    }

    pub fn piece_len(&self, block_len: usize) -> usize {
        self.partial.as_ref().map_or(block_len, |transfer| transfer.piece_len(block_len))
    }
}

#[unsafe(no_mangle)]
extern "C" fn reknit_transfer_new(
    code: Option<&CodeHandle>,
    helper: usize,
    piece_for: usize,
    transfer: NewHandle<TransferHandle>,
) -> Status {
    create(transfer, || {
        let code = code_of(code)?;
        if piece_for != WHOLE_BLOCK {
            Ok(TransferHandle::new(code, code.assist(helper, piece_for)?))
        } else if helper < code.shards() {
            Ok(TransferHandle { code: code.clone(), helper, partial: None })
        } else {
            Err(Error::IndexOutOfRange { index: helper, shards: code.shards() }.into())
        }
    })
}

#[unsafe(no_mangle)]
extern "C" fn reknit_transfer_free(_: Option<Box<TransferHandle>>) {}

#[unsafe(no_mangle)]
extern "C" fn reknit_transfer_helper(transfer: Option<&TransferHandle>) -> usize {
    answer(transfer, |handle| handle.helper)
}

#[unsafe(no_mangle)]
extern "C" fn reknit_transfer_piece_for(transfer: Option<&TransferHandle>) -> usize {
    answer(transfer, |handle| {
        handle.partial.as_ref().and_then(Transfer::piece_for).unwrap_or(WHOLE_BLOCK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn reknit_transfer_piece_len(
    transfer: Option<&TransferHandle>,
    block_len: usize,
) -> usize {
    answer(transfer, |handle| handle.piece_len(block_len))
}

#[unsafe(no_mangle)]
extern "C" fn reknit_transfer_is_verbatim(transfer: Option<&TransferHandle>) -> bool {
    answer(transfer, |handle| handle.partial.as_ref().is_none_or(Transfer::is_verbatim))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_transfer_reads(
    transfer: Option<&TransferHandle>,
    block_len: usize,
    ranges: *mut Range,
    capacity: usize,
) -> usize {
    answer(transfer, |TransferHandle { helper, partial, .. }| {
        let mut count = 0;
        let mut add = |bytes| {
            if count < capacity && !ranges.is_null() {
                // SAFETY: the header asks for room for `capacity` ranges.
                unsafe { ranges.add(count).write(Range::new(*helper, bytes)) };
            }
            count += 1;
        };
        match partial {
            Some(transfer) => transfer.reads(block_len).for_each(add),
            None => add(0..block_len),
        }
        count
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_assist(
    transfer: Option<&TransferHandle>,
    block: *const u8,
    block_len: usize,
    piece: *mut u8,
    piece_len: usize,
) -> Status {
    guard(|| {
        let handle = required(transfer, "transfer")?;
        check_block_len(&handle.code, block_len)?;
        let expected = handle.piece_len(block_len);
        if piece_len != expected {
            return Err(Status::BAD_LENGTH.because(format_args!(
                "piece_len is {piece_len}, but a block of {block_len} bytes gives {expected}"
            )));
        }
        let block = iter::once(Buffer::whole("block", block, block_len));
        let piece = iter::once(Buffer::whole("piece", piece, piece_len));
        if let Some(transfer) = &handle.partial {
            // SAFETY: the header asks for buffers of these lengths.
            return unsafe { buffers::run(transfer.plan(), block, piece) };
        }
        let mut buffers = Buffers::default();
        // SAFETY: as above.
        unsafe { buffers.fill(block, piece) }?;
        buffers.outputs[0].copy_from_slice(buffers.inputs[0]);
        Ok(())
    })
}
