//! The requests and bytes of each place, for the end of a report. They are kept only once a
//! bucket is named.

use serde_json::{Value, json};

use super::Location;
use crate::text::{counted, size};

struct Line {
    place: Location,
    requests: u64,
    bytes_fetched: u64,
    bytes_stored: u64,
}

#[derive(Default)]
pub struct Traffic(Vec<Line>);

impl Traffic {
    /// All that has gone through the stores' driver so far.
    pub fn so_far() -> Self {
        #[cfg(not(feature = "s3"))]
        let lines = Vec::new();
        #[cfg(feature = "s3")]
        let lines = Vec::from_iter(crate::buckets::opened().into_iter().map(|opened| {
            let reknit_store::Traffic { requests, bytes_fetched, bytes_stored, .. } =
                opened.place.traffic();
            let place = match opened.origin {
                crate::buckets::Origin::Bucket(remote) => Location::Remote(remote),
                crate::buckets::Origin::Folder(path) => Location::Local(path),
            };
            Line { place, requests, bytes_fetched, bytes_stored }
        }));
        Self(lines)
    }

    /// Counts a file that was written, as one request.
    pub fn add_file(&mut self, file: &Location, len: u64) {
        if self.0.is_empty() || file.is_remote() {
            return;
        }
        let place = file.place();
        let position = self.0.iter().position(|line| line.place == place).unwrap_or_else(|| {
            self.0.push(Line { place, requests: 0, bytes_fetched: 0, bytes_stored: 0 });
            self.0.len() - 1
        });
        self.0[position].requests += 1;
        self.0[position].bytes_stored += len;
    }

    /// Each line starts with a newline.
    pub fn text(&self) -> String {
        let line = |line: &Line| {
            let (fetched, stored) = (size(line.bytes_fetched), size(line.bytes_stored));
            let requests = counted(line.requests as usize, "request");
            format!("\n  {}: {requests}, {fetched} fetched, {stored} stored", line.place)
        };
        self.0.iter().map(line).collect()
    }

    pub fn json(&self) -> Value {
        let line = |line: &Line| {
            json!({
                "path": line.place.to_text(),
                "requests": line.requests,
                "bytes_fetched": line.bytes_fetched,
                "bytes_stored": line.bytes_stored,
            })
        };
        self.0.iter().map(line).collect()
    }

    /// Prints it on its own, after the reports of several sets.
    pub fn print(&self) -> crate::error::Result {
        if self.0.is_empty() {
            Ok(())
        } else {
            crate::output::print(format!("traffic{}", self.text()))
        }
    }
}
