//! The blocking driver: [`Read`](std::io::Read) and [`Write`](std::io::Write) round the core.
//!
//! It finds out what each reader holds, and then serves a [`Task`](super::Task). It has no rules
//! about damaged frames of its own.

mod driver;
mod encode;
mod find;
mod helper;
mod io;
mod mark_index;
mod marks;
mod newcomer;
mod offset_reader;
mod reader;
mod set;

pub use find::{Found, Rejected, find_sets, identify};
pub use helper::Helper;
pub use io::Stalled;
pub use newcomer::Newcomer;
pub use set::Set;
