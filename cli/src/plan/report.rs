//! The three forms of every model's result: text, JSON and charts.

use std::fmt::{self, Display};
use std::path::PathBuf;

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::chart::{self, Chart};
use crate::error::Result;
use crate::options::Options;
use crate::table::Table;
use crate::{files, output};

const LINE_WIDTH: usize = 96;

pub trait Report {
    fn text(&self) -> Page;
    /// Sizes are in bytes, times in seconds, and shares from 0 to 1.
    fn json(&self) -> Value;
    fn charts(&self) -> Result<Vec<Chart>>;
}

#[derive(clap::Args)]
pub struct Destination {
    /// Also draw the curves, to an SVG file
    #[arg(long, global = true, value_name = "FILE.svg", value_parser = svg_path)]
    #[arg(help_heading = "Common options")]
    plot: Option<PathBuf>,
}

/// Also keeps `--plot nodes.csv` from overwriting the input.
fn svg_path(text: &str) -> std::result::Result<PathBuf, String> {
    let path = PathBuf::from(text);
    match path.extension() {
        Some(extension) if !extension.eq_ignore_ascii_case("svg") => {
            Err("plots are SVG, so the name must end in .svg".to_owned())
        }
        _ => Ok(path),
    }
}

impl Destination {
    /// The result comes first, so that a bad path for the plot does not cost a long simulation.
    pub fn show(&self, report: &impl Report, options: &Options) -> Result {
        if !self.plot.as_deref().is_some_and(files::is_standard) {
            if options.json {
                output::json(&report.json())?;
            } else {
                output::print(report.text())?;
            }
        }
        self.plot.as_ref().map_or(Ok(()), |path| chart::save(path, &report.charts()?))
    }
}

/// Paragraphs and tables, with a blank line between them.
#[derive(Default)]
pub struct Page(Vec<String>);

impl Page {
    /// Adds a paragraph, wrapped between words.
    pub fn say(&mut self, text: impl AsRef<str>) {
        let mut lines: Vec<String> = Vec::new();
        for word in text.as_ref().split(' ').filter(|word| !word.is_empty()) {
            match lines.last_mut() {
                Some(line) if line.width() + word.width() < LINE_WIDTH => line.extend([" ", word]),
                _ => lines.push(word.to_owned()),
            }
        }
        self.0.push(lines.join("\n"));
    }

    pub fn table(&mut self, table: &Table) {
        self.0.push(table.to_string().trim_end().to_owned());
    }

    pub fn command(&mut self, command: impl Display) {
        self.0.push(format!("    {command}"));
    }
}

impl Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join("\n\n"))
    }
}

/// Bytes stored per byte of data: `1.40x`.
pub fn times(factor: f64) -> String {
    format!("{factor:.2}x")
}

/// At most `most` evenly spaced values of `first..=last`, with both ends.
pub fn evenly(first: usize, last: usize, most: usize) -> Vec<usize> {
    let step = (last - first).div_ceil(most - 1).max(1);
    (first..last).step_by(step).chain([last]).collect()
}
