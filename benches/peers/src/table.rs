//! A Markdown table of one speed and its ratios to others.

use std::fmt;

/// One cell of a suite.
pub struct Row {
    pub label: String,
    pub speed: f64,
    /// By column heading. A row may lack a column that others have.
    pub ratios: Vec<(String, f64)>,
}

impl Row {
    pub fn new(label: impl Into<String>, speed: f64) -> Self {
        Self { label: label.into(), speed, ratios: Vec::new() }
    }

    /// Adds the column that compares this row's speed with `other`.
    pub fn against(self, name: &str, other: f64) -> Self {
        let ratio = self.speed / other;
        self.with_ratio(format!("÷ {name}"), ratio)
    }

    pub fn with_ratio(mut self, heading: impl Into<String>, ratio: f64) -> Self {
        self.ratios.push((heading.into(), ratio));
        self
    }

    fn ratio(&self, heading: &str) -> Option<f64> {
        self.ratios.iter().find(|(name, _)| name == heading).map(|&(_, ratio)| ratio)
    }
}

/// The columns that say whether a cell is won or lost. The first that a table has counts.
const RIVALS: [&str; 4] = ["best peer", "ISA-L", "ISA-L glue", "clay-codes"];

/// How a table's cells compare with another library.
pub struct Standing<'a> {
    pub title: &'a str,
    pub rival: &'static str,
    /// Each cell's label and ratio.
    pub cells: Vec<(&'a str, f64)>,
}

impl Standing<'_> {
    pub fn mean(&self) -> f64 {
        geometric_mean(&Vec::from_iter(self.cells.iter().map(|&(_, ratio)| ratio)))
    }

    /// Whether the ratio is printed as less than 1.00.
    pub fn is_lost(ratio: f64) -> bool {
        ratio < 0.995
    }
}

/// Rows with the geometric mean and the worst of each ratio below them.
pub struct Table {
    title: String,
    /// The heading of the speed column.
    unit: &'static str,
    rows: Vec<Row>,
    summarised: bool,
}

impl Table {
    pub fn new(title: impl Into<String>, unit: &'static str, rows: Vec<Row>) -> Self {
        Self { title: title.into(), unit, summarised: rows.len() > 1, rows }
    }

    /// For rows so unlike each other that their mean says nothing.
    pub fn without_summary(self) -> Self {
        Self { summarised: false, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Gives nothing if reknit is compared only with itself.
    pub fn standing(&self) -> Option<Standing<'_>> {
        RIVALS.into_iter().find_map(|rival| {
            let heading = format!("÷ {rival}");
            let cells =
                self.rows.iter().filter_map(|row| Some((&*row.label, row.ratio(&heading)?)));
            let cells = Vec::from_iter(cells);
            (!cells.is_empty()).then_some(Standing { title: &self.title, rival, cells })
        })
    }

    /// Every row's headings, in the order of the fullest row.
    fn headings(&self) -> Vec<&str> {
        let fullest = self.rows.iter().max_by_key(|row| row.ratios.len());
        let mut headings = Vec::new();
        for (heading, _) in fullest.into_iter().chain(&self.rows).flat_map(|row| &row.ratios) {
            if !headings.contains(&heading.as_str()) {
                headings.push(heading.as_str());
            }
        }
        headings
    }

    fn lines(&self) -> Vec<Vec<String>> {
        let headings = self.headings();
        let line = |label: &str, speed: String, cell: &dyn Fn(&str) -> String| {
            [label.to_owned(), speed].into_iter().chain(headings.iter().map(|h| cell(h))).collect()
        };
        let mut lines: Vec<Vec<String>> = vec![line("", self.unit.into(), &str::to_owned)];
        for row in &self.rows {
            let cell = |h: &str| row.ratio(h).map_or("-".into(), |ratio| format!("{ratio:.2}"));
            let decimals = if row.speed < 10.0 { 2 } else { 1 };
            lines.push(line(&row.label, format!("{:.decimals$}", row.speed), &cell));
        }
        if self.summarised {
            let column = |h: &str| Vec::from_iter(self.rows.iter().filter_map(|row| row.ratio(h)));
            let mean = |h: &str| format!("{:.2}", geometric_mean(&column(h)));
            let worst = |h: &str| format!("{:.2}", column(h).into_iter().fold(f64::MAX, f64::min));
            lines.push(line("**geometric mean**", String::new(), &mean));
            lines.push(line("**worst**", String::new(), &worst));
        }
        lines
    }
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = self.lines();
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
        let widths = Vec::from_iter((0..lines[0].len()).filter_map(width));
        let mut rule = Vec::from_iter(widths.iter().map(|width| "-".repeat(width - 1) + ":"));
        rule[0] = "-".repeat(widths[0]);
        lines.insert(1, rule);

        writeln!(f, "### {}\n", self.title)?;
        for line in lines {
            write!(f, "| {:1$} |", line[0], widths[0])?;
            for (cell, width) in line.iter().zip(&widths).skip(1) {
                write!(f, " {cell:>width$} |")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_skip_missing_cells() {
        let rows = vec![
            Row::new("a", 8.0).against("y", 2.0),
            Row::new("b", 12.0).against("x", 24.0).against("y", 12.0),
        ];
        let lines = Table::new("", "GB/s", rows).lines();
        assert_eq!(lines[0], ["", "GB/s", "÷ x", "÷ y"]);
        assert_eq!(lines[1], ["a", "8.00", "-", "4.00"]);
        assert_eq!(lines[3][2..], ["0.50", "2.00"]);
        assert_eq!(lines[4][2..], ["0.50", "1.00"]);
    }
}
