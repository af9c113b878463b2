//! Every kernel that this processor has, against a field written by someone else.

mod field;
#[cfg(unix)]
mod guard_pages;
mod matrices;
mod networks;
mod prepared;
mod programs;
mod scope;
mod sums;
mod sweeps;
