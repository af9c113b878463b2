//! Text tables with aligned columns.

use std::fmt;

use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy)]
enum Align {
    Left,
    Right,
}

struct Column {
    heading: String,
    align: Align,
}

/// Add the columns, then the rows, then print it. A heading may have several lines.
#[derive(Default)]
pub struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of words.
    pub fn left(self, heading: impl Into<String>) -> Self {
        self.column(heading.into(), Align::Left)
    }

    /// Adds a column of figures.
    pub fn right(self, heading: impl Into<String>) -> Self {
        self.column(heading.into(), Align::Right)
    }

    fn column(mut self, heading: String, align: Align) -> Self {
        self.columns.push(Column { heading, align });
        self
    }

    /// Adds a row. Cells missing at its end are blank.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(cells.into_iter().map(|cell| printable(cell.as_ref())).collect());
    }

    /// The headings as rows, each heading resting on the rule.
    fn heading_rows(&self) -> Vec<Vec<String>> {
        let height = self.columns.iter().map(|column| column.heading.lines().count()).max();
        let row = |above_rule| {
            let lines = self.columns.iter().map(|c| c.heading.lines().nth_back(above_rule));
            lines.map(|line| line.unwrap_or_default().to_owned()).collect()
        };
        (0..height.unwrap_or(0)).rev().map(row).collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = self.heading_rows();
        let width = |column: usize| {
            let cells = headings.iter().chain(&self.rows).filter_map(|row| row.get(column));
            cells.map(|cell| cell.width()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.columns.len()).map(width).collect();
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        for row in headings.iter().chain([&rule]).chain(&self.rows) {
            let mut line = String::new();
            for ((cell, column), width) in row.iter().zip(&self.columns).zip(&widths) {
                let padding = " ".repeat(width - cell.width());
                line.extend(match column.align {
                    Align::Left => [cell, &padding, "  "],
                    Align::Right => [&padding, cell, "  "],
                });
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// Escapes the characters with which someone's text could steer a terminal or break an SVG.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders || matches!(c, '\u{fffe}' | '\u{ffff}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aligns_wide_characters_and_escapes_controls() {
        let mut table = Table::new().left("node").right("blocks\nheld");
        table.row(["東京", "7"]);
        table.row(["a\x1b", "12"]);
        table.row(["short"]);
        let expected = [
            "         blocks",
            "node       held",
            "-------  ------",
            "東京          7",
            "a\\u{1b}      12",
            "short",
        ];
        assert_eq!(table.to_string().lines().collect::<Vec<_>>(), expected);
    }
}
