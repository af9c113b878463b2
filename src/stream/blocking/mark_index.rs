//! Which groups a reader without a header could be of. Trying each stray file against each group
//! would cost their product.
//!
//! A mark's check can be tested only against one set at a time. But the rest of a mark says either
//! that its stripe is full, or how the input ends, and other files hardly ever seem to say either.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::Read;

use super::offset_reader::OffsetReader;
use super::reader::Reader;
use crate::stream::format::{End, Header, MARK_LEN, Mark};

pub(super) struct MarkIndex(BTreeMap<Spacing, Alike>);

/// What decides where marks lie, and what those of full stripes say.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Spacing {
    second_frame: u64,
    stripe_len: usize,
}

/// The groups of one spacing.
struct Alike {
    example: Header,
    all: Vec<usize>,
    /// By the hash in their last mark.
    by_end: HashMap<u64, Vec<usize>>,
    without_end: Vec<usize>,
}

impl MarkIndex {
    pub fn new<R>(groups: &[Vec<Reader<R>>]) -> Self {
        let mut index = BTreeMap::new();
        for (group, readers) in groups.iter().enumerate() {
            let example = *readers[0].header();
            let stripe_len = example.layout.stripe_len();
            let spacing = Spacing { second_frame: example.frame_offset(1), stripe_len };
            let alike = index.entry(spacing).or_insert_with(|| Alike {
                example,
                all: Vec::new(),
                by_end: HashMap::new(),
                without_end: Vec::new(),
            });
            alike.all.push(group);
            let mut ends = readers.iter().filter_map(|reader| reader.findings.end).peekable();
            if ends.peek().is_none() {
                alike.without_end.push(group);
            }
            ends.for_each(|end| alike.by_end.entry(end.hash).or_default().push(group));
        }
        Self(index)
    }

    pub fn candidates(&self, bytes: &mut OffsetReader<impl Read>) -> BTreeSet<usize> {
        let mut groups = BTreeSet::new();
        for Alike { example, all, by_end, without_end } in self.0.values() {
            let mut has_full_stripe = false;
            for stripe in bytes.samples(example) {
                let mark = bytes.mark_bytes(example, stripe).filter(|&mark| mark != [0; MARK_LEN]);
                let Some(mark) = mark.as_ref().map(Mark::unchecked) else { continue };
                has_full_stripe |= mark.len == example.layout.stripe_len();
                if let Some(end) = End::of_mark(&example.layout, stripe, mark) {
                    groups.extend(by_end.get(&end.hash).into_iter().flatten());
                    groups.extend(without_end);
                }
            }
            if has_full_stripe {
                groups.extend(all);
            }
        }
        groups
    }
}
