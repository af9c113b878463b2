//! Reading at offsets, from files and pipes alike.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::io::{Stalled, fill_with, retry};
use crate::stream::format::{HEADER_LEN, MARK_LEN};

/// A pipe that fails this often in a row is taken to have ended.
const PIPE_ATTEMPTS: u8 = 2;

/// The start of a pipe that is kept, since opening looks at it before a task does.
const PIPE_START: usize = HEADER_LEN + MARK_LEN;

/// A reader that goes anywhere if it can seek, and only forwards if not.
pub(super) struct OffsetReader<R> {
    /// Its position in the caller's list.
    pub index: usize,
    reader: R,
    access: Access<R>,
    /// Bytes that are given again without a read.
    kept: Vec<u8>,
    kept_at: u64,
}

enum Access<R> {
    Seekable {
        seek: fn(&mut R, SeekFrom) -> io::Result<u64>,
        len: Option<u64>,
        /// Unknown after an error.
        position: Option<u64>,
    },
    Pipe {
        position: u64,
        failures: u8,
    },
}

impl<R> OffsetReader<R> {
    fn new(index: usize, reader: R, access: Access<R>) -> Self {
        Self { index, reader, access, kept: Vec::new(), kept_at: 0 }
    }

    /// Falls back to a pipe if the reader turns out not to seek, as a `File` may.
    pub fn measured(index: usize, mut reader: R) -> Self
    where
        R: Seek,
    {
        let Ok(len) = retry(|| reader.seek(SeekFrom::End(0))) else {
            return Self::pipe(index, reader);
        };
        let access = Access::Seekable { seek: R::seek, len: Some(len), position: Some(len) };
        Self::new(index, reader, access)
    }

    /// Leaves the reader untouched until its bytes are wanted.
    pub fn unmeasured(index: usize, reader: R) -> Self
    where
        R: Seek,
    {
        Self::new(index, reader, Access::Seekable { seek: R::seek, len: None, position: None })
    }

    pub fn pipe(index: usize, reader: R) -> Self {
        Self::new(index, reader, Access::Pipe { position: 0, failures: 0 })
    }

    pub fn len(&self) -> Option<u64> {
        match self.access {
            Access::Seekable { len, .. } => len,
            Access::Pipe { .. } => None,
        }
    }

    pub fn is_pipe(&self) -> bool {
        matches!(self.access, Access::Pipe { .. })
    }

    /// Whether `error`, which it gave, only means that its bytes are yet to come.
    pub fn is_stalled_by(&self, error: &io::Error) -> bool {
        self.is_pipe() && Stalled::is_cause_of(error)
    }

    pub fn into_inner(self) -> R {
        self.reader
    }
}

impl<R: Read> OffsetReader<R> {
    /// Gives `look` the last `len` bytes of a file for one read, however it goes through them. If
    /// that read fails, each of its own is tried.
    pub fn with_end<T>(&mut self, len: usize, look: impl FnOnce(&mut Self) -> T) -> T {
        let Some(file_len) = self.len() else { return look(self) };
        let (start, mut bytes) = (file_len.saturating_sub(len as u64), vec![0; len]);
        let len = self.fill_at(start, &mut bytes[..(file_len - start) as usize]).unwrap_or(0);
        bytes.truncate(len);
        (self.kept, self.kept_at) = (bytes, start);
        let result = look(self);
        self.kept = Vec::new();
        result
    }

    /// Fills as much of `buffer` as there are bytes from `offset` on.
    pub fn fill_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        fill_with(buffer, |filled, rest| self.read_at(offset.saturating_add(filled as u64), rest))
    }

    /// As [`Read::read`], from `offset`.
    pub fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let skipped = offset.checked_sub(self.kept_at).and_then(|len| usize::try_from(len).ok());
        if let Some(mut kept @ [_, ..]) = skipped.and_then(|skipped| self.kept.get(skipped..)) {
            return kept.read(buffer);
        }
        match &mut self.access {
            Access::Seekable { len: Some(len), .. } if offset >= *len => Ok(0),
            Access::Seekable { seek, position, .. } => {
                if position.take() != Some(offset) {
                    retry(|| seek(&mut self.reader, SeekFrom::Start(offset)))?;
                }
                let len = retry(|| self.reader.read(buffer))?;
                *position = offset.checked_add(len as u64);
                Ok(len)
            }
            &mut Access::Pipe { position, .. } => {
                let mut ahead = offset.checked_sub(position).ok_or(ErrorKind::NotSeekable)?;
                while ahead > 0 {
                    let mut skipped = [0; 8192];
                    let len = ahead.min(skipped.len() as u64) as usize;
                    match self.read_pipe(&mut skipped[..len])? {
                        0 => return Ok(0),
                        len => ahead -= len as u64,
                    }
                }
                self.read_pipe(buffer)
            }
        }
    }

    fn read_pipe(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Access::Pipe { position, failures: failures @ ..PIPE_ATTEMPTS } = &mut self.access
        else {
            return Ok(0);
        };
        let result = retry(|| self.reader.read(buffer));
        match &result {
            Ok(0) => *failures = PIPE_ATTEMPTS,
            Ok(len) => {
                self.kept.extend_from_slice(&buffer[..(PIPE_START - self.kept.len()).min(*len)]);
                (*position, *failures) = (*position + *len as u64, 0);
            }
            Err(error) => *failures += u8::from(!Stalled::is_cause_of(error)),
        }
        result
    }
}
