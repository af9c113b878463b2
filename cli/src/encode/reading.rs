//! Making sure that what was read is one version of the input.

use std::io::{self, Seek, SeekFrom};

use reknit::Code;
use reknit::stream::{self, Encoded};

use crate::error::{Cannot, Error, Result, Status};
use crate::files::{Change, Input};
use crate::text::shown;

/// Files under `/proc` and `/sys` claim no length or one page, whatever they hold.
const LARGEST_PAGE: u64 = 64 << 10;

/// How much reading `input` will give, where that can be trusted.
pub fn len_ahead(input: &mut Input) -> Option<u64> {
    let len = input.file_len().filter(|&len| len > LARGEST_PAGE)?;
    len.checked_sub(input.stream_position().ok()?)
}

/// Fails if `input` was written to while it was read from `start` to make `encoded`.
pub fn require_unchanged(input: &mut Input, start: u64, encoded: &Encoded) -> Result {
    let is_unchanged = match input.change()? {
        Change::Nothing => true,
        Change::Unclear => hash_from(input, start)? == encoded.input_hash,
        Change::Content => false,
    };
    if is_unchanged {
        return Ok(());
    }
    let name = shown(input.name());
    Err(Error::new(Status::Io, format!("{name} changed while it was read, so nothing was written"))
        .hint("encode it once nothing is writing to it, or encode a snapshot"))
}

fn hash_from(input: &mut Input, start: u64) -> Result<u128> {
    input.seek(SeekFrom::Start(start)).cannot("read", input.name())?;
    let cheapest: Code = "rs:1+1".parse()?;
    let again = stream::encode(&cheapest, &mut *input, &mut [io::sink(); 2]);
    again.map(|encoded| encoded.input_hash).map_err(|error| failure(error, input))
}

pub fn failure(error: stream::Error, input: &Input) -> Error {
    match error {
        stream::Error::ReadInput(cause) => Error::io("read", input.name(), &cause),
        other => Error::of_stream(other, &[input.name()], input.name()),
    }
}
