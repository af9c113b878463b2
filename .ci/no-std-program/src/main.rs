//! Encodes, decodes and repairs with every code, without `std`. It has its own panic handler, so
//! it stops compiling if any dependency brings in the standard one.

#![no_std]
#![no_main]

extern crate alloc;

use alloc::vec::Vec;
use alloc::{format, vec};
use core::ffi::c_int;
use core::panic::PanicInfo;

use reknit::{Code, Error, Kernel, ReedSolomon};

const SPECS: [&str; 7] =
    ["rs:4+2", "clay:4+2", "less:4+2", "lrc:6+3", "msr:3+3", "mbr:3+3", "hsrc:3+4"];

#[global_allocator]
static ALLOCATOR: libc_alloc::LibcAlloc = libc_alloc::LibcAlloc;

fn reed_solomon() -> Result<(), Error> {
    let code = ReedSolomon::new(2, 2)?;
    let mut shards = [*b"no s", *b"td. ", [0; 4], [0; 4]];
    let (data, parity) = shards.split_at_mut(2);
    code.encode(data, parity)?;
    shards[..2].fill([0; 4]);
    code.reconstruct(&mut shards, &[0, 1])?;
    assert_eq!(shards[..2].concat(), b"no std. ");
    Ok(())
}

fn round_trip(code: &Code) -> Result<(), Error> {
    let input: Vec<u8> = (0..5000u32).map(|i| (i * i % 251) as u8).collect();
    let block_len = code.block_len(input.len());
    let mut blocks = vec![vec![0; block_len]; code.shards()];
    code.split(&input, &mut blocks)?;
    code.encode(&mut blocks)?;

    let others: Vec<usize> = (1..code.shards()).collect();
    let repair = code.repair(&[0], &others)?;
    let mut pieces = Vec::new();
    for transfer in repair.transfers() {
        let mut piece = vec![0; transfer.piece_len(block_len)];
        transfer.plan().run(&[&blocks[transfer.helper()]], &mut [&mut piece])?;
        pieces.push(piece);
    }
    let mut rebuilt = vec![0; block_len];
    repair.plan().run(&pieces, &mut [&mut rebuilt])?;
    assert!(rebuilt == blocks[0], "{code:?} regenerated the wrong bytes");

    blocks[..2].fill(vec![0; block_len]);
    code.decode_plan(&others[1..])?.run_in_place(&mut blocks)?;
    let mut output = vec![0; input.len()];
    code.join(&blocks, &mut output)?;
    assert!(output == input, "{code:?} decoded the wrong bytes");
    Ok(())
}

fn print(line: &str) {
    // SAFETY: the pointer and the length are those of one string.
    unsafe { libc::write(libc::STDOUT_FILENO, line.as_ptr().cast(), line.len()) };
}

#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    reed_solomon().unwrap();
    for kernel in Kernel::available() {
        for spec in SPECS {
            round_trip(&spec.parse::<Code>().unwrap().with_kernel(kernel)).unwrap();
        }
        print(&format!("every code works without std on {kernel}\n"));
    }
    0
}

#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    print(&format!("{info}\n"));
    // SAFETY: it can be called at any time.
    unsafe { libc::abort() }
}

// The prebuilt `alloc` of a hosted target names these two, though nothing here unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

#[unsafe(no_mangle)]
extern "C" fn _Unwind_Resume() {}
