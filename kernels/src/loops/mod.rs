//! The loops, each written once for every instruction set.
//!
//! Their bodies use index loops and no closures: a closure would be compiled without the
//! kernel's instructions, and constant bounds are what turns the arrays into registers.
#![allow(clippy::needless_range_loop)]

mod binary;
mod coupled;
mod dense;
pub(crate) mod dyadic;
mod factors;
mod gates;
mod lanes;
mod network;
mod pass;
mod plain;
mod routines;
mod runs;
mod spread;
mod tile;
mod unrolled;

pub(crate) use gates::{Kind, MAX_WIRES};
pub(crate) use network::{Gate, NETWORK_SCRATCH, NETWORK_STEP, Network};
pub(crate) use pass::{Loop, Pass, Routine, Store, Target, WIDEST_TILE};
pub(crate) use routines::{Abilities, RoutineId, Routines};
