//! Standard input and output as plain files. Their usual buffers would copy every block, and
//! search it for newlines.

use std::fs::File;
use std::io;
use std::path::Path;

/// Whether `path` is the `-` that stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` is `-`, or another name for standard output such as `/dev/stdout`.
pub fn is_standard_output(path: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(named), Ok(open)) = (rustix::fs::stat(path), rustix::fs::fstat(io::stdout())) {
        let is_same = named.st_dev == open.st_dev && named.st_ino == open.st_ino;
        return is_same || is_standard(path);
    }
    is_standard(path)
}

pub(super) fn input() -> io::Result<File> {
    duplicate(io::stdin())
}

pub(super) fn output() -> io::Result<File> {
    duplicate(io::stdout())
}

#[cfg(unix)]
fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    // A pipe that holds a whole stripe lets the program at its other end work meanwhile.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(&stream, 1 << 20);
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}
