//! Checks on handles, lists and lengths from C. Errors use the header's names for them.

use std::mem::MaybeUninit;
use std::slice;

use reknit::{Code, MAX_SHARDS};

use crate::status::{Failure, Result, Status, guard};

/// Where a function stores the handle that it makes.
pub type NewHandle<'a, T> = Option<&'a mut MaybeUninit<Option<Box<T>>>>;

/// `reknit_range`.
#[repr(C)]
pub struct Range {
    shard: usize,
    offset: usize,
    len: usize,
}

impl Range {
    pub fn new(shard: usize, bytes: std::ops::Range<usize>) -> Self {
        Self { shard, offset: bytes.start, len: bytes.len() }
    }
}

#[cold]
pub fn null(name: impl std::fmt::Display) -> Failure {
    Status::BAD_ARGUMENT.because(format_args!("{name} is NULL"))
}

pub fn required<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| null(name))
}

/// The body of a function that makes a handle, which is null unless all goes well.
pub fn create<T>(handle: NewHandle<'_, T>, make: impl FnOnce() -> Result<T>) -> Status {
    guard(|| {
        let handle = required(handle, "the place for the new handle")?.write(None);
        *handle = Some(Box::new(make()?));
        Ok(())
    })
}

/// A list with at most one entry for each shard. Unless null, `first` must point to `count`
/// entries that last for `'a`.
pub unsafe fn list<'a, T>(first: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        Ok(&[])
    } else if first.is_null() {
        Err(null(name))
    } else if count > MAX_SHARDS {
        Err(Status::BAD_ARGUMENT
            .because(format_args!("{name} has {count} entries, and the most is {MAX_SHARDS}")))
    } else {
        // SAFETY: passed on from the caller.
        Ok(unsafe { slice::from_raw_parts(first, count) })
    }
}

pub fn check_block_len(code: &Code, block_len: usize) -> Result {
    let sub_blocks = code.sub_blocks();
    if block_len.is_multiple_of(sub_blocks) {
        return Ok(());
    }
    Err(Status::BAD_LENGTH.because(format_args!(
        "block_len is {block_len}, but for {} it must be a multiple of {sub_blocks}",
        code.spec()
    )))
}
