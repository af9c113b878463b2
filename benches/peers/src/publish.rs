//! Writes one run into the documentation.

use std::{fmt::Write, fs, path::Path};

use anyhow::{Context, Result};

use crate::chart;
use crate::table::{Standing, Table};

const OPENING: &str = "<!-- The benchmark writes from here. -->\n";
const CLOSING: &str = "<!-- The benchmark writes up to here. -->\n";

pub fn write(folder: &Path, conditions: &str, tables: &[Table]) -> Result<()> {
    let mut results = format!(
        "# Results\n\nOne run of `benches/peers/run --publish docs`. \
         [performance.md](performance.md) explains it.\n\n{conditions}\n"
    );
    tables.iter().try_for_each(|table| write!(results, "\n{table}"))?;
    fs::write(folder.join("results.md"), results.replace("\n### ", "\n## "))?;

    let standings = Vec::from_iter(tables.iter().filter_map(Table::standing));
    fs::write(folder.join("performance.svg"), chart::draw(&standings)?)?;

    let path = folder.join("performance.md");
    let page = fs::read_to_string(&path).with_context(|| path.display().to_string())?;
    let (before, rest) = page.split_once(OPENING).context("performance.md has no summary")?;
    let (_, after) = rest.split_once(CLOSING).context("performance.md's summary has no end")?;
    Ok(fs::write(path, [before, OPENING, &summary(&standings)?, CLOSING, after].concat())?)
}

fn summary(standings: &[Standing]) -> Result<String> {
    let mut text = String::from("\n| | against | cells | mean | the cells that are lost |\n");
    text += "|---|---|--:|--:|---|\n";
    for standing @ Standing { title, rival, cells } in standings {
        let lost = cells.iter().filter(|&&(_, ratio)| Standing::is_lost(ratio));
        let lost = Vec::from_iter(lost.map(|(label, ratio)| format!("{label}: {ratio:.2}")));
        let (count, mean, lost) = (cells.len(), standing.mean(), lost.join("; "));
        writeln!(text, "| {title} | {rival} | {count} | {mean:.2} | {lost} |")?;
    }
    Ok(text + "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summary_names_every_cell_that_is_printed_below_one() {
        let cells = vec![("a", 0.5), ("b", 0.996), ("c", 0.994), ("d", 2.0)];
        let text = summary(&[Standing { title: "t", rival: "r", cells }]).unwrap();
        assert!(text.contains("| t | r | 4 | 1.00 | a: 0.50; c: 0.99 |"), "{text}");
    }
}
