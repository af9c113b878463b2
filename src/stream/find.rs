//! Telling by content what each reader holds, and which belong together.

use std::collections::HashMap;
use std::io::{Read, Seek};

use super::format::{End, Header};
use super::reader::{Reader, Unknown, header_fault};
use super::source::Source;
use super::{Error, Info, Set};

/// What [`find_sets`] made of its readers.
#[derive(Debug)]
#[non_exhaustive]
pub struct Found<R> {
    /// The sets, in the order of their first readers.
    pub sets: Vec<Set<R>>,
    /// The readers that belong to none, in order.
    pub rejected: Vec<Rejected>,
}

/// A reader that holds no usable shard.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rejected {
    /// Its position in the list that was passed in.
    pub source: usize,
    /// Why not.
    pub error: Error,
}

/// Says what one shard or piece is, from its header or else from the copy at its end.
pub fn identify(reader: impl Read + Seek) -> Result<Info, Error> {
    match Reader::open(Source::seekable(0, reader)) {
        Ok(reader) => Ok(reader.info()),
        Err(unknown) => Err(unknown.error),
    }
}

/// Sorts readers into sets by their content, reading little more than their ends.
///
/// A shard that has lost both copies of its header is still placed if its frames are recognisably
/// of a set that another reader names. A reader whose `seek` fails is read as a pipe.
pub fn find_sets<R: Read + Seek>(readers: impl IntoIterator<Item = R>) -> Found<R> {
    let sources = readers.into_iter().enumerate();
    Sorted::new(sources.map(|(index, reader)| Source::seekable(index, reader))).into_sets()
}

/// Readers in groups, each of one set's shards or of its pieces for one shard.
pub(super) struct Sorted<R> {
    /// None is empty.
    pub groups: Vec<Vec<Reader<R>>>,
    pub rejected: Vec<Rejected>,
}

impl<R: Read> Sorted<R> {
    pub fn new(sources: impl Iterator<Item = Source<R>>) -> Self {
        let mut groups: Vec<Vec<Reader<R>>> = Vec::new();
        let mut positions = HashMap::new();
        let mut unknowns = Vec::new();
        for source in sources {
            match Reader::open(source) {
                Ok(reader) => {
                    let kind = (reader.header.layout, reader.header.piece_for);
                    let position = *positions.entry(kind).or_insert(groups.len());
                    groups.resize_with(groups.len().max(position + 1), Vec::new);
                    groups[position].push(reader);
                }
                Err(unknown) => unknowns.push(*unknown),
            }
        }
        let mut sorted = Self { groups: Vec::new(), rejected: Vec::new() };
        for mut unknown in unknowns {
            let mut candidates = groups.iter_mut();
            match candidates
                .find_map(|group| Some((recognise(&mut unknown, &group[0].header)?, group)))
            {
                Some((header, group)) => {
                    let fault = header_fault(&unknown.error);
                    group.push(Reader::new(unknown.marks, header, Some(fault)));
                }
                None => sorted.reject(unknown.marks.source.index, unknown.error),
            }
        }
        groups.into_iter().for_each(|group| sorted.add_by_input(group));
        sorted.groups.sort_by_key(|group| group[0].member().source);
        sorted.rejected.sort_by_key(|rejected| rejected.source);
        sorted
    }

    fn reject(&mut self, source: usize, error: Error) {
        self.rejected.push(Rejected { source, error });
    }

    /// Adds readers with the same set id, apart if their ends show that the id was used twice.
    fn add_by_input(&mut self, mut readers: Vec<Reader<R>>) {
        readers.sort_by_key(|reader| reader.member().source);
        let mut ends: Vec<End> = Vec::new();
        for end in readers.iter().filter_map(|reader| reader.end) {
            if !ends.contains(&end) {
                ends.push(end);
            }
        }
        if ends.len() <= 1 {
            return self.groups.push(readers);
        }
        for end in ends {
            let same_input = readers.extract_if(.., |reader| reader.end == Some(end));
            self.groups.push(same_input.collect());
        }
        for reader in readers {
            self.reject(reader.member().source, Error::ReusedSetId);
        }
    }

    pub fn into_sets(mut self) -> Found<R> {
        let mut sets = Vec::new();
        for group in std::mem::take(&mut self.groups) {
            if group[0].header.piece_for.is_none() {
                sets.push(Set::new(group));
                continue;
            }
            for source in group.iter().map(|reader| reader.member().source) {
                self.reject(source, Error::IsAPiece { source });
            }
        }
        self.rejected.sort_by_key(|rejected| rejected.source);
        Found { sets, rejected: self.rejected }
    }
}

/// The header that a reader has lost, if its marks are those of a sibling of `known`.
fn recognise<R: Read>(unknown: &mut Unknown<R>, known: &Header) -> Option<Header> {
    if !unknown.may_be_damaged() {
        return None;
    }
    let marks = &mut unknown.marks;
    let mut votes = vec![0; known.layout.spec.shards()];
    for stripe in marks.samples(known) {
        if let Some(shard) = marks.owner(known, stripe) {
            votes[shard] += 1;
        }
    }
    let shard =
        (0..votes.len()).filter(|&shard| votes[shard] > 0).max_by_key(|&shard| votes[shard])?;
    Some(Header { shard, ..*known })
}

/// The rejection that best explains why too little was found.
pub(super) fn likeliest_cause(rejected: Vec<Rejected>) -> Option<Error> {
    let errors = rejected.into_iter().map(|rejected| rejected.error);
    errors.min_by_key(|error| match error {
        Error::NewerVersion { .. } | Error::UnknownCode { .. } => 0,
        Error::Read { .. } => 1,
        Error::NotAShard { .. } => 3,
        _ => 2,
    })
}
