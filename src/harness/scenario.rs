//! Making scenarios.

use std::fmt;

use super::choices::{Choices, noise};
use super::harm::{Harm, Kind};
use super::specs::{DEFAULT_FAMILIES, any_spec};
use crate::{Code, Family};

/// More bytes than a scenario for the widest code can consume.
const SEEDED_CHOICES: usize = 8192;

/// A source of [`Scenario`]s. Unless told otherwise, it draws codes of every family but LESS,
/// and inputs of up to 16 KiB.
#[derive(Clone, Debug)]
pub struct Scenarios {
    threat: Threat,
    codes: Codes,
    max_input_len: usize,
}

#[derive(Clone, Debug)]
enum Codes {
    Only(Code),
    AnyOf(Vec<Family>),
}

#[derive(Clone, Copy, Debug)]
enum Threat {
    Losses,
    Damage,
}

impl Scenarios {
    /// Whole shards go missing, and the others stay as they were. For decoders without checksums.
    pub fn losses() -> Self {
        let codes = Codes::AnyOf(DEFAULT_FAMILIES.to_vec());
        Self { threat: Threat::Losses, codes, max_input_len: 16 << 10 }
    }

    /// Shards also have bits flipped and ranges zeroed, garbled, swapped or taken from another
    /// shard, and are cut off, extended or replaced by another. For layers that detect damage.
    pub fn damage() -> Self {
        Self { threat: Threat::Damage, ..Self::losses() }
    }

    /// Always uses this code.
    #[must_use]
    pub fn with_code(self, code: &Code) -> Self {
        Self { codes: Codes::Only(code.clone()), ..self }
    }

    /// Draws codes of these families. [`Family::all`] has every one that this release knows.
    ///
    /// # Panics
    ///
    /// If there are none.
    #[must_use]
    pub fn with_families(self, families: impl IntoIterator<Item = Family>) -> Self {
        let families: Vec<Family> = families.into_iter().collect();
        assert!(!families.is_empty(), "scenarios need at least one family of codes");
        Self { codes: Codes::AnyOf(families), ..self }
    }

    /// Draws inputs of up to `len` bytes. Make it several of your stripes.
    #[must_use]
    pub fn with_max_input_len(self, len: usize) -> Self {
        Self { max_input_len: len, ..self }
    }

    /// The scenario that a fuzzer's bytes describe. Any bytes will do, even none.
    pub fn generate(&self, bytes: &[u8]) -> Scenario {
        let choices = &mut Choices::new(bytes);
        let code = match &self.codes {
            Codes::Only(code) => code.clone(),
            Codes::AnyOf(families) => any_spec(choices, families).into(),
        };
        let input = any_input(choices, self.max_input_len);
        let harms = self.any_harms(choices, &code);
        Scenario { code, input, harms }
    }

    /// A random scenario that depends only on `seed`.
    pub fn seeded(&self, seed: u64) -> Scenario {
        self.generate(&noise(seed, SEEDED_CHOICES))
    }

    fn any_harms(&self, choices: &mut Choices, code: &Code) -> Vec<Harm> {
        let (parity, shards) = (code.parity_shards(), code.shards());
        // Decoders go wrong at the edge of what can be decoded, so half of the scenarios are there.
        let victims = match choices.within(0..=7) {
            0..=2 => 0..=parity,
            3..=6 => parity.saturating_sub(1)..=parity + 1,
            _ => 0..=shards,
        };
        let mut spared: Vec<usize> = (0..shards).collect();
        let mut harms = Vec::new();
        for _ in 0..choices.within(victims) {
            let shard = spared.remove(choices.within(0..=spared.len() - 1));
            match self.threat {
                Threat::Losses => harms.push(Harm { shard, kind: Kind::Lose }),
                Threat::Damage => {
                    for _ in 0..choices.one_of(&[1, 1, 2, 3]) {
                        harms.push(Harm { shard, kind: Kind::any(choices, shards) });
                    }
                }
            }
        }
        harms
    }
}

fn any_input(choices: &mut Choices, most: usize) -> Vec<u8> {
    let len = if choices.one_in(2) { choices.size(most) } else { choices.within(0..=most) };
    // Uniform input makes blocks alike, which checksums that ignore position cannot tell apart.
    if choices.one_in(16) {
        return vec![choices.one_of(&[0, 1, 0xFF]); len];
    }
    noise(choices.seed(), len)
}

/// A code, an input, and what will happen to its shards.
///
/// It prints as one line. Offsets there wrap around the shard, and ranges stop at its end.
#[derive(Clone)]
pub struct Scenario {
    code: Code,
    input: Vec<u8>,
    pub(super) harms: Vec<Harm>,
}

impl Scenario {
    /// The code to encode with. It decides which shards are enough.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The bytes to encode. They may be none.
    pub fn input(&self) -> &[u8] {
        &self.input
    }

    /// The input as reknit encodes it in one stripe of bare blocks, for testing a decoder alone.
    pub fn blocks(&self) -> Vec<Vec<u8>> {
        let code = &self.code;
        let mut blocks = vec![vec![0; code.block_len(self.input.len())]; code.shards()];
        (code.split(&self.input, &mut blocks).and_then(|()| code.encode(&mut blocks)))
            .expect("the blocks were made to fit");
        blocks
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {} bytes", self.code.spec(), self.input.len())?;
        self.harms.iter().try_for_each(|harm| write!(f, "; {harm}"))
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scenario({self})")
    }
}
