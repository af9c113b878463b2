//! Judging what a decoder made of harmed shards.

use std::fmt;

use super::Scenario;

/// Harmed shards, and what a decoder may make of them.
pub struct Trial<'a> {
    scenario: &'a Scenario,
    originals: Vec<Vec<u8>>,
    shards: Vec<Option<Vec<u8>>>,
    intact: Vec<usize>,
}

/// A rule that a decoder broke.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// It reported success with other bytes than the original.
    #[error(
        "wrong bytes from offset {offset}: got {found_len} bytes for {expected_len} ({scenario})"
    )]
    #[non_exhaustive]
    WrongBytes {
        /// Where they first differ, or where the shorter ends.
        offset: usize,
        /// The original's length.
        expected_len: usize,
        /// The result's length.
        found_len: usize,
        /// The [`Scenario`], as it prints.
        scenario: String,
    },
    /// It failed, although the untouched shards were enough.
    #[error("refused with {error:?}, but shards {intact:?} are intact and enough ({scenario})")]
    #[non_exhaustive]
    NeedlessRefusal {
        /// The decoder's message.
        error: String,
        /// The untouched shards.
        intact: Vec<usize>,
        /// The [`Scenario`], as it prints.
        scenario: String,
    },
}

impl Scenario {
    /// Harms `shards`, which are the input as you encoded it, in order and in any format.
    ///
    /// # Panics
    ///
    /// Unless there is one for each shard of the code.
    pub fn apply(&self, shards: Vec<Vec<u8>>) -> Trial<'_> {
        let code = self.code();
        assert_eq!(shards.len(), code.shards(), "{code} has another number of shards");
        let mut harmed: Vec<_> = shards.iter().cloned().map(Some).collect();
        for harm in &self.harms {
            harm.apply(&mut harmed, &shards);
        }
        // A harm can leave a shard as it was, as when zeros are zeroed.
        let is_intact = |&shard: &usize| harmed[shard].as_ref() == Some(&shards[shard]);
        let intact = (0..shards.len()).filter(is_intact).collect();
        Trial { scenario: self, originals: shards, shards: harmed, intact }
    }
}

impl Trial<'_> {
    /// What is left of each shard, in order. `None` is a lost one.
    pub fn shards(&self) -> &[Option<Vec<u8>>] {
        &self.shards
    }

    /// The shards that are exactly as they were, ascending.
    pub fn intact(&self) -> &[usize] {
        &self.intact
    }

    /// The shards that are lost or changed, ascending.
    pub fn harmed(&self) -> Vec<usize> {
        (0..self.shards.len()).filter(|shard| !self.intact.contains(shard)).collect()
    }

    /// Whether the intact shards alone determine the input, so that a decoder may not refuse.
    pub fn is_recoverable(&self) -> bool {
        self.scenario.code().is_decodable(&self.intact)
    }

    /// Judges an attempt to get the input back.
    ///
    /// # Errors
    ///
    /// If it gave anything but the input, or failed although the trial
    /// [is recoverable](Self::is_recoverable).
    pub fn check_decode(
        &self,
        outcome: Result<impl AsRef<[u8]>, impl fmt::Display>,
    ) -> Result<(), Violation> {
        self.check(self.scenario.input(), outcome)
    }

    /// Judges an attempt to rebuild `shard`, which must come out byte for byte as it was.
    ///
    /// # Errors
    ///
    /// As for [`check_decode`](Self::check_decode).
    ///
    /// # Panics
    ///
    /// If the code has no such shard.
    pub fn check_repair(
        &self,
        shard: usize,
        outcome: Result<impl AsRef<[u8]>, impl fmt::Display>,
    ) -> Result<(), Violation> {
        self.check(&self.originals[shard], outcome)
    }

    fn check(
        &self,
        expected: &[u8],
        outcome: Result<impl AsRef<[u8]>, impl fmt::Display>,
    ) -> Result<(), Violation> {
        match outcome.as_ref().map(AsRef::as_ref) {
            Ok(found) if found != expected => Err(Violation::WrongBytes {
                offset: found.iter().zip(expected).take_while(|(a, b)| a == b).count(),
                expected_len: expected.len(),
                found_len: found.len(),
                scenario: self.scenario.to_string(),
            }),
            Err(error) if self.is_recoverable() => Err(Violation::NeedlessRefusal {
                error: error.to_string(),
                intact: self.intact.clone(),
                scenario: self.scenario.to_string(),
            }),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Trial<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Trial").field("scenario", self.scenario).field("intact", &self.intact))
            .finish_non_exhaustive()
    }
}
