//! Node lists and traces, as people save them.

mod heading;
mod nodes;
mod numbers;
mod sheet;
mod text;
mod trace;

use encoding_rs::Encoding;

pub use nodes::{NodeList, NodeListArgs};
pub use trace::TraceArgs;

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "expected something like utf-8, windows-1250 or shift_jis".to_owned())
}
