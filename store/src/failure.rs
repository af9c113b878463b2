//! A store's errors, sorted by what to do about them and cut down to what is safe to show.

use std::io::{self, ErrorKind};

/// A file of a local store could not be read. That is damage, not an outage.
pub(crate) const OF_DISK: ErrorKind = ErrorKind::InvalidData;

/// The object is not the one that was seen before, or a condition on a write failed.
pub(crate) const CHANGED: ErrorKind = ErrorKind::StaleNetworkFileHandle;

/// Whether a failed read says something about its object, rather than about its store.
pub(crate) fn is_of_object(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | OF_DISK)
}

/// Whether asking again may help.
pub(crate) fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Other | ErrorKind::UnexpectedEof)
}

pub(crate) fn changed() -> io::Error {
    io::Error::new(CHANGED, "an object changed while it was in use")
}

pub(crate) fn plain(error: object_store::Error) -> io::Error {
    use object_store::Error::*;
    let cause = root_cause(&error);
    if let Some(answer) = of_answer(&cause) {
        return answer;
    }
    let kind = match error {
        NotFound { .. } => return io::Error::new(ErrorKind::NotFound, "there is no such object"),
        AlreadyExists { .. } | Precondition { .. } => return changed(),
        NotSupported { .. } | NotImplemented { .. } => ErrorKind::Unsupported,
        PermissionDenied { .. } | Unauthenticated { .. } => ErrorKind::PermissionDenied,
        Generic { store: "LocalFileSystem", .. } => OF_DISK,
        _ => ErrorKind::Other,
    };
    io::Error::new(kind, cause)
}

/// The outer layers of a client's error only repeat it, with the request's address.
pub(crate) fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}

/// Reads the status back out of object_store's message for an HTTP error, whose type is private.
/// The body is dropped but for its code: S3 quotes the key's id and the session token there.
fn of_answer(cause: &str) -> Option<io::Error> {
    let answer = cause.strip_prefix("Server returned ")?;
    let status =
        answer.strip_prefix("non-2xx status code: ").and_then(|rest| rest.split(':').next());
    let status = status.unwrap_or("an error");
    let (kind, meaning) = match status.get(..3) {
        Some("401" | "403") => (ErrorKind::PermissionDenied, "refused the key with"),
        Some("404") => (ErrorKind::NotFound, "answered"),
        Some("409" | "412") => return Some(changed()),
        Some("501") => (ErrorKind::Unsupported, "answered"),
        Some("408" | "429") => (ErrorKind::Other, "answered"),
        Some(other) if other.starts_with(['3', '4']) => (ErrorKind::InvalidInput, "answered"),
        _ => (ErrorKind::Other, "answered"),
    };
    let code = answer.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
    let is_word = |code: &&str| code.len() < 64 && code.bytes().all(|c| c.is_ascii_alphabetic());
    let detail = match code.map(|(code, _)| code).filter(is_word) {
        // The answer to a HEAD has no body.
        None | Some("AuthorizationHeaderMalformed") if kind == ErrorKind::InvalidInput => {
            ", as it does when the region or the endpoint is wrong".to_owned()
        }
        code => code.map(|code| format!(" ({code})")).unwrap_or_default(),
    };
    Some(io::Error::new(kind, format!("the store {meaning} {status}{detail}")))
}
