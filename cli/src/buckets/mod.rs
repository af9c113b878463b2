//! S3 buckets, through reknit-store. The rest of the command blocks, so each call here waits for
//! its future. No thread is started until a bucket is named.

mod new_object;
mod profiles;
mod remote;
mod runtime;
mod settings;

pub use new_object::NewObject;
pub use remote::{Opened, Origin, Remote, inspect_all, open_folder, opened};
pub use runtime::{Blocking, close, wait};
