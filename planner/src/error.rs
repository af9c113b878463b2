//! Why a model gives no answer.

use crate::Probability;

/// Why a model gives no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside the model's domain.
    #[error("{0}")]
    Invalid(String),

    /// The request would take too long or too much memory.
    #[error("too many {what}: {requested:.0}, and the limit is {limit:.0}")]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// How many the request needs.
        requested: f64,
        /// How many are allowed.
        limit: f64,
    },

    /// Nothing that the model may choose meets the target.
    #[error("the target of {target} cannot be met: {best_case} reaches {best}")]
    Unreachable {
        /// The probability asked for.
        target: Probability,
        /// The highest that can be had.
        best: Probability,
        /// The choice that reaches `best`, in words.
        best_case: String,
    },
}

impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::new(std::io::ErrorKind::InvalidInput, error)
    }
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;

pub(crate) fn positive(what: &str, value: f64) -> Result<(), Error> {
    require!(value > 0.0 && value.is_finite(), "{what} must be above zero and finite");
    Ok(())
}

pub(crate) fn within_limit(what: &'static str, requested: f64, limit: f64) -> Result<(), Error> {
    if requested <= limit { Ok(()) } else { Err(Error::TooLarge { what, requested, limit }) }
}

/// Checks that there is at least one of something, and at most `limit`.
pub(crate) fn counted(what: &'static str, count: usize, limit: usize) -> Result<(), Error> {
    require!(count > 0, "the number of {what} must be at least 1");
    within_limit(what, count as f64, limit as f64)
}
