//! A line for each table, with a dot for each cell at its ratio to the rival.

use std::fmt::{self, Write};

use crate::table::Standing;

const TICKS: [f64; 7] = [0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0];
const LABELS_WIDTH: f64 = 430.0;
const PLOT_WIDTH: f64 = 420.0;
const MARGIN: f64 = 20.0;
const LINE_HEIGHT: f64 = 20.0;

/// Ratios beyond the ticks are drawn at the last one.
fn x_of(ratio: f64) -> f64 {
    let (least, most) = (TICKS[0], TICKS[TICKS.len() - 1]);
    LABELS_WIDTH + PLOT_WIDTH * (ratio.clamp(least, most) / least).log(most / least)
}

pub fn draw(standings: &[Standing]) -> Result<String, fmt::Error> {
    let bottom = MARGIN + LINE_HEIGHT * standings.len() as f64;
    let (width, height) = (LABELS_WIDTH + PLOT_WIDTH + MARGIN, bottom + 2.5 * MARGIN);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' \
         font-family='sans-serif' font-size='12'>\n<rect width='100%' height='100%' fill='white'/>\n"
    );
    for tick in TICKS {
        let (x, colour) = (x_of(tick), if tick == 1.0 { "black" } else { "#ddd" });
        writeln!(svg, "<path d='M{x:.1} {MARGIN}V{bottom}' stroke='{colour}'/>")?;
        svg += &text(x, bottom + 16.0, "middle", &tick.to_string());
    }
    let caption = "reknit's speed over the rival's: a dot for each cell, a bar for the mean";
    svg += &text(LABELS_WIDTH + PLOT_WIDTH / 2.0, bottom + 36.0, "middle", caption);

    for (line, standing) in standings.iter().enumerate() {
        let y = MARGIN + LINE_HEIGHT * (line as f64 + 0.5);
        svg += &text(LABELS_WIDTH - 10.0, y + 4.0, "end", &standing.title.replace('`', ""));
        for &(_, ratio) in &standing.cells {
            let (x, fill) =
                (x_of(ratio), if Standing::is_lost(ratio) { "#d55e00" } else { "#0072b2" });
            writeln!(svg, "<circle cx='{x:.1}' cy='{y}' r='3' fill='{fill}' opacity='0.5'/>")?;
        }
        let (x, top) = (x_of(standing.mean()), y - 8.0);
        writeln!(svg, "<path d='M{x:.1} {top}v16' stroke='black' stroke-width='2'/>")?;
    }
    Ok(svg + "</svg>\n")
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.1}' y='{y}' text-anchor='{anchor}'>{words}</text>\n")
}
