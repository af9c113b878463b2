//! Telling URLs from paths, so that none becomes a folder named `s3:`.
//!
//! No message here quotes more than a URL's scheme, since the rest may hold a password.

use std::path::Path;

use crate::error::{Error, Result};

const AS_A_PATH: &str = "for a file or folder of that name, put ./ before it";

/// What follows `s3://`, or `None` for a path. Any other URL is refused.
pub fn s3_address(argument: &Path) -> Result<Option<&str>> {
    let text = argument.to_string_lossy();
    let Some((scheme, rest)) = text.split_once(':') else { return Ok(None) };
    // A single letter is a drive.
    let is_scheme = scheme.len() > 1
        && scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    match (scheme.eq_ignore_ascii_case("s3"), rest.starts_with("//"), argument.to_str()) {
        (true, true, Some(text)) => Ok(Some(&text["s3://".len()..])),
        (true, true, None) => Err(Error::usage("an s3:// address must be UTF-8")),
        (true, false, _) if rest.starts_with('/') => {
            Err(Error::usage("a bucket's address starts with s3://, with two slashes")
                .hint(AS_A_PATH))
        }
        (false, true, _) if is_scheme => Err(Error::usage(format!("{scheme}:// is not supported"))
            .hint(format!("shards go in folders, or in s3://BUCKET/PREFIX; {AS_A_PATH}"))),
        _ => Ok(None),
    }
}

/// Refuses a URL where only a file will do.
pub(super) fn require_path(argument: &Path) -> Result {
    s3_address(argument)?.map_or(Ok(()), |_| {
        Err(Error::usage("s3:// is only for the shards of encode, decode, verify, repair and info")
            .hint("name a file here, or - for a pipe to or from another tool"))
    })
}
