//! A kernel that touches one byte outside its buffers crashes these tests.

use reknit_kernels::Mode;

use crate::matrices::{Rows, random_bytes, run};
use crate::scope::kernels;

/// A page between two that cannot be read or written. It is never unmapped.
fn guarded_page() -> &'static mut [u8] {
    // SAFETY: a fresh mapping of three pages, of which only the accessible one is handed out.
    unsafe {
        let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        let mapping = libc::mmap(std::ptr::null_mut(), 3 * page, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(mapping, libc::MAP_FAILED);
        let middle = mapping.add(page);
        assert_eq!(libc::mprotect(middle, page, libc::PROT_READ | libc::PROT_WRITE), 0);
        std::slice::from_raw_parts_mut(middle.cast(), page)
    }
}

#[test]
fn buffers_that_start_or_end_at_a_guard_page() {
    for rows in Rows::of_every_kind() {
        let mut inputs: Vec<_> = (0..rows.inputs()).map(|_| guarded_page()).collect();
        let mut outputs: Vec<_> = (0..rows.outputs()).map(|_| guarded_page()).collect();
        let page = inputs[0].len();
        for (seed, input) in inputs.iter_mut().enumerate() {
            input.copy_from_slice(&random_bytes(seed, page));
        }
        let expected = rows.times(&inputs);
        let (overwrite, accumulate) =
            (rows.program(Mode::Overwrite), rows.program(Mode::Accumulate));
        for kernel in kernels() {
            let prepared = rows.prepared(kernel);
            for range in
                (0..=330).chain(page - 70..=page).flat_map(|len| [0..len, page - len..page])
            {
                for program in [&accumulate, &overwrite, &prepared] {
                    let outputs = outputs.iter_mut().map(|output| &mut output[range.clone()]);
                    run(program, kernel, inputs.iter().map(|input| &input[range.clone()]), outputs);
                }
                for (output, expected) in outputs.iter().zip(&expected) {
                    assert!(output[range.clone()] == expected[range.clone()], "{kernel} {range:?}");
                }
            }
        }
    }
}
