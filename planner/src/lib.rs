//! Models of erasure-coded storage: what a code costs, how often data can be read or is lost, and
//! how long reads and repairs take.
//!
//! Each module is one model. Sizes are in bytes and times in seconds. Nothing here reads a file or
//! a clock, and a request that is too large to finish fails with [`Error::TooLarge`].
//!
//! ```
//! // How often can 10 of 14 shards be read, on nodes that are online 95% of the time?
//! let readable = reknit_planner::at_least(10, 14, "95%".parse()?);
//! assert_eq!(readable.to_string(), "99.9573%");
//! # Ok::<(), reknit_planner::Error>(())
//! ```

#![forbid(unsafe_code)]

mod agenda;
mod binomial;
pub mod choose;
pub mod churn;
pub mod cost;
pub mod durability;
mod error;
pub mod exchange;
mod experiment;
pub mod insert;
pub mod place;
pub mod presence;
mod probability;
pub mod repair;
pub mod retrieval;
pub mod spread;
mod survivors;

pub use binomial::at_least;
pub use error::Error;
pub use experiment::{Estimate, Experiment};
pub use probability::Probability;
