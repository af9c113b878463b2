//! `reknit_repair`: the newcomer's end of a repair.

use reknit::{Code, Repair, Survivor};

use crate::arguments::{NewHandle, check_block_len, create, list, required};
use crate::buffers::{self, Buffer};
use crate::code::{CodeHandle, code_of};
use crate::status::{Status, answer, guard};
use crate::transfer::TransferHandle;

pub struct RepairHandle {
    code: Code,
    repair: Repair,
    transfers: Vec<TransferHandle>,
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_repair_new(
    code: Option<&CodeHandle>,
    lost: *const usize,
    lost_count: usize,
    alive: *const usize,
    costs: *const u32,
    alive_count: usize,
    repair: NewHandle<RepairHandle>,
) -> Status {
    create(repair, || {
        let code = code_of(code)?;
        let cost_count = if costs.is_null() { 0 } else { alive_count };
        // SAFETY: the header asks for lists of these lengths.
        let (lost, alive, costs) = unsafe {
            (
                list(lost, lost_count, "lost")?,
                list(alive, alive_count, "alive")?,
                list(costs, cost_count, "costs")?,
            )
        };
        let mut survivors: Vec<Survivor> = alive.iter().map(|&shard| shard.into()).collect();
        for (survivor, &cost) in survivors.iter_mut().zip(costs) {
            survivor.cost = cost;
        }
        let repair = code.repair(lost, &survivors)?;
        let transfers = repair.transfers().iter().cloned();
        let transfers = transfers.map(|transfer| TransferHandle::new(code, transfer)).collect();
        Ok(RepairHandle { code: code.clone(), repair, transfers })
    })
}

#[unsafe(no_mangle)]
extern "C" fn reknit_repair_free(_: Option<Box<RepairHandle>>) {}

#[unsafe(no_mangle)]
extern "C" fn reknit_repair_transfers(repair: Option<&RepairHandle>) -> usize {
    answer(repair, |handle| handle.transfers.len())
}

#[unsafe(no_mangle)]
extern "C" fn reknit_repair_transfer(
    repair: Option<&RepairHandle>,
    index: usize,
) -> Option<&TransferHandle> {
    repair?.transfers.get(index)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn reknit_regenerate(
    repair: Option<&RepairHandle>,
    pieces: *const *mut u8,
    rebuilt: *const *mut u8,
    block_len: usize,
) -> Status {
    guard(|| {
        let RepairHandle { code, repair, transfers } = required(repair, "repair")?;
        check_block_len(code, block_len)?;
        let plan = repair.plan();
        // SAFETY: the header asks for a piece for each transfer and a block for each loss.
        unsafe {
            let pieces = list(pieces, transfers.len(), "pieces")?;
            let rebuilt = list(rebuilt, plan.targets().len(), "rebuilt")?;
            let piece =
                |i: usize| Buffer::entry("pieces", pieces, i, transfers[i].piece_len(block_len));
            let block = |i| Buffer::entry("rebuilt", rebuilt, i, block_len);
            buffers::run(plan, (0..pieces.len()).map(piece), (0..rebuilt.len()).map(block))
        }
    })
}
