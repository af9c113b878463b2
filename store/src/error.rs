//! Why an operation failed, and which stores it had to do without.

use std::{fmt, io};

use reknit::stream;

use crate::{Object, Place};

/// Why an operation on stores failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Too little is intact, the request is wrong, or your own reader or writer failed.
    #[error(transparent)]
    Stream(#[from] stream::Error),
    /// The job cannot be done without these stores. Nothing is known to be lost.
    #[error("too little is within reach: {}", listed(.0))]
    Unreachable(Vec<Outage>),
    /// Every store answered, and none has a shard of this name.
    #[error("there are no shards of {0:?}")]
    NotFound(String),
    /// An object of other data has a name that a shard needs. It was left as it is.
    #[error("{0} already exists, and holds something else")]
    Occupied(Box<Object>),
    /// A name or prefix cannot be part of an object's key.
    #[error("{0:?} cannot be used in the name of an object")]
    BadName(String),
    /// The list of stores is empty.
    #[error("no stores were given")]
    NoStores,
    /// A store's client could not be made.
    #[error("cannot set up the store: {0}")]
    Setup(#[source] object_store::Error),
}

fn listed(outages: &[Outage]) -> String {
    Vec::from_iter(outages.iter().map(Outage::to_string)).join("; ")
}

impl From<reknit::Error> for Error {
    fn from(error: reknit::Error) -> Self {
        Self::Stream(error.into())
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Stream(error) => return error.into(),
            Error::Unreachable(_) => io::ErrorKind::HostUnreachable,
            Error::NotFound(_) => io::ErrorKind::NotFound,
            Error::Occupied(_) => io::ErrorKind::AlreadyExists,
            Error::BadName(_) | Error::NoStores | Error::Setup(_) => io::ErrorKind::InvalidInput,
        };
        Self::new(kind, error)
    }
}

/// A store that was down or slow, or that refused a request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outage {
    /// The store.
    pub place: Place,
    /// `PermissionDenied` if it refused the key, `NotFound` if it has no such bucket, and
    /// `TimedOut` if it was slow or silent.
    pub kind: io::ErrorKind,
    /// What happened. Of a server's answer it has only the status and the error code, since the
    /// rest may quote credentials.
    pub message: String,
}

impl Outage {
    /// Adds one to a list, which has each place once.
    pub(crate) fn note(outages: &mut Vec<Self>, place: &Place, error: &io::Error) {
        if outages.iter().all(|known| known.place != *place) {
            let (kind, message) = (error.kind(), error.to_string());
            outages.push(Self { place: place.clone(), kind, message });
        }
    }
}

impl fmt::Display for Outage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.message)
    }
}
