//! What a reader has no excuse for missing, worked out by comparing files with the originals.

use std::ops::Range;

use super::edit::{Folder, Forged};
use crate::file::File;
use crate::format::{HEADER_LEN, MARK_LEN, is_sealed_header};

impl Folder<'_> {
    /// For each stripe, the originals whose frame is intact in a file that is plainly theirs.
    /// After forgery there are no such promises.
    pub fn intact_by_stripe(&self) -> Vec<Vec<usize>> {
        let has_header = |file: &File| self.origin(file).is_some() && !headers(file).is_empty();
        let is_set_named = self.forged == Forged::Nothing && self.files.iter().any(has_header);
        let origins: Vec<_> = self.files.iter().map(|file| self.origin(file)).collect();
        let holders = |frame: &Range<usize>| {
            let holds = |(file, origin): (&File, &Option<usize>)| {
                origin.filter(|&origin| is_set_named && self.matches(file, origin, frame))
            };
            let mut holders: Vec<usize> =
                self.files.iter().zip(&origins).filter_map(holds).collect();
            holders.sort_unstable();
            holders.dedup();
            holders
        };
        self.written.map.frames.iter().map(holders).collect()
    }

    /// Whether `range` of a file can be read, and is as in one of the originals.
    pub fn matches(&self, file: &File, original: usize, range: &Range<usize>) -> bool {
        file.readable(range.clone()) == Some(&self.written.files[original][range.clone()])
    }

    /// The original that all of a file's intact headers and marks point to, if there is just one.
    pub fn origin(&self, file: &File) -> Option<usize> {
        let map = &self.written.map;
        let candidates = || self.written.files.iter().chain(&self.written.stale);
        let owner = |bytes: &[u8], at: usize| candidates().position(|c| c[at..].starts_with(bytes));
        let mark_owner = |frame: &Range<usize>| {
            owner(file.readable(frame.start..frame.start + MARK_LEN)?, frame.start)
        };
        // A pipe has only its first mark to be recognised by.
        let marks = if file.is_pipe { &map.frames[..1] } else { &map.frames[..] };
        let by_marks: Vec<usize> = marks.iter().filter_map(mark_owner).collect();
        let by_headers: Vec<usize> =
            headers(file).into_iter().map(|header| owner(header, 0)).collect::<Option<_>>()?;
        let origin = *by_marks.first().or(by_headers.first())?;
        let is_unanimous = by_marks.iter().chain(&by_headers).all(|&other| other == origin);
        // Another kind of file may merely end with a shard.
        let starts_right = file.readable(0..HEADER_LEN).is_some_and(is_sealed_header);
        let is_sure = is_unanimous && (starts_right || !by_marks.is_empty());
        (is_sure && origin < self.written.files.len()).then_some(origin)
    }
}

/// The intact headers at the ends of a file.
fn headers(file: &File) -> Vec<&[u8]> {
    let last =
        file.bytes.len().checked_sub(HEADER_LEN).filter(|&at| at >= HEADER_LEN && !file.is_pipe);
    let ends = [0].into_iter().chain(last).filter_map(|at| file.readable(at..at + HEADER_LEN));
    ends.filter(|bytes| is_sealed_header(bytes)).collect()
}
