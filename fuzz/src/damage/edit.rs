//! Damage that knows the format.

use std::ops::Range;

use arbitrary::Arbitrary;

use super::Written;
use crate::file::File;
use crate::format::{HEADER_LEN, MARK_LEN, Map};

const MOST_EDITS: usize = 12;

#[derive(Arbitrary, Debug)]
pub enum Edit {
    One(u8, Change),
    Every(Change),
    AllBut(u8, Change),
    Add(Origin),
    AddStray { len: u8 },
    Remove(u8),
    MoveToFront(u8),
}

#[derive(Arbitrary, Debug)]
pub enum Change {
    Flip(Spot, u8),
    Zero(Part),
    Cut(Spot),
    BadSector(Spot, u8),
    /// Takes the same part of another file.
    Take(Part, Origin),
    /// Takes a frame from any stripe of any file.
    TakeFrame {
        stripe: u8,
        origin: Origin,
        origin_stripe: u8,
    },
    Append(Origin),
    Pipe,
    Trickle(u8),
    /// Flips bits, then repairs the checksums.
    Forge(Spot, u8),
    /// Repairs the checksums over whatever earlier edits did.
    Seal,
    /// Moves all later bytes.
    Splice {
        spot: Spot,
        cut: u8,
        put: u8,
    },
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Origin {
    Today(u8),
    Stale(u8),
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Part {
    FirstHeader,
    LastHeader,
    BothHeaders,
    Trailer,
    Frame(u8),
    Mark(u8),
    Payload(u8),
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Spot {
    part: Part,
    offset: u16,
}

/// What has been made to look intact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Forged {
    Nothing,
    /// Hashes and digests are still true.
    Payloads,
    Anything,
}

/// Files after their edits.
pub struct Folder<'a> {
    pub written: &'a Written,
    pub files: Vec<File>,
    pub forged: Forged,
}

impl Edit {
    pub fn needs_stale_files(&self) -> bool {
        let origin = match self {
            Self::One(_, change) | Self::Every(change) | Self::AllBut(_, change) => match change {
                Change::Take(_, origin) | Change::TakeFrame { origin, .. } => origin,
                Change::Append(origin) => origin,
                _ => return false,
            },
            Self::Add(origin) => origin,
            _ => return false,
        };
        matches!(origin, Origin::Stale(_))
    }
}

impl<'a> Folder<'a> {
    pub fn new(written: &'a Written, files: Vec<File>, edits: &[Edit]) -> Self {
        let mut folder = Self { written, files, forged: Forged::Nothing };
        edits.iter().take(MOST_EDITS).for_each(|edit| folder.edit(edit));
        folder
    }

    fn edit(&mut self, edit: &Edit) {
        let count = self.files.len();
        let file = |choice: &u8| usize::from(*choice) % count;
        match edit {
            Edit::Add(origin) => self.files.push(File::new(origin.bytes(self.written))),
            Edit::AddStray { len } => {
                self.files.push(File::new(&crate::noise(*len, (*len).into())))
            }
            _ if count == 0 => {}
            Edit::One(choice, change) => self.change(file(choice), change),
            Edit::Every(change) => (0..count).for_each(|index| self.change(index, change)),
            Edit::AllBut(choice, change) => (0..count)
                .filter(|&index| index != file(choice))
                .for_each(|index| self.change(index, change)),
            Edit::Remove(choice) => drop(self.files.remove(file(choice))),
            Edit::MoveToFront(choice) => self.files[..=file(choice)].rotate_right(1),
        }
    }

    fn change(&mut self, index: usize, change: &Change) {
        let (file, map) = (&mut self.files[index], &self.written.map);
        match *change {
            Change::Flip(spot, mask) => spot.flip(map, &mut file.bytes, mask),
            Change::Zero(part) => {
                for range in part.ranges(map) {
                    overwrite(&mut file.bytes, range.start, &vec![0; range.len()]);
                }
            }
            Change::Cut(spot) => file.bytes.truncate(spot.offsets(map)[0]),
            Change::BadSector(spot, len) => {
                let start = spot.offsets(map)[0];
                file.bad_sector = start..start + 1 + usize::from(len);
            }
            Change::Take(part, origin) => {
                for range in part.ranges(map) {
                    overwrite(&mut file.bytes, range.start, &origin.bytes(self.written)[range]);
                }
            }
            Change::TakeFrame { stripe, origin, origin_stripe } => {
                let taken = &origin.bytes(self.written)[frame(map, origin_stripe)];
                overwrite(&mut file.bytes, frame(map, stripe).start, taken);
            }
            Change::Append(origin) => file.bytes.extend_from_slice(origin.bytes(self.written)),
            Change::Pipe => file.is_pipe = true,
            Change::Trickle(most) => file.trickle = Some(1 + usize::from(most)),
            Change::Forge(spot, mask) => {
                let was_intact = self.written.files.contains(&file.bytes);
                spot.flip(map, &mut file.bytes, mask);
                map.seal(&mut file.bytes);
                self.forged = self.forged.max(match spot.part {
                    Part::Payload(stripe)
                        if was_intact && frame(map, stripe).len() > map.prefix_len() =>
                    {
                        Forged::Payloads
                    }
                    _ => Forged::Anything,
                });
            }
            Change::Splice { spot, cut, put } => {
                let within = |offset: usize| offset.min(file.bytes.len());
                let start = spot.offsets(map)[0];
                let cut = within(start)..within(start + usize::from(cut));
                file.bytes.splice(cut, crate::noise(put, put.into()));
            }
            Change::Seal => {
                map.seal(&mut file.bytes);
                self.forged = Forged::Anything;
            }
        }
    }
}

/// Writes as much of `new` as fits.
fn overwrite(bytes: &mut [u8], start: usize, new: &[u8]) {
    let old = bytes.get_mut(start..).unwrap_or_default();
    let len = old.len().min(new.len());
    old[..len].copy_from_slice(&new[..len]);
}

fn frame(map: &Map, choice: u8) -> Range<usize> {
    map.frames[usize::from(choice) % map.frames.len()].clone()
}

impl Origin {
    fn bytes(self, written: &Written) -> &[u8] {
        let (files, choice) = match self {
            Self::Today(choice) => (&written.files, choice),
            Self::Stale(choice) => (&written.stale, choice),
        };
        &files[usize::from(choice) % files.len()]
    }
}

impl Part {
    fn ranges(self, map: &Map) -> Vec<Range<usize>> {
        let first_header = 0..HEADER_LEN;
        let start = |stripe| frame(map, stripe).start;
        vec![match self {
            Self::BothHeaders => return vec![first_header, map.last_header.clone()],
            Self::FirstHeader => first_header,
            Self::LastHeader => map.last_header.clone(),
            Self::Trailer => map.trailer.clone(),
            Self::Frame(stripe) => frame(map, stripe),
            Self::Mark(stripe) => start(stripe)..start(stripe) + MARK_LEN,
            Self::Payload(stripe) => start(stripe) + map.prefix_len()..frame(map, stripe).end,
        }]
    }
}

impl Spot {
    fn offsets(self, map: &Map) -> Vec<usize> {
        let within =
            |range: Range<usize>| range.start + usize::from(self.offset) % range.len().max(1);
        self.part.ranges(map).into_iter().map(within).collect()
    }

    fn flip(self, map: &Map, bytes: &mut [u8], mask: u8) {
        for offset in self.offsets(map) {
            bytes.get_mut(offset).into_iter().for_each(|byte| *byte ^= mask);
        }
    }
}
