//! Scenarios and a checker, for testing or fuzzing your own decoder or storage layer.
//!
//! A [`Scenario`] is a code, an input, and what will happen to the shards. You encode the input
//! in any format, [`Scenario::apply`] harms the shards, and the resulting [`Trial`] judges what
//! your decoder makes of them, by two rules:
//!
//! - **No wrong bytes.** Whatever the harm, success means exactly the original.
//! - **No needless refusal.** If the untouched shards are enough, it must succeed.
//!
//! Between the two, a decoder is free to salvage damaged shards or to give up.
//!
//! ```
//! use reknit::harness::Scenarios;
//!
//! for seed in 0..50 {
//!     let scenario = Scenarios::losses().seeded(seed);
//!     let (code, len) = (scenario.code(), scenario.input().len());
//!     let trial = scenario.apply(scenario.blocks());
//!
//!     // The decoder under test.
//!     let decode = || {
//!         let blank = vec![0; code.block_len(len)];
//!         let mut blocks: Vec<Vec<u8>> =
//!             trial.shards().iter().map(|shard| shard.as_ref().unwrap_or(&blank).clone()).collect();
//!         code.decode_plan(trial.intact())?.run_in_place(&mut blocks)?;
//!         let mut output = vec![0; len];
//!         code.join(&blocks, &mut output).map(|()| output)
//!     };
//!     trial.check_decode(decode())?;
//! }
//! # Ok::<(), reknit::harness::Violation>(())
//! ```
//!
//! In a fuzz target, take the scenario from [`Scenarios::generate`] instead. The same bytes or seed
//! give the same scenario on every platform, but a later release may give another.
//!
//! This module needs the `harness` feature.

mod choices;
mod harm;
mod scenario;
mod specs;
mod trial;

pub use scenario::{Scenario, Scenarios};
pub use trial::{Trial, Violation};
