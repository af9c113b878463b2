//! Calls on readers and writers that the standard library lacks.

use std::fmt;
use std::io::{self, ErrorKind, IoSlice, Read, Write};

/// The error with which a reader that cannot seek says that it has no bytes yet.
///
/// A [`Set`](super::Set) or [`Newcomer`](super::Newcomer) then goes on with its other readers, and
/// comes back to this one. If it cannot do without it, it asks again at once, so wait a little
/// before returning this.
///
/// ```
/// # use std::{io, sync::mpsc::{Receiver, RecvTimeoutError}, time::Duration};
/// fn next_message(queue: &Receiver<Vec<u8>>) -> io::Result<Vec<u8>> {
///     match queue.recv_timeout(Duration::from_millis(100)) {
///         Err(RecvTimeoutError::Timeout) => Err(reknit::stream::Stalled.into()),
///         message => Ok(message.unwrap_or_default()),
///     }
/// }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stalled;

impl Stalled {
    pub(super) fn is_cause_of(error: &io::Error) -> bool {
        error.get_ref().is_some_and(|cause| cause.is::<Self>())
    }
}

impl From<Stalled> for io::Error {
    fn from(stalled: Stalled) -> Self {
        Self::new(ErrorKind::WouldBlock, stalled)
    }
}

impl std::error::Error for Stalled {}

impl fmt::Display for Stalled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no bytes have come yet")
    }
}

/// Repeats a call for as long as it is interrupted.
pub(super) fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Reads until `buffer` is full or the reader ends.
pub(super) fn fill(reader: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    fill_with(buffer, |_, rest| retry(|| reader.read(rest)))
}

/// As [`fill`], where `read` is also told how much is filled.
pub(super) fn fill_with(
    buffer: &mut [u8],
    mut read: impl FnMut(usize, &mut [u8]) -> io::Result<usize>,
) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read(filled, &mut buffer[filled..])? {
            0 => break,
            len => filled += len,
        }
    }
    Ok(filled)
}

/// The first slice must not be empty.
pub(super) fn write_all_vectored(
    output: &mut dyn Write,
    mut slices: &mut [IoSlice],
) -> io::Result<()> {
    while !slices.is_empty() {
        match retry(|| output.write_vectored(slices))? {
            0 => return Err(ErrorKind::WriteZero.into()),
            len => IoSlice::advance_slices(&mut slices, len),
        }
    }
    Ok(())
}
