//! Telling by content what each reader holds, and which belong together.

use std::collections::HashMap;
use std::io::{Read, Seek};

use super::driver::Driver;
use super::mark_index::MarkIndex;
use super::offset_reader::OffsetReader;
use super::reader::{Reader, Unknown, manifest_of};
use super::set::{Set, can_decode};
use crate::stream::format::{End, Header};
use crate::stream::{Error, Info};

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
    Ok(Reader::open_alone(OffsetReader::measured(0, reader))?.info())
}

/// Sorts readers into sets by their content, reading little more than their ends.
///
/// A shard that has lost both copies of its header is still placed if its frames are recognisably
/// of a set that another reader names. A reader whose `seek` fails is read as a pipe.
///
/// A pipe that is [stalled](super::Stalled) before its header is waited for, unless the others are
/// one set that can be decoded. That set then takes it in later if it has need, and it belongs.
pub fn find_sets<R: Read + Seek>(readers: impl IntoIterator<Item = R>) -> Found<R> {
    let readers = readers.into_iter().enumerate();
    sets_among(readers.map(|(index, reader)| OffsetReader::measured(index, reader)).collect())
}

impl<R: Read> Set<R> {
    /// Opens the one set that these readers hold, passing over any that hold no shard.
    ///
    /// It refuses to choose between several sets, or between a set and shards too new to read: use
    /// [`find_sets`] for that.
    pub fn open(readers: impl IntoIterator<Item = R>) -> Result<Self, Error>
    where
        R: Seek,
    {
        Self::only(find_sets(readers))
    }

    /// As [`Set::open`], for readers that cannot seek. The set is then good for one operation,
    /// which reads all of every shard.
    pub fn open_sequential(readers: impl IntoIterator<Item = R>) -> Result<Self, Error> {
        let readers = readers.into_iter().enumerate();
        Self::only(sets_among(
            readers.map(|(index, pipe)| OffsetReader::pipe(index, pipe)).collect(),
        ))
    }

    fn only(Found { mut sets, rejected }: Found<R>) -> Result<Self, Error> {
        if sets.len() > 1 {
            if sets.iter().all(|set| set.id() == sets[0].id()) {
                return Err(Error::ReusedSetId);
            }
            return Err(Error::SeveralSets { ids: sets.iter().map(Self::id).collect() });
        }
        match (sets.pop(), likeliest_cause(rejected)) {
            (_, Some(error @ (Error::NewerVersion { .. } | Error::UnknownCode { .. }))) => {
                Err(error)
            }
            (Some(set), Some(error @ Error::Read { .. })) if !set.is_decodable() => Err(error),
            (Some(set), _) => Ok(set),
            (None, cause) => Err(cause.unwrap_or(Error::NoShards)),
        }
    }
}

fn sets_among<R: Read>(readers: Vec<OffsetReader<R>>) -> Found<R> {
    let mut sorted = Sorted::new(readers, |group| {
        group[0].header().piece_for.is_none() && can_decode(group[0].header().layout.spec, group)
    });
    let mut sets = Vec::new();
    for group in std::mem::take(&mut sorted.groups) {
        if group[0].header().piece_for.is_none() {
            let late = std::mem::take(&mut sorted.late);
            sets.push(Set::new(Driver::new(manifest_of(&group), group, late)));
            continue;
        }
        for source in group.iter().map(|reader| reader.member().source) {
            sorted.reject(source, Error::IsAPiece { source });
        }
    }
    sorted.rejected.sort_by_key(|rejected| rejected.source);
    Found { sets, rejected: sorted.rejected }
}

/// Readers in groups, each of one set's shards or of its pieces for one shard.
pub(super) struct Sorted<R> {
    /// None is empty.
    pub groups: Vec<Vec<Reader<R>>>,
    /// Pipes whose headers are yet to come.
    pub late: Vec<OffsetReader<R>>,
    pub rejected: Vec<Rejected>,
}

impl<R: Read> Sorted<R> {
    /// It waits for late pipes until the others are one group that `is_enough`.
    pub fn new(mut late: Vec<OffsetReader<R>>, is_enough: impl Fn(&[Reader<R>]) -> bool) -> Self {
        let mut groups: Vec<Vec<Reader<R>>> = Vec::new();
        let mut positions = HashMap::new();
        let mut unknowns = Vec::new();
        while !late.is_empty() && !matches!(groups.as_slice(), [only] if is_enough(only)) {
            for bytes in std::mem::take(&mut late) {
                match Reader::open(bytes) {
                    Ok(reader) => {
                        let kind = (reader.header().layout, reader.header().piece_for);
                        let position = *positions.entry(kind).or_insert(groups.len());
                        groups.resize_with(groups.len().max(position + 1), Vec::new);
                        groups[position].push(reader);
                    }
                    Err(unknown) if unknown.is_late() => late.push(unknown.bytes),
                    Err(unknown) => unknowns.push(*unknown),
                }
            }
        }
        let mut sorted = Self { groups: Vec::new(), late, rejected: Vec::new() };
        let index = MarkIndex::new(&groups);
        for mut unknown in unknowns {
            match recognise(&mut unknown, &index, &groups) {
                Some((header, group)) => groups[group].push(unknown.recognise_as(header)),
                None => sorted.reject(unknown.bytes.index, unknown.error),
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
        for end in readers.iter().filter_map(|reader| reader.findings.end) {
            if !ends.contains(&end) {
                ends.push(end);
            }
        }
        if ends.len() <= 1 {
            return self.groups.push(readers);
        }
        for end in ends {
            let same_input = readers.extract_if(.., |reader| reader.findings.end == Some(end));
            self.groups.push(same_input.collect());
        }
        for reader in readers {
            self.reject(reader.member().source, Error::ReusedSetId);
        }
    }
}

/// The header that a reader has lost, and its group, if its marks are those of a group's sibling.
fn recognise<R: Read>(
    unknown: &mut Unknown<R>,
    index: &MarkIndex,
    groups: &[Vec<Reader<R>>],
) -> Option<(Header, usize)> {
    if !unknown.may_be_damaged() {
        return None;
    }
    index.candidates(&mut unknown.bytes).into_iter().find_map(|group| {
        let known = groups[group][0].header();
        let votes = unknown.bytes.votes(known);
        let voted = (0..votes.len()).filter(|&shard| votes[shard] > 0);
        Some((known.of_sibling(voted.max_by_key(|&shard| votes[shard])?)?, group))
    })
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
