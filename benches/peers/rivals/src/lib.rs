//! The libraries that reknit is measured against, and the buffers that all of them work on.
//!
//! This crate does not depend on reknit, so a change to reknit does not recompile the peers'
//! generic code.

mod arena;
pub mod clay;
pub mod erasure;
pub mod glue;
pub mod isal;
pub mod one_off;
pub mod rusty;
pub mod simd;
pub mod tape;
mod task;
pub mod xor;

pub use arena::{Arena, Layout};
pub use task::{Buffers, Matrix, Operation, Shape, Task};

/// Keeps freed memory in the process, so that the peers which allocate in each call do not also
/// pay for page faults.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only change when the allocator turns to the kernel.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 512 << 20);
    }
}

/// Makes the given number of calls to the code under test. Whatever it does once, such as
/// gathering slices, is spread over all of those calls.
pub type Batch = Box<dyn FnMut(&mut Arena, usize)>;
