//! Progress bars, drawn on standard error if that is a terminal and cleared when dropped.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle, WeakProgressBar};

/// A bar that counts bytes, or only a counter if their total is unknown.
pub fn bytes(label: &str, total: Option<u64>) -> ProgressBar {
    let template = match total {
        Some(_) => "{prefix} [{wide_bar}] {percent:>3}% {decimal_bytes_per_sec:>12} {eta:>3} left",
        None => "{prefix} {decimal_bytes}, {decimal_bytes_per_sec}",
    };
    bar(label, total, template)
}

/// A bar that counts steps. `set_message` names the current one.
pub fn steps(label: &str, total: u64) -> ProgressBar {
    bar(label, Some(total), "{prefix} [{bar:30}] {pos}/{len} {wide_msg}")
}

/// A bar for work whose units mean nothing to the user.
pub fn share(label: &str, total: u64) -> ProgressBar {
    bar(label, Some(total), "{prefix} [{wide_bar}] {percent}%, {eta} left")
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

/// Lets files that were opened once advance the bar of whichever step is reading them.
#[derive(Clone, Default)]
pub struct Meter(Arc<Mutex<WeakProgressBar>>);

impl Meter {
    /// As [`bytes`], counting what is [added](Self::add) for as long as the bar lives.
    pub fn show(&self, label: &str, total: Option<u64>) -> ProgressBar {
        let bar = bytes(label, total);
        if let Ok(mut current) = self.0.lock() {
            *current = bar.downgrade();
        }
        bar
    }

    pub fn add(&self, bytes: usize) {
        if let Some(bar) = self.0.lock().ok().and_then(|current| current.upgrade()) {
            bar.inc(bytes as u64);
        }
    }
}
