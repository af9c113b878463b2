//! Every family of code, through [`reknit::Code`].
//!
//! With `REKNIT_SHORT_TESTS` set, the long sweeps are sampled.

mod arguments;
mod decoding;
mod fixture;
mod less;
mod reference;
mod repair;
mod specs;
mod stored_bytes;
mod stripes;
