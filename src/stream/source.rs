//! Reading at offsets, from files and pipes alike.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

/// A pipe that fails this often in a row is taken to have ended.
const PIPE_ATTEMPTS: u8 = 2;

type SeekFn<R> = fn(&mut R, SeekFrom) -> io::Result<u64>;

/// A reader that goes anywhere if it can seek, and only forwards if not.
pub(super) struct Source<R> {
    /// Its position in the caller's list.
    pub index: usize,
    reader: R,
    access: Access<R>,
}

enum Access<R> {
    Seekable {
        seek: SeekFn<R>,
        len: u64,
        /// Unknown after an error.
        position: Option<u64>,
    },
    Pipe(Pipe),
}

impl<R: Read> Source<R> {
    /// Falls back to a pipe if the reader turns out not to seek, as a `File` may.
    pub fn seekable(index: usize, mut reader: R) -> Self
    where
        R: Seek,
    {
        let Ok(len) = retry(|| reader.seek(SeekFrom::End(0))) else {
            return Self::pipe(index, reader);
        };
        let access = Access::Seekable { seek: R::seek, len, position: Some(len) };
        Self { index, reader, access }
    }

    pub fn pipe(index: usize, reader: R) -> Self {
        Self { index, reader, access: Access::Pipe(Pipe::default()) }
    }

    /// The length, unless this is a pipe.
    pub fn len(&self) -> Option<u64> {
        match self.access {
            Access::Seekable { len, .. } => Some(len),
            Access::Pipe(_) => None,
        }
    }

    pub fn is_pipe(&self) -> bool {
        self.len().is_none()
    }

    /// Whether it is known, without reading, that the bytes stop short of `end`.
    pub fn ends_before(&self, end: u64) -> bool {
        match &self.access {
            Access::Seekable { len, .. } => *len < end,
            Access::Pipe(pipe) => pipe.ended && pipe.position < end,
        }
    }

    /// Fills as much of `buffer` as there are bytes from `offset` on.
    pub fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.access {
            Access::Seekable { len, .. } if offset >= *len => Ok(0),
            Access::Seekable { seek, position, .. } => {
                if position.take() != Some(offset) {
                    retry(|| seek(&mut self.reader, SeekFrom::Start(offset)))?;
                }
                let filled = fill(&mut self.reader, buffer)?;
                *position = offset.checked_add(filled as u64);
                Ok(filled)
            }
            Access::Pipe(pipe) => pipe.read_at(&mut self.reader, offset, buffer),
        }
    }
}

#[derive(Default)]
struct Pipe {
    position: u64,
    failures: u8,
    ended: bool,
}

impl Pipe {
    fn read_at(
        &mut self,
        reader: &mut dyn Read,
        offset: u64,
        buffer: &mut [u8],
    ) -> io::Result<usize> {
        if offset < self.position {
            return Err(ErrorKind::NotSeekable.into());
        }
        while self.position < offset && !self.ended {
            let mut skipped = [0; 8192];
            let len = (offset - self.position).min(skipped.len() as u64) as usize;
            self.read(reader, &mut skipped[..len])?;
        }
        let mut filled = 0;
        while filled < buffer.len() && !self.ended {
            filled += self.read(reader, &mut buffer[filled..])?;
        }
        Ok(filled)
    }

    fn read(&mut self, reader: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
        let result = retry(|| reader.read(buffer));
        match result {
            Ok(len) => {
                self.position += len as u64;
                self.failures = 0;
                self.ended = len == 0;
            }
            Err(_) => {
                self.failures += 1;
                self.ended = self.failures == PIPE_ATTEMPTS;
            }
        }
        result
    }
}

/// Reads until `buffer` is full or the reader ends.
pub(super) fn fill(reader: &mut dyn Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match retry(|| reader.read(&mut buffer[filled..]))? {
            0 => break,
            len => filled += len,
        }
    }
    Ok(filled)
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
