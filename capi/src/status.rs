//! Statuses, their messages, and the guard that keeps panics away from C.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use reknit::{BufferError, Error};

/// `reknit_status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Status(c_int);

impl Status {
    pub const OK: Self = Self(0);
    pub const BAD_ARGUMENT: Self = Self(1);
    pub const BAD_SPEC: Self = Self(2);
    pub const BAD_LENGTH: Self = Self(3);
    pub const UNRECOVERABLE: Self = Self(4);
    pub const INTERNAL_ERROR: Self = Self(5);

    #[cold]
    pub fn because(self, cause: impl ToString) -> Failure {
        Failure { status: self, cause: cause.to_string() }
    }
}

pub struct Failure {
    status: Status,
    cause: String,
}

pub type Result<T = ()> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Buffers(BufferError::Length { .. } | BufferError::Indivisible { .. })
            | Error::StripeTooLong { .. } => Status::BAD_LENGTH,
            Error::TooFewShards { .. }
            | Error::Dependent { .. }
            | Error::Undecodable { .. }
            | Error::TooFewHelpers { .. }
            | Error::MissingHelpers { .. } => Status::UNRECOVERABLE,
            _ => Status::BAD_ARGUMENT,
        };
        status.because(error)
    }
}

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

/// Runs the body of an exported function, and records why if it fails or panics.
pub fn guard(body: impl FnOnce() -> Result) -> Status {
    // Handles are immutable, so a panic cannot leave one half changed.
    let failure = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::OK,
        Ok(Err(failure)) => failure,
        Err(panic) => Status::INTERNAL_ERROR.because(panic_message(&*panic)),
    };
    // A thread that is ending has nowhere to keep the text, and gets only the status.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&failure.cause)));
    failure.status
}

/// As [`guard`], for a function without a status, which gives zero on any failure.
pub fn answer<H, T: Default>(handle: Option<&H>, body: impl FnOnce(&H) -> T) -> T {
    let mut value = T::default();
    guard(|| {
        value = handle.map(body).unwrap_or_default();
        Ok(())
    });
    value
}

fn panic_message(panic: &(dyn Any + Send)) -> String {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    let message = formatted.or(panic.downcast_ref::<&str>().copied());
    format!("a bug in reknit: {}", message.unwrap_or("it panicked"))
}

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

#[unsafe(no_mangle)]
extern "C" fn reknit_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn reknit_status_text(status: Status) -> *const c_char {
    let text = match status {
        Status::OK => c"success",
        Status::BAD_ARGUMENT => c"bad argument",
        Status::BAD_SPEC => c"bad code spec",
        Status::BAD_LENGTH => c"bad length",
        Status::UNRECOVERABLE => c"too few shards survive",
        Status::INTERNAL_ERROR => c"a bug in reknit",
        _ => c"unknown status",
    };
    text.as_ptr()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_error() -> String {
        LAST_ERROR.with_borrow(|last| last.to_string_lossy().into_owned())
    }

    #[test]
    fn a_panic_becomes_a_status_with_its_message() {
        assert_eq!(guard(|| panic!("plain")), Status::INTERNAL_ERROR);
        assert_eq!(last_error(), "a bug in reknit: plain");

        assert_eq!(answer(Some(&7), |number| -> usize { panic!("nul \0 and {number}") }), 0);
        assert_eq!(last_error(), "a bug in reknit: nul \\0 and 7");
    }

    #[test]
    fn a_message_belongs_to_its_thread_and_outlasts_successes() {
        guard(|| Err(Status::BAD_SPEC.because("mine")));
        std::thread::spawn(|| assert_eq!(last_error(), "")).join().unwrap();
        assert_eq!(guard(|| Ok(())), Status::OK);
        assert_eq!(last_error(), "mine");
    }
}
