//! The C library of the [reknit](https://docs.rs/reknit) erasure coder.
//!
//! `include/reknit.h` documents every function and what it asks of its caller; the safety comments
//! here call that "the header". The script `install` builds the library and puts it in place.
//!
//! ```c
//! reknit_code *code;
//! if (reknit_code_new("rs:10+4", &code) || reknit_encode(code, blocks, block_len))
//!     fprintf(stderr, "%s\n", reknit_last_error());
//! reknit_code_free(code);
//! ```
//!
//! Handles are plain Rust values. One that C lends arrives as `Option<&T>`, and one that it gives
//! back as `Option<Box<T>>`; both are passed as a pointer that may be null.

#[cfg(panic = "abort")]
compile_error!("the C library reports panics as errors, which takes `panic = \"unwind\"`");

mod arguments;
mod buffers;
mod code;
mod plan;
mod repair;
mod status;
mod transfer;

use std::ffi::c_char;

#[unsafe(no_mangle)]
extern "C" fn reknit_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
