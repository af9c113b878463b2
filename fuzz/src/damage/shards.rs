//! What each operation on damaged shards may and must do.

use reknit::Kernel;
use reknit::stream::{self, Error, Health, Set};

use super::SET_ID;
use super::edit::{Folder, Forged};
use crate::file::{File, Handle};

pub struct Shards<'a> {
    folder: &'a Folder<'a>,
    input: &'a [u8],
    kernel: Kernel,
    /// At least this many more losses can be survived, if that is sure at all.
    sure_margin: Option<usize>,
}

impl<'a> Shards<'a> {
    pub fn new(folder: &'a Folder, input: &'a [u8], kernel: Kernel) -> Self {
        let mut stripes = folder.intact_by_stripe();
        stripes.dedup();
        let margins = stripes.iter().map(|intact| folder.written.code.spare_losses(intact));
        Self { folder, input, kernel, sure_margin: margins.min().flatten() }
    }

    fn open(&self) -> Result<Set<Handle<'a>>, Error> {
        let readers = || self.folder.files.iter().map(File::open);
        let sets = stream::find_sets(readers()).sets;
        assert!(sets.len() <= 1 || Set::open(readers()).is_err(), "guessed between sets");
        let set = sets.into_iter().find(|set| set.id() == SET_ID);
        set.map(|set| set.with_kernel(self.kernel)).ok_or(Error::NoShards)
    }

    fn allow(&self, error: &Error) {
        assert!(self.sure_margin.is_none(), "refused needlessly: {error}");
    }

    pub fn check_decode(&self) {
        let mut output = Vec::new();
        let outcome = self.open().and_then(|mut set| set.decode(&mut output));
        assert!(self.input.starts_with(&output), "wrong bytes, then {outcome:?}");
        match outcome {
            // A forger can pass off the first stripes, with their true hash, as all there is.
            Ok(_) if self.folder.forged == Forged::Anything => {}
            Ok(_) => assert_eq!(output.len(), self.input.len()),
            Err(error) => self.allow(&error),
        }
    }

    pub fn check_range(&self, start: u16, len: Option<u16>) {
        // Some ranges pass the end by a little.
        let start = usize::from(start) % (self.input.len() + 2);
        let end = len.map(|len| start + usize::from(len) % (self.input.len() + 3 - start));
        let mut output = Vec::new();
        let outcome = self.open().and_then(|mut set| match end {
            Some(end) => set.read_range(start as u64..end as u64, &mut output),
            None => set.read_range(start as u64.., &mut output),
        });
        // A range has only the checksums.
        if self.folder.forged != Forged::Nothing {
            return;
        }
        assert!(self.input.get(start..).unwrap_or_default().starts_with(&output), "wrong bytes");
        match (outcome, self.input.get(start..end.unwrap_or(self.input.len()))) {
            (Ok(_), Some(expected)) => assert_eq!(output.len(), expected.len()),
            // With the end lost, an empty range cannot be known to lie past it.
            (Ok(report), None) => assert!(end == Some(start) && report.input_len.is_none()),
            (Err(error), Some(_)) => self.allow(&error),
            (Err(_), None) => {}
        }
    }

    pub fn check_salvage(&self) {
        let Ok(mut set) = self.open().inspect_err(|error| self.allow(error)) else { return };
        let mut output = Vec::new();
        let outcome = set.salvage(.., &mut output);
        // Past a lost stripe, it has only the checksums.
        if self.folder.forged != Forged::Nothing {
            return;
        }
        let lost = outcome.unwrap().lost;
        assert!(lost.is_empty() || self.sure_margin.is_none(), "lost needlessly: {lost:?}");
        for offset in 0..output.len().max(self.input.len()) {
            match lost.ranges.iter().any(|range| range.contains(&(offset as u64))) {
                true => assert_eq!(output.get(offset).unwrap_or(&0), &0),
                false => assert_eq!(output.get(offset), self.input.get(offset), "at {offset}"),
            }
        }
    }

    pub fn check_verify(&self) {
        let Ok(mut set) = self.open().inspect_err(|error| self.allow(error)) else { return };
        let health = match set.verify() {
            Ok(health) => health,
            Err(error) => return assert!(self.folder.forged != Forged::Nothing, "{error}"),
        };
        if self.folder.forged == Forged::Nothing {
            self.check_health(&health);
        }
        // Only the same set remembers whom verifying has found out, and pipes cannot be read again.
        let mut output = Vec::new();
        match set.decode(&mut output) {
            Err(Error::AlreadyRead) => {}
            Ok(_) => assert!(health.lost.is_empty() || self.folder.forged != Forged::Nothing),
            Err(error) => assert_eq!(health.spare_losses, None, "{error}"),
        }
        assert!(self.input.starts_with(&output), "wrong bytes");
    }

    fn check_health(&self, health: &Health) {
        let Folder { written, files, .. } = self.folder;
        assert!(health.spare_losses >= self.sure_margin, "understated: {health:?}");
        let upper_bounds = written.map.frames.iter().map(|frame| {
            let is_held = |&shard: &usize| {
                let frame = &written.files[shard][frame.clone()];
                files.iter().any(|file| file.bytes.windows(frame.len()).any(|bytes| bytes == frame))
            };
            written.code.spare_losses(&(0..written.files.len()).filter(is_held).collect::<Vec<_>>())
        });
        // A stripe that is mended, or whose few bytes are all at hand, has none to spare.
        let upper_bound = upper_bounds.min().flatten().or(Some(0));
        assert!(health.spare_losses <= upper_bound, "overstated: {health:?}");

        for (source, file) in files.iter().enumerate() {
            let whole = file.readable(0..file.bytes.len());
            let shard = written.files.iter().position(|original| whole == Some(original));
            let member = health.intact.iter().find(|member| member.source == source);
            assert_eq!(member.map(|member| member.shard), shard, "file {source}: {health:?}");
        }
    }

    pub fn check_repair(&self, shards: &[usize]) {
        let Ok(mut set) = self.open().inspect_err(|error| self.allow(error)) else { return };
        let mut outputs = vec![Vec::new(); shards.len()];
        let outcome = set.repair(shards, &mut outputs);
        // Digests are in the trailer. Without one, forged padding goes unseen.
        let is_checked = match self.folder.forged {
            Forged::Nothing => true,
            Forged::Payloads => set.input_hash().is_some(),
            Forged::Anything => false,
        };
        for (&shard, output) in shards.iter().zip(&outputs).filter(|_| is_checked) {
            let original = &self.folder.written.files[shard];
            match &outcome {
                Ok(_) => assert!(output == original, "shard {shard} was rebuilt wrongly"),
                Err(error) => assert!(output.len() < original.len(), "looks whole after: {error}"),
            }
        }
        outcome.err().iter().for_each(|error| self.allow(error));
    }
}
