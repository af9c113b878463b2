//! Progress bars, drawn on standard error if that is a terminal and cleared when dropped.

use std::io::{self, IsTerminal};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar that counts bytes, or only a counter if their total is unknown.
pub fn bytes(label: &str, total: Option<u64>) -> ProgressBar {
    let template = match total {
        Some(_) => "{prefix} [{wide_bar}] {percent}%, {decimal_bytes_per_sec}, {eta} left",
        None => "{prefix} {decimal_bytes}, {decimal_bytes_per_sec}",
    };
    bar(label, total, template)
}

/// A bar that counts steps. `set_message` names the current one.
pub fn steps(label: &str, total: u64) -> ProgressBar {
    bar(label, Some(total), "{prefix} [{bar:30}] {pos}/{len} {wide_msg}")
}

fn bar(label: &str, total: Option<u64>, template: &str) -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template(template).expect("the templates above are valid");
    (total.map_or_else(ProgressBar::no_length, ProgressBar::new))
        .with_style(style.progress_chars("=> "))
        .with_prefix(label.to_owned())
        .with_finish(ProgressFinish::AndClear)
}
