//! A file in memory that reads as awkwardly as a real one may.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct File {
    pub bytes: Vec<u8>,
    /// Reads stop short of this range, and fail within it.
    pub bad_sector: Range<usize>,
    pub is_pipe: bool,
    /// Every other read is interrupted, and the rest give at most this much.
    pub trickle: Option<usize>,
}

impl File {
    pub fn new(bytes: &[u8]) -> Self {
        Self { bytes: bytes.to_vec(), ..Self::default() }
    }

    pub fn open(&self) -> Handle<'_> {
        Handle { file: self, cursor: Cursor::new(&self.bytes), was_interrupted: false }
    }

    /// The bytes in `range`, if a reader can get at them.
    pub fn readable(&self, range: Range<usize>) -> Option<&[u8]> {
        let bad = &self.bad_sector;
        // A pipe cannot skip what it cannot read.
        let is_blocked = bad.start < range.end && (self.is_pipe || range.start < bad.end);
        self.bytes.get(range).filter(|_| bad.is_empty() || !is_blocked)
    }
}

pub struct Handle<'a> {
    file: &'a File,
    cursor: Cursor<&'a [u8]>,
    was_interrupted: bool,
}

impl Read for Handle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut len = buffer.len();
        if let Some(most) = self.file.trickle {
            self.was_interrupted = !self.was_interrupted;
            if self.was_interrupted {
                return Err(io::ErrorKind::Interrupted.into());
            }
            len = len.min(most);
        }
        let (position, bad) = (self.cursor.position() as usize, &self.file.bad_sector);
        if bad.contains(&position) && position < self.file.bytes.len() {
            return Err(io::Error::other("bad sector"));
        }
        if !bad.is_empty() && position < bad.start {
            len = len.min(bad.start - position);
        }
        self.cursor.read(&mut buffer[..len])
    }
}

impl Seek for Handle<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if self.file.is_pipe {
            return Err(io::ErrorKind::NotSeekable.into());
        }
        self.cursor.seek(to)
    }
}
