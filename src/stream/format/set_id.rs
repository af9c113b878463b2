//! The name of a set.

use std::fmt;
use std::str::FromStr;

use crate::stream::Error;

/// Tells the shards of one encoding from those of every other. It prints and parses as 32
/// hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId([u8; 16]);

impl SetId {
    /// A fresh id.
    ///
    /// # Panics
    ///
    /// If the operating system cannot supply random bytes. `wasm32-unknown-unknown` has none to
    /// ask, so there give each [`Encoder`](crate::stream::Encoder::with_set_id) an id of your own.
    pub fn random() -> Self {
        Self(random_bytes())
    }

    /// An id of your own, such as an object's UUID. Give each input a different one.
    pub const fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The id as it is stored.
    pub const fn to_bytes(self) -> [u8; 16] {
        self.0
    }
}

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
fn random_bytes() -> [u8; 16] {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).expect("the operating system supplies random bytes");
    bytes
}

/// Anything made up here would repeat in the next instance, and mix the shards of two inputs.
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
fn random_bytes() -> [u8; 16] {
    panic!("this target has no random bytes for a set id: call Encoder::with_set_id")
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:032x}", u128::from_be_bytes(self.0)))
    }
}

impl fmt::Debug for SetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SetId({self})")
    }
}

impl FromStr for SetId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match u128::from_str_radix(text, 16) {
            Ok(id) if text.len() == 32 && !text.starts_with('+') => Ok(Self(id.to_be_bytes())),
            _ => Err(Error::BadSetId),
        }
    }
}
