//! The `reknit` command, run as a user would run it.

mod bench;
#[cfg(unix)]
mod crashes;
mod decode;
mod encode;
mod pieces;
mod repair;
mod sandbox;
mod sets;
#[cfg(unix)]
mod system;
mod usage;
mod verify;
