//! Reading the ends of a source, once its frames are done with.

use std::collections::VecDeque;
use std::task::{Poll, ready};

use super::link::Link;
use super::source::Request;
use crate::stream::Fault;
use crate::stream::format::{HEADER_LEN, Trailer};

#[derive(Default)]
pub(super) struct Ends {
    stage: Stage,
    pub trailer: Option<Trailer>,
}

#[derive(Default, PartialEq)]
enum Stage {
    #[default]
    Header,
    Tail,
    /// After a failure that may have been in the header's copy.
    TrailerAlone,
    Done,
}

impl Ends {
    /// Reads the tail and notes its faults. A `thorough` read also checks the first header, unless
    /// the driver has, and looks past the end; that would block on a pipe that stays open.
    pub fn read(
        &mut self,
        link: &mut Link,
        input_len: u64,
        thorough: bool,
        queue: &mut VecDeque<Request>,
    ) -> Poll<()> {
        let header = link.header;
        if self.stage == Stage::Header {
            if thorough && link.source.opened.is_none() && !link.source.is_sequential {
                let probed = ready!(link.probe(0, HEADER_LEN, queue));
                if !probed.has_failed && probed.bytes != header.to_bytes() {
                    link.faults.add(Fault::Header);
                }
            }
            self.stage = Stage::Tail;
        }
        let written_at = header.trailer_offset(input_len);
        let (offset, trailer_len) = (link.shifted(written_at), Trailer::len(&header.layout));
        if self.stage == Stage::Tail {
            let probed =
                ready!(link.probe(offset, header.tail_len() + usize::from(thorough), queue));
            self.trailer = header.trailer_at(written_at, &probed.bytes);
            let copy = probed.bytes.get(trailer_len..header.tail_len());
            match copy {
                None if probed.has_failed => {}
                None => link.faults.add(Fault::Truncated),
                Some(copy) if self.trailer.is_some() && copy == header.to_bytes() => {}
                Some(_) => link.faults.add(Fault::Trailer),
            }
            if probed.bytes.len() > header.tail_len() {
                link.faults.add(Fault::Extended);
            }
            // A pipe cannot give again what it has given.
            let can_retry = probed.bytes.is_empty() || !link.source.is_sequential;
            let is_cut_off = probed.has_failed && probed.bytes.len() < trailer_len;
            self.stage = if is_cut_off && can_retry { Stage::TrailerAlone } else { Stage::Done };
        }
        if self.stage == Stage::TrailerAlone {
            let probed = ready!(link.probe(offset, trailer_len, queue));
            self.trailer = header.trailer_at(written_at, &probed.bytes);
            self.stage = Stage::Done;
        }
        Poll::Ready(())
    }
}
