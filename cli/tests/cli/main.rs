//! The `reknit` command, run as a user would run it.

mod bench;
#[cfg(feature = "s3")]
mod buckets;
#[cfg(unix)]
mod crashes;
mod decode;
mod encode;
mod finding;
#[cfg(unix)]
mod input;
#[cfg(feature = "s3")]
mod mock_s3;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod mounts;
mod pieces;
#[cfg(unix)]
mod places;
mod plan;
mod recovery;
mod repair;
mod sandbox;
mod sets;
mod simulate;
#[cfg(unix)]
mod stalls;
#[cfg(unix)]
mod system;
mod tables;
mod usage;
mod verify;
