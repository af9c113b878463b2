//! Every family of code behind one interface.
//!
//! A family implements [`construction::Construction`], which does algebra on a circuit's symbolic
//! sub-blocks and never sees a byte. [`Code`] checks arguments, picks a route and compiles it.

mod census;
mod clay;
mod code;
mod construction;
mod hsrc;
mod layout;
mod less;
mod lrc;
mod mbr;
mod msr;
#[cfg(test)]
mod oracle;
mod repair;
mod route;
mod rs;
mod schedule;
mod solver;
mod spec;
mod stripe;
mod transfer;

pub use census::SetCount;
pub use code::Code;
pub use layout::DataRange;
pub use repair::Repair;
pub use schedule::{RepairStep, Survivor};
pub use spec::{Family, Spec};
pub use transfer::Transfer;

#[cfg(doctest)]
#[doc = include_str!("../../docs/codes.md")]
struct ExamplesInTheManual;
