//! Encoding, decoding and `reknit_plan`: all that runs on a list with a block for each shard.

use std::mem::MaybeUninit;

use reknit::{Code, Plan};

use crate::arguments::{NewHandle, check_block_len, create, list, required};
use crate::buffers::{self, Buffer};
use crate::code::{CodeHandle, code_of};
use crate::status::{Result, Status, guard};

pub struct PlanHandle {
    code: Code,
    plan: Plan,
}

/// `blocks` must be as the header asks: n entries, each null or of `block_len` bytes.
unsafe fn run(code: &Code, plan: &Plan, blocks: *const *mut u8, block_len: usize) -> Result {
    check_block_len(code, block_len)?;
    // SAFETY: passed on from the caller.
    unsafe {
        let blocks = list(blocks, code.shards(), "blocks")?;
        let block = |&shard: &usize| Buffer::entry("blocks", blocks, shard, block_len);
        buffers::run(plan, plan.sources().iter().map(block), plan.targets().iter().map(block))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_encode(
    code: Option<&CodeHandle>,
    blocks: *const *mut u8,
    block_len: usize,
) -> Status {
    guard(|| {
        let code = code_of(code)?;
        // SAFETY: the header asks for such blocks.
        unsafe { run(code, code.encode_plan(), blocks, block_len) }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_decode(
    code: Option<&CodeHandle>,
    alive: *const usize,
    alive_count: usize,
    blocks: *const *mut u8,
    block_len: usize,
) -> Status {
    guard(|| {
        let code = code_of(code)?;
        // SAFETY: the header asks for a list of that length, and for such blocks.
        unsafe {
            run(code, &code.decode_plan(list(alive, alive_count, "alive")?)?, blocks, block_len)
        }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_plan_decode(
    code: Option<&CodeHandle>,
    alive: *const usize,
    alive_count: usize,
    plan: NewHandle<PlanHandle>,
) -> Status {
    create(plan, || {
        let code = code_of(code)?;
        // SAFETY: the header asks for a list of that length.
        let alive = unsafe { list(alive, alive_count, "alive") }?;
        Ok(PlanHandle { plan: code.decode_plan(alive)?, code: code.clone() })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_plan_rebuild(
    code: Option<&CodeHandle>,
    wanted: *const usize,
    wanted_count: usize,
    alive: *const usize,
    alive_count: usize,
    plan: NewHandle<PlanHandle>,
) -> Status {
    create(plan, || {
        let code = code_of(code)?;
        // SAFETY: the header asks for lists of those lengths.
        let (wanted, alive) =
            unsafe { (list(wanted, wanted_count, "wanted")?, list(alive, alive_count, "alive")?) };
        Ok(PlanHandle { plan: code.rebuild_plan(alive, wanted)?, code: code.clone() })
    })
}

#[unsafe(no_mangle)]
extern "C" fn reknit_plan_free(_: Option<Box<PlanHandle>>) {}

type Count<'a> = Option<&'a mut MaybeUninit<usize>>;

fn lend(shards: Option<&[usize]>, count: Count) -> *const usize {
    if let Some(count) = count {
        count.write(shards.map_or(0, <[usize]>::len));
    }
    shards.map_or(std::ptr::null(), <[usize]>::as_ptr)
}

#[unsafe(no_mangle)]
extern "C" fn reknit_plan_sources(plan: Option<&PlanHandle>, count: Count) -> *const usize {
    lend(plan.map(|handle| handle.plan.sources()), count)
}

#[unsafe(no_mangle)]
extern "C" fn reknit_plan_targets(plan: Option<&PlanHandle>, count: Count) -> *const usize {
    lend(plan.map(|handle| handle.plan.targets()), count)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_plan_run(
    plan: Option<&PlanHandle>,
    blocks: *const *mut u8,
    block_len: usize,
) -> Status {
    guard(|| {
        let PlanHandle { code, plan } = required(plan, "plan")?;
        // SAFETY: the header asks for such blocks.
        unsafe { run(code, plan, blocks, block_len) }
    })
}
