//! A file that should already hold what would be written to it.

use std::io::{self, Read};

use crate::files::Handle;

pub struct Comparison {
    file: Handle,
    pub differs: bool,
}

impl Comparison {
    pub fn new(file: Handle) -> Self {
        Self { file, differs: false }
    }

    /// Compares a prefix of `bytes` with what comes next, and returns its length.
    pub fn expect(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut buffer = [0; 32 << 10];
        let most = bytes.len().min(buffer.len());
        let len = self.file.read(&mut buffer[..most])?;
        self.require(buffer[..len] == bytes[..len] && (len > 0 || most == 0))?;
        Ok(len)
    }

    pub fn finish(&mut self) -> io::Result<()> {
        let is_at_end = self.file.read(&mut [0])? == 0;
        self.require(is_at_end)
    }

    fn require(&mut self, agrees: bool) -> io::Result<()> {
        self.differs |= !agrees;
        if agrees { Ok(()) } else { Err(io::ErrorKind::InvalidData.into()) }
    }
}
