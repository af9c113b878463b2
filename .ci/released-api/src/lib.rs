//! A program that uses every public item of the last release, with the types that it had then.
//! It is only type-checked. `generate.py` writes the modules; never edit them to let a change pass.
#![allow(dead_code, deprecated, unused_imports)]

mod reknit;
#[cfg(feature = "everything")]
mod reknit_harness;
mod reknit_kernels;
#[cfg(feature = "everything")]
mod reknit_planner;
#[cfg(feature = "default")]
mod reknit_stream;
