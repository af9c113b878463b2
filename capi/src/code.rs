//! `reknit_code`: making one, asking about it, and moving input into and out of its blocks.

use std::ffi::{CStr, CString, c_char};
use std::iter;

use reknit::Code;

use crate::arguments::{NewHandle, Range, check_block_len, create, list, null, required};
use crate::buffers::{Buffer, Buffers, List};
use crate::status::{Result, Status, answer, c_string, guard};

pub struct CodeHandle {
    code: Code,
    spec: CString,
    kernel: CString,
}

/// The code behind an argument called `code`.
pub fn code_of(handle: Option<&CodeHandle>) -> Result<&Code> {
    Ok(&required(handle, "code")?.code)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_code_new(spec: *const c_char, code: NewHandle<CodeHandle>) -> Status {
    create(code, || {
        if spec.is_null() {
            return Err(null("spec"));
        }
        // SAFETY: the header asks for a string.
        let spec = unsafe { CStr::from_ptr(spec) }.to_string_lossy();
        let code: Code = spec.parse().map_err(|error| Status::BAD_SPEC.because(error))?;
        let (spec, kernel) = (c_string(&code.spec().to_string()), c_string(code.kernel().name()));
        Ok(CodeHandle { code, spec, kernel })
    })
}

#[unsafe(no_mangle)]
extern "C" fn reknit_code_free(_: Option<Box<CodeHandle>>) {}

#[unsafe(no_mangle)]
extern "C" fn reknit_code_spec(code: Option<&CodeHandle>) -> *const c_char {
    answer(code, |handle| handle.spec.as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn reknit_code_kernel(code: Option<&CodeHandle>) -> *const c_char {
    answer(code, |handle| handle.kernel.as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn reknit_code_shards(code: Option<&CodeHandle>) -> usize {
    answer(code, |handle| handle.code.shards())
}

#[unsafe(no_mangle)]
extern "C" fn reknit_code_data_shards(code: Option<&CodeHandle>) -> usize {
    answer(code, |handle| handle.code.data_shards())
}

#[unsafe(no_mangle)]
extern "C" fn reknit_code_sub_blocks(code: Option<&CodeHandle>) -> usize {
    answer(code, |handle| handle.code.sub_blocks())
}

#[unsafe(no_mangle)]
extern "C" fn reknit_code_block_len(code: Option<&CodeHandle>, stripe_len: usize) -> usize {
    answer(code, |handle| handle.code.block_len(stripe_len))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_code_is_decodable(
    code: Option<&CodeHandle>,
    alive: *const usize,
    alive_count: usize,
) -> bool {
    // SAFETY: the header asks for a list of that length.
    let alive = unsafe { list(alive, alive_count, "alive") };
    answer(code, |handle| alive.is_ok_and(|alive| handle.code.is_decodable(alive)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_code_data_ranges(
    code: Option<&CodeHandle>,
    block_len: usize,
    ranges: *mut Range,
) -> Status {
    guard(|| {
        let code = code_of(code)?;
        check_block_len(code, block_len)?;
        if ranges.is_null() {
            return Err(null("ranges"));
        }
        for (index, range) in code.data_ranges(block_len).enumerate() {
            // SAFETY: there are k ranges, and the header asks for room for them.
            unsafe { ranges.add(index).write(Range::new(range.shard, range.bytes)) };
        }
        Ok(())
    })
}

/// The shards that hold input, if the code can have blocks of this length.
fn data_blocks(code: &Code, block_len: usize) -> Result<List<usize>> {
    check_block_len(code, block_len)?;
    Ok(code.data_ranges(block_len).map(|range| range.shard).collect())
}

/// A list with each of `blocks` at the place of its shard, and empty ones elsewhere.
fn in_shard_order<T: Default>(code: &Code, shards: &[usize], blocks: List<T>) -> List<T> {
    let mut all: List<T> = iter::repeat_with(T::default).take(code.shards()).collect();
    for (&shard, block) in shards.iter().zip(blocks) {
        all[shard] = block;
    }
    all
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_split(
    code: Option<&CodeHandle>,
    stripe: *const u8,
    stripe_len: usize,
    blocks: *const *mut u8,
    block_len: usize,
) -> Status {
    guard(|| {
        let code = code_of(code)?;
        let shards = data_blocks(code, block_len)?;
        let mut buffers = Buffers::default();
        // SAFETY: the header asks for n entries, and for buffers of these lengths.
        unsafe {
            let blocks = list(blocks, code.shards(), "blocks")?;
            buffers.fill(
                iter::once(Buffer::whole("stripe", stripe, stripe_len)),
                shards.iter().map(|&shard| Buffer::entry("blocks", blocks, shard, block_len)),
            )?;
        }
        Ok(code.split(buffers.inputs[0], &mut in_shard_order(code, &shards, buffers.outputs))?)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_join(
    code: Option<&CodeHandle>,
    blocks: *const *mut u8,
    block_len: usize,
    stripe: *mut u8,
    stripe_len: usize,
) -> Status {
    guard(|| {
        let code = code_of(code)?;
        let shards = data_blocks(code, block_len)?;
        let mut buffers = Buffers::default();
        // SAFETY: the header asks for n entries, and for buffers of these lengths.
        unsafe {
            let blocks = list(blocks, code.shards(), "blocks")?;
            buffers.fill(
                shards.iter().map(|&shard| Buffer::entry("blocks", blocks, shard, block_len)),
                iter::once(Buffer::whole("stripe", stripe, stripe_len)),
            )?;
        }
        Ok(code.join(&in_shard_order(code, &shards, buffers.inputs), buffers.outputs[0])?)
    })
}
