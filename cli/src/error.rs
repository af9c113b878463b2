//! Failures, and the exit status that each one earns.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use reknit::stream;

use crate::text::shown;

pub type Result<T = ()> = std::result::Result<T, Error>;

/// The exit statuses. Where several apply, the greatest is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    /// Damaged but recoverable. Only `verify` and `encode --min-shards` end so.
    Damaged = 1,
    Usage = 2,
    /// Too little intact data.
    Data = 3,
    /// Also a store that is out of reach.
    Io = 4,
}

impl Status {
    pub fn of(error: &stream::Error) -> Self {
        match error.kind() {
            stream::ErrorKind::Usage => Self::Usage,
            stream::ErrorKind::Io => Self::Io,
            _ => Self::Data,
        }
    }
}

/// What went wrong, and what to do next.
#[derive(Clone, Debug)]
pub struct Error {
    status: Status,
    message: String,
    hint: Option<String>,
    cause: Option<io::ErrorKind>,
}

impl Error {
    pub fn new(status: Status, message: impl Display) -> Self {
        Self { status, message: message.to_string(), hint: None, cause: None }
    }

    /// Bad usage or parameters.
    pub fn usage(message: impl Display) -> Self {
        Self::new(Status::Usage, message)
    }

    /// Too little intact data.
    pub fn data(message: impl Display) -> Self {
        Self::new(Status::Data, message)
    }

    /// "cannot `verb` `path`: `cause`".
    pub fn io(verb: &str, path: &Path, cause: &io::Error) -> Self {
        let error = Self::new(Status::Io, format!("cannot {verb} {}: {cause}", shown(path)));
        let error = Self { cause: Some(cause.kind()), ..error };
        match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                error.hint("free some space or write elsewhere, then run the command again")
            }
            _ => error,
        }
    }

    /// A failure of the library, with the files named: `sources` are the readers that it was
    /// given, and `output` is what it was writing.
    pub fn of_stream(error: stream::Error, sources: &[impl AsRef<Path>], output: &Path) -> Self {
        let source = error.source_index().and_then(|index| sources.get(index));
        Self::with_names(error, source.map(AsRef::as_ref), output)
    }

    /// Why the library has no use for one file or object.
    pub fn of_source(error: stream::Error, source: &Path) -> Self {
        Self::with_names(error, Some(source), source)
    }

    fn with_names(error: stream::Error, source: Option<&Path>, output: &Path) -> Self {
        use stream::Error as Stream;
        let failure = match (&error, source) {
            (Stream::WriteOutput(cause) | Stream::WriteShard { error: cause, .. }, _) => {
                return Self::io("write to", output, cause);
            }
            (Stream::Read { error: cause, .. }, Some(path)) => {
                return Self::io("read", path, cause);
            }
            (_, Some(path)) => Self::new(Status::of(&error), format!("{}: {error}", shown(path))),
            (_, None) => Self::new(Status::of(&error), &error),
        };
        match error {
            Stream::IsAPiece { .. } => failure.hint("pieces go to `reknit regenerate`"),
            Stream::NotAPiece { .. } => failure
                .hint("make pieces with `reknit assist`, or give the shards to `reknit repair`"),
            Stream::ForeignPiece { .. } => failure.hint("leave that piece out"),
            Stream::DamagedBlock { .. } => {
                failure.hint("use another helper, or mend this shard with `reknit repair`")
            }
            Stream::AlreadyRead => {
                failure.hint("give files, or use --missing-only, which reads once")
            }
            _ => failure,
        }
    }

    /// Says what to do next.
    #[must_use]
    pub fn hint(self, hint: impl Display) -> Self {
        Self { hint: Some(hint.to_string()), ..self }
    }

    /// The same failure, with another message.
    #[must_use]
    pub fn reworded(self, message: impl Display) -> Self {
        Self { message: message.to_string(), ..self }
    }

    pub fn status(&self) -> Status {
        self.status
    }

    /// What the system said, if this is an I/O error.
    pub fn cause(&self) -> Option<io::ErrorKind> {
        self.cause
    }

    pub fn next_step(&self) -> Option<&str> {
        self.hint.as_deref()
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<reknit::Error> for Error {
    fn from(error: reknit::Error) -> Self {
        Self::usage(error)
    }
}

/// Names the file in an I/O error: `File::open(path).cannot("open", path)?`.
pub trait Cannot<T> {
    fn cannot(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T> Cannot<T> for io::Result<T> {
    fn cannot(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(verb, path, &cause))
    }
}
