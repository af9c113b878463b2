//! Opening one shard or piece: finding its header and its end.

use std::io::Read;

use super::offset_reader::OffsetReader;
use crate::stream::format::{End, HEADER_LEN, Header, Trailer};
use crate::stream::report::Faults;
use crate::stream::task::Opened;
use crate::stream::{Cost, Error, Fault, Info, Manifest, Member, Source};

/// How many frames back from the end of a file the last mark is looked for. A longer extension only
/// puts off finding the end until the stripes are read in order.
const END_SEARCH_FRAMES: usize = 256;

/// A reader, and what it has been found or said to hold.
pub(super) struct Reader<R> {
    pub bytes: OffsetReader<R>,
    pub findings: Findings,
}

pub(super) struct Findings {
    pub header: Header,
    /// Known from the start only if the reader can seek, as is `end`.
    pub trailer: Option<Trailer>,
    pub end: Option<End>,
    /// Unless a manifest has spared the looking. It also keeps verdicts that outlast an operation.
    pub opened: Option<Opened>,
}

/// A reader that did not say what it holds.
pub(super) struct Unknown<R> {
    pub bytes: OffsetReader<R>,
    pub error: Error,
}

impl<R> Unknown<R> {
    /// Whether it might be a shard with both headers lost, as opposed to one that was refused.
    pub fn may_be_damaged(&self) -> bool {
        is_damage(&self.error)
    }

    /// Whether its header is yet to come.
    pub fn is_late(&self) -> bool {
        self.error.io_error().is_some_and(|error| self.bytes.is_stalled_by(error))
    }
}

impl<R: Read> Unknown<R> {
    /// Takes it for the shard or piece that its marks are of.
    pub fn recognise_as(mut self, header: Header) -> Reader<R> {
        let fault = Some(header_fault(&self.error));
        let findings =
            self.bytes.with_end(header.tail_len(), |bytes| find_end(bytes, header, fault));
        Reader { bytes: self.bytes, findings }
    }
}

fn is_damage(error: &Error) -> bool {
    matches!(error, Error::NotAShard { .. } | Error::DamagedHeader { .. } | Error::Read { .. })
}

/// The fault to report when the first header had to be done without.
fn header_fault(error: &Error) -> Fault {
    (error.io_error()).map_or(Fault::Header, |error| Fault::Unreadable(error.to_string()))
}

impl<R: Read> Reader<R> {
    /// An intact file takes two reads: its header, and its end.
    pub fn open(mut bytes: OffsetReader<R>) -> Result<Self, Box<Unknown<R>>> {
        let findings = match header_at(&mut bytes, 0) {
            Err(error) if !is_damage(&error) => Err(error),
            first => {
                let len = first.as_ref().map_or(Manifest::MAX_LEN, Header::tail_len);
                bytes.with_end(len, |bytes| weigh_headers(bytes, first))
            }
        };
        match findings {
            Ok(findings) => Ok(Self { bytes, findings }),
            Err(error) => Err(Box::new(Unknown { bytes, error })),
        }
    }

    /// As [`open`](Self::open), for a reader that cannot be done without.
    pub fn open_alone(mut bytes: OffsetReader<R>) -> Result<Self, Error> {
        loop {
            match Self::open(bytes) {
                Err(unknown) if unknown.is_late() => bytes = unknown.bytes,
                result => return result.map_err(|unknown| unknown.error),
            }
        }
    }
}

impl<R> Reader<R> {
    pub fn unread(bytes: OffsetReader<R>, header: Header) -> Self {
        Self { bytes, findings: Findings { header, trailer: None, end: None, opened: None } }
    }

    pub fn header(&self) -> &Header {
        &self.findings.header
    }

    pub fn member(&self) -> Member {
        Member { source: self.bytes.index, shard: self.header().shard }
    }

    pub fn info(&self) -> Info {
        let Findings { header, trailer, end, .. } = &self.findings;
        Info {
            input_len: end.map(|end| end.input_len),
            input_hash: trailer.as_ref().map(|trailer| trailer.input_hash),
            ..Info::of_header(header)
        }
    }

    /// What a task on the set of `manifest` is told of it.
    pub fn source(&self, manifest: &Manifest, cost: Cost) -> Source {
        let mut opened = self.findings.opened.clone();
        if let Some(opened) = &mut opened {
            opened.has_intact_tail &= self.findings.trailer == manifest.trailer;
        }
        let (len, is_sequential) = (self.bytes.len(), self.bytes.is_pipe());
        let Member { source, shard } = self.member();
        Source { shard, len, cost, is_sequential, number: Some(source), opened }
    }

    /// Leaves it out of later operations.
    pub fn distrust(&mut self) {
        self.findings.opened.get_or_insert_default().faults.add(Fault::WrongContent);
    }
}

/// What some readers of one set agree on. There is at least one.
pub(super) fn manifest_of<R>(readers: &[Reader<R>]) -> Manifest {
    let findings = || readers.iter().map(|reader| &reader.findings);
    Manifest {
        layout: readers[0].header().layout,
        trailer: Trailer::commonest(findings().filter_map(|findings| findings.trailer.as_ref())),
        end: findings().find_map(|findings| findings.end),
    }
}

/// The shards that some readers hold, each once.
pub(super) fn shards_of<R>(readers: &[Reader<R>]) -> Vec<usize> {
    let mut shards = Vec::from_iter(readers.iter().map(|reader| reader.header().shard));
    shards.sort_unstable();
    shards.dedup();
    shards
}

fn header_at(bytes: &mut OffsetReader<impl Read>, offset: u64) -> Result<Header, Error> {
    let (source, mut header) = (bytes.index, [0; HEADER_LEN]);
    let len = bytes.fill_at(offset, &mut header).map_err(|error| Error::Read { source, error })?;
    Header::parse(&header[..len], source)
}

/// Decides between the `first` header and the copy at the end.
fn weigh_headers(
    bytes: &mut OffsetReader<impl Read>,
    first: Result<Header, Error>,
) -> Result<Findings, Error> {
    let copy_at = bytes.len().filter(|&len| len >= 2 * HEADER_LEN as u64);
    match (first, copy_at.map(|len| header_at(bytes, len - HEADER_LEN as u64))) {
        // One of the two is another shard's, and the frames tell which. A whole shard that was
        // written over the start of a longer one wins, though it has fewer.
        (Ok(first), Some(Ok(last)))
            if first != last
                && bytes.votes_for(&last) > bytes.votes_for(&first)
                && !bytes.is_marked_throughout(&first) =>
        {
            Ok(find_end(bytes, last, Some(Fault::Header)))
        }
        (Ok(first), _) => Ok(find_end(bytes, first, None)),
        (Err(error), Some(Ok(last))) => {
            let findings = find_end(bytes, last, Some(header_fault(&error)));
            // Another kind of file may merely end with a shard, and must not be "repaired".
            let starts_as_one = matches!(error, Error::DamagedHeader { .. });
            let is_shard = starts_as_one || findings.end.is_some() || bytes.votes_for(&last) > 0;
            if is_shard { Ok(findings) } else { Err(error) }
        }
        (Err(_), Some(Err(error))) if !is_damage(&error) => Err(error),
        (Err(Error::NotAShard { .. }), Some(Err(error))) | (Err(error), _) => Err(error),
    }
}

/// Read errors are passed over here: whatever needs those bytes will meet them again.
fn find_end<R: Read>(
    bytes: &mut OffsetReader<R>,
    header: Header,
    fault: Option<Fault>,
) -> Findings {
    let trailer_at = |bytes: &mut OffsetReader<R>, offset: u64| {
        let mut trailer = vec![0; Trailer::len(&header.layout)];
        let len = bytes.fill_at(offset, &mut trailer).ok()?;
        header.trailer_at(offset, &trailer[..len])
    };
    let (mut trailer, mut end, mut has_intact_tail) = (None, None, false);
    if let Some(len) = bytes.len() {
        trailer = trailer_at(bytes, len.saturating_sub(header.tail_len() as u64));
        if trailer.is_some() {
            has_intact_tail =
                header_at(bytes, len - HEADER_LEN as u64).is_ok_and(|copy| copy == header);
        } else {
            let mut stripes = (0..=header.last_stripe_within(len)).rev().take(END_SEARCH_FRAMES);
            let latest = stripes.find_map(|stripe| Some((stripe, bytes.mark(&header, stripe)?)));
            end = latest.and_then(|(stripe, mark)| End::of_mark(&header.layout, stripe, mark));
            trailer = end.and_then(|end| trailer_at(bytes, header.trailer_offset(end.input_len)));
        }
    }
    let opened = Some(Opened { faults: Faults(Vec::from_iter(fault)), has_intact_tail });
    Findings { header, end: trailer.as_ref().map(Trailer::end).or(end), trailer, opened }
}
