//! One shard or piece being read: finding its header and its end, and fetching its frames.

use std::io::{self, Read};

use super::format::{End, HEADER_LEN, Header, MARK_LEN, Mark, Part, Place, Trailer};
use super::report::Faults;
use super::source::Source;
use super::{Error, Fault, Info, Member};

/// How many frames back from the end of a file the last mark is looked for. A longer extension only
/// puts off finding the end until the stripes are read in order.
const END_SEARCH_FRAMES: usize = 256;

/// A source whose marks can be looked at before it is known what they belong to.
pub(super) struct Marks<R> {
    pub source: Source<R>,
    /// The last mark read, since a pipe cannot give it twice.
    kept: Option<KeptMark>,
}

#[derive(Clone, Copy)]
struct KeptMark {
    offset: u64,
    bytes: [u8; MARK_LEN],
}

impl<R: Read> Marks<R> {
    fn kept_at(&self, offset: u64) -> Option<[u8; MARK_LEN]> {
        self.kept.filter(|kept| kept.offset == offset).map(|kept| kept.bytes)
    }

    fn bytes_at(&mut self, offset: u64) -> io::Result<Option<[u8; MARK_LEN]>> {
        if self.kept_at(offset).is_none() {
            let mut bytes = [0; MARK_LEN];
            if self.source.read_at(offset, &mut bytes)? == MARK_LEN {
                self.kept = Some(KeptMark { offset, bytes });
            }
        }
        Ok(self.kept_at(offset))
    }

    /// The stripes whose marks are sampled to see whose frames these are: for a pipe the first, and
    /// for a file the first few, ever sparser ones, and the last few.
    pub fn samples(&self, header: &Header) -> Vec<u64> {
        let last = self.source.len().map_or(0, |len| header.last_stripe_within(len));
        let mut stripes: Vec<u64> = (0..=last.min(15))
            .chain((4..u64::BITS).map(|power| 1 << power).take_while(|&stripe| stripe < last))
            .chain(last.saturating_sub(2)..=last)
            .collect();
        stripes.sort_unstable();
        stripes.dedup();
        stripes
    }

    /// Which sibling of `known`, if any, the mark of this stripe belongs to.
    pub fn owner(&mut self, known: &Header, stripe: u64) -> Option<usize> {
        let bytes = self.bytes_at(known.frame_offset(stripe)).ok()??;
        (0..known.layout.spec.shards()).find(|&shard| {
            let header = &Header { shard, ..*known };
            known.piece_for != Some(shard) && Place { header, stripe }.parse_mark(&bytes).is_some()
        })
    }

    fn votes_for(&mut self, header: &Header) -> usize {
        let samples = self.samples(header).into_iter();
        samples.filter(|&stripe| self.owner(header, stripe) == Some(header.shard)).count()
    }

    /// Whether every mark is this header's, as far as one that says that it is the last.
    fn all_belong_to(&mut self, header: &Header) -> bool {
        (0..)
            .map_while(|stripe| self.mark(header, stripe).ok()?)
            .any(|mark| mark.len < header.layout.stripe_len())
    }

    fn mark(&mut self, header: &Header, stripe: u64) -> io::Result<Option<Mark>> {
        let bytes = self.bytes_at(header.frame_offset(stripe))?;
        Ok(bytes.and_then(|bytes| Place { header, stripe }.parse_mark(&bytes)))
    }

    fn header_at(&mut self, offset: u64) -> Result<Header, Error> {
        let source = self.source.index;
        let mut bytes = [0; HEADER_LEN];
        let len = (self.source.read_at(offset, &mut bytes))
            .map_err(|error| Error::Read { source, error })?;
        Header::parse(&bytes[..len], source)
    }

    fn header_at_end(&mut self) -> Option<Result<Header, Error>> {
        let offset = self.source.len()?.checked_sub(HEADER_LEN as u64)?;
        (offset >= HEADER_LEN as u64).then(|| self.header_at(offset))
    }
}

/// A source that did not say what it holds.
pub(super) struct Unknown<R> {
    pub marks: Marks<R>,
    pub error: Error,
}

impl<R> Unknown<R> {
    /// Whether it might be a shard with both headers lost, as opposed to one that was refused.
    pub fn may_be_damaged(&self) -> bool {
        is_damage(&self.error)
    }
}

fn is_damage(error: &Error) -> bool {
    matches!(error, Error::NotAShard { .. } | Error::DamagedHeader { .. } | Error::Read { .. })
}

/// The fault to report when the first header had to be done without.
pub(super) fn header_fault(error: &Error) -> Fault {
    (error.io_error()).map_or(Fault::Header, |error| Fault::Unreadable(error.to_string()))
}

/// What lies where a trailer and the header's copy belong.
pub(super) struct Tail {
    pub trailer: Option<Trailer>,
    pub fault: Option<Fault>,
}

pub(super) struct Reader<R> {
    pub marks: Marks<R>,
    pub header: Header,
    /// Known from the start only if the source can seek, as is `end`.
    pub trailer: Option<Trailer>,
    pub end: Option<End>,
    /// What opening found, and any verdict that outlasts one operation.
    pub faults: Faults,
}

impl<R: Read> Reader<R> {
    pub fn open(source: Source<R>) -> Result<Self, Box<Unknown<R>>> {
        let mut marks = Marks { source, kept: None };
        let first = match marks.header_at(0) {
            Err(error) if !is_damage(&error) => return Err(Box::new(Unknown { marks, error })),
            first => first,
        };
        let error = match (first, marks.header_at_end()) {
            // One of the two is another shard's, and the frames tell which. A whole shard that was
            // written over the start of a longer one wins, though it has fewer.
            (Ok(first), Some(Ok(last)))
                if first != last
                    && marks.votes_for(&last) > marks.votes_for(&first)
                    && !marks.all_belong_to(&first) =>
            {
                return Ok(Self::new(marks, last, Some(Fault::Header)));
            }
            (Ok(first), _) => return Ok(Self::new(marks, first, None)),
            (Err(error), Some(Ok(last))) => {
                let mut reader = Self::new(marks, last, Some(header_fault(&error)));
                // Another kind of file may merely end with a shard, and must not be "repaired".
                if reader.end.is_some() || reader.marks.votes_for(&last) > 0 {
                    return Ok(reader);
                }
                marks = reader.marks;
                error
            }
            (Err(_), Some(Err(error))) if !is_damage(&error) => error,
            (Err(Error::NotAShard { .. }), Some(Err(error))) | (Err(error), _) => error,
        };
        Err(Box::new(Unknown { marks, error }))
    }

    pub fn new(marks: Marks<R>, header: Header, fault: Option<Fault>) -> Self {
        let faults = Faults(fault.into_iter().collect());
        let mut reader = Self { marks, header, trailer: None, end: None, faults };
        if let Some(len) = reader.marks.source.len() {
            reader.find_end(len);
        }
        reader
    }

    /// Read errors are passed over here: whatever needs those bytes will meet them again.
    fn find_end(&mut self, file_len: u64) {
        let header = self.header;
        let offset = file_len.saturating_sub(header.tail_len() as u64);
        self.trailer = self.tail_at(offset).ok().and_then(|tail| tail.trailer);
        if self.trailer.is_none() {
            let stripes = (0..=header.last_stripe_within(file_len)).rev();
            let latest = (stripes.take(END_SEARCH_FRAMES))
                .find_map(|stripe| Some((stripe, self.mark(stripe).ok()??)));
            self.end = latest.and_then(|(stripe, mark)| End::of_mark(&header.layout, stripe, mark));
            self.trailer = self.end.and_then(|end| self.tail(end.input_len).ok()?.trailer);
        }
        self.end = self.trailer.as_ref().map(Trailer::end).or(self.end);
    }

    pub fn member(&self) -> Member {
        Member { source: self.marks.source.index, shard: self.header.shard }
    }

    pub fn info(&self) -> Info {
        Info {
            input_len: self.end.map(|end| end.input_len),
            input_hash: self.trailer.as_ref().map(|trailer| trailer.input_hash),
            ..Info::of_header(&self.header)
        }
    }

    pub fn is_distrusted(&self) -> bool {
        self.faults.0.contains(&Fault::WrongContent)
    }

    pub fn mark(&mut self, stripe: u64) -> io::Result<Option<Mark>> {
        self.marks.mark(&self.header, stripe)
    }

    /// Reads a frame's prefix and the given part of its payload into their places in `frame`.
    /// Returns whether they were all there.
    pub fn frame(&mut self, stripe: u64, part: &Part, frame: &mut [u8]) -> io::Result<bool> {
        let offset = self.header.frame_offset(stripe);
        let mut start = 0;
        if let Some(mark) = self.marks.kept_at(offset) {
            frame[..MARK_LEN].copy_from_slice(&mark);
            start = MARK_LEN;
        }
        self.marks.kept = None;
        let prefix_len = self.header.prefix_len();
        let ranges = part.ranges(frame.len() - prefix_len);
        let mut read = |range: std::ops::Range<usize>| {
            let offset = offset.saturating_add(range.start as u64);
            let len = self.marks.source.read_at(offset, &mut frame[range.clone()])?;
            io::Result::Ok(len == range.len())
        };
        // Each read waits to see whether the next range adjoins it.
        let mut pending = start..prefix_len;
        for range in ranges {
            if prefix_len + range.start != pending.end {
                if !read(pending.clone())? {
                    return Ok(false);
                }
                pending.start = prefix_len + range.start;
            }
            pending.end = prefix_len + range.end;
        }
        read(pending)
    }

    pub fn tail(&mut self, input_len: u64) -> io::Result<Tail> {
        self.tail_at(self.header.trailer_offset(input_len))
    }

    fn tail_at(&mut self, offset: u64) -> io::Result<Tail> {
        let header = &self.header;
        let mut bytes = vec![0; Trailer::len(&header.layout)];
        let len = self.marks.source.read_at(offset, &mut bytes)?;
        // A trailer counts only where its own length puts it, so it cannot claim absent data.
        let trailer = Trailer::parse(&header.layout, &bytes[..len])
            .filter(|trailer| header.trailer_offset(trailer.input_len) == offset);
        if len < bytes.len() {
            return Ok(Tail { trailer, fault: Some(Fault::Truncated) });
        }
        // Read on its own, so that an error here does not cost the trailer.
        let mut copy = [0; HEADER_LEN];
        let fault = match self.marks.source.read_at(offset + len as u64, &mut copy) {
            Err(error) => Some(Fault::Unreadable(error.to_string())),
            Ok(..HEADER_LEN) => Some(Fault::Truncated),
            Ok(_) => (trailer.is_none() || copy != header.to_bytes()).then_some(Fault::Trailer),
        };
        Ok(Tail { trailer, fault })
    }

    pub fn is_extended(&mut self, input_len: u64) -> io::Result<bool> {
        let end = self.header.file_len(input_len).unwrap_or(u64::MAX);
        Ok(self.marks.source.read_at(end, &mut [0])? > 0)
    }
}
