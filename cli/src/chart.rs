//! SVG charts of lines and labelled points.

mod labels;
mod scale;

use std::io;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::error::{self, Cannot};
use crate::files;
use crate::table::printable;
pub use scale::Axis;

const WIDTH: u32 = 900;
const PANEL_HEIGHT: u32 = 460;
const FONT: &str = "sans-serif";
const INK: RGBColor = RGBColor(40, 40, 40);
const GRID: RGBColor = RGBColor(228, 228, 228);
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(90, 90, 90),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

/// A point of a series, with a label and an error bar if wanted.
#[derive(Clone)]
pub struct Point {
    x: f64,
    y: f64,
    label: String,
    low: f64,
    high: f64,
    left: f64,
    right: f64,
}

impl Point {
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y, label: String::new(), low: y, high: y, left: x, right: x }
    }

    pub fn label(self, label: impl AsRef<str>) -> Self {
        Self { label: printable(label.as_ref()), ..self }
    }

    /// Draws a bar from `low` to `high`.
    pub fn interval(self, low: f64, high: f64) -> Self {
        Self { low, high, ..self }
    }

    /// Draws a bar from `left` to `right`.
    pub fn x_interval(self, left: f64, right: f64) -> Self {
        Self { left, right, ..self }
    }
}

impl From<(f64, f64)> for Point {
    fn from((x, y): (f64, f64)) -> Self {
        Self::new(x, y)
    }
}

/// How a series is drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Line,
    Dashes,
    Dots,
    LineAndDots,
    /// A faint line behind the rest, between points of other series.
    Tie,
}

struct Series {
    name: String,
    mark: Mark,
    colour: RGBColor,
    points: Vec<Point>,
}

/// One panel: a title, two axes and some series.
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Chart {
    pub fn new(title: impl AsRef<str>, x: Axis, y: Axis) -> Self {
        Self { title: printable(title.as_ref()), x, y, series: Vec::new() }
    }

    /// Adds a series in the next colour. One without a name stays out of the legend. Points that
    /// the axes cannot show, such as zero on a logarithmic one, are left out.
    pub fn add(
        &mut self,
        name: impl AsRef<str>,
        mark: Mark,
        points: impl IntoIterator<Item = impl Into<Point>>,
    ) {
        let colours_used = self.series.chunk_by(|a, b| a.colour == b.colour).count();
        self.push(name.as_ref(), mark, COLOURS[colours_used % COLOURS.len()], points);
    }

    /// Adds a series in the colour of the one before it.
    pub fn add_alike(
        &mut self,
        name: impl AsRef<str>,
        mark: Mark,
        points: impl IntoIterator<Item = impl Into<Point>>,
    ) {
        let colour = self.series.last().map_or(COLOURS[0], |series| series.colour);
        self.push(name.as_ref(), mark, colour, points);
    }

    fn push(
        &mut self,
        name: &str,
        mark: Mark,
        colour: RGBColor,
        points: impl IntoIterator<Item = impl Into<Point>>,
    ) {
        let points = points.into_iter().map(Into::into);
        let points = points.filter(|p| self.x.can_show(p.x) && self.y.can_show(p.y)).collect();
        self.series.push(Series { name: printable(name), mark, colour, points });
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }

    fn draw(&self, panel: &Area, legend_width: u32) -> Drawn {
        let (plot, legend) = panel.split_horizontally(WIDTH - legend_width);
        let x = self.x.fit(self.points().flat_map(|p| [p.left, p.x, p.right]));
        let y = self.y.fit(self.points().flat_map(|p| [p.low, p.y, p.high]));
        let floor = y.low();
        panel.draw_text(&self.title, &text_style(21), (84, 24))?;
        let mut axes = ChartBuilder::on(&plot)
            .margin(14)
            .margin_top(48)
            .x_label_area_size(48)
            .y_label_area_size(70)
            .build_cartesian_2d(x, y)?;
        axes.configure_mesh()
            .x_desc(self.x.title())
            .y_desc(self.y.title())
            .x_label_formatter(&scale::tick_label)
            .y_label_formatter(&scale::tick_label)
            .label_style((FONT, 15, &INK))
            .axis_desc_style((FONT, 17, &INK))
            .bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .draw()?;

        let (left, top) = panel.get_base_pixel();
        let pixel = |x: f64, y: f64| {
            let (column, row) = axes.backend_coord(&(x, y.max(floor)));
            (column - left, row - top)
        };
        let (ties, others): (Vec<_>, Vec<_>) =
            self.series.iter().partition(|s| s.mark == Mark::Tie);
        for series in ties.into_iter().chain(others) {
            let path: Vec<_> = series.points.iter().map(|p| pixel(p.x, p.y)).collect();
            series.draw(panel, &path, &path)?;
            for p in series.points.iter().filter(|p| p.low < p.high) {
                let bar = [pixel(p.x, p.low), pixel(p.x, p.high)];
                panel.draw(&PathElement::new(bar, series.colour))?;
            }
            for p in series.points.iter().filter(|p| p.left < p.right) {
                let bar = [pixel(p.left, p.y), pixel(p.right, p.y)];
                panel.draw(&PathElement::new(bar, series.colour))?;
            }
        }

        let dots = self.points().map(|p| pixel(p.x, p.y));
        let mut layout = labels::Layout::new(plot.dim_in_pixel().0 as i32, dots);
        self.points().for_each(|p| layout.avoid(pixel(p.left, p.y), pixel(p.right, p.y)));
        let lines = self.series.iter().filter(|series| series.mark == Mark::LineAndDots);
        for ends in lines.flat_map(|series| series.points.windows(2)) {
            layout.avoid(pixel(ends[0].x, ends[0].y), pixel(ends[1].x, ends[1].y));
        }
        for p in self.points().filter(|p| !p.label.is_empty()) {
            let dot = pixel(p.x, p.y);
            let spot = layout.place(dot, &p.label);
            if let Some(end) = spot.leader {
                panel.draw(&PathElement::new([dot, end], INK.mix(0.4)))?;
            }
            panel.draw_text(&p.label, &text_style(14), spot.start)?;
        }
        self.draw_legend(&legend)
    }

    fn legend(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| !series.name.is_empty() && !series.points.is_empty())
    }

    fn draw_legend(&self, area: &Area) -> Drawn {
        for (series, row) in self.legend().zip((60..).step_by(22)) {
            series.draw(area, &[(4, row), (30, row)], &[(17, row)])?;
            area.draw_text(&series.name, &text_style(15), (38, row))?;
        }
        Ok(())
    }
}

impl Series {
    fn draw(&self, area: &Area, path: &[(i32, i32)], dots: &[(i32, i32)]) -> Drawn {
        let stroke = self.colour.stroke_width(2);
        match self.mark {
            Mark::Line | Mark::LineAndDots => area.draw(&PathElement::new(path, stroke))?,
            Mark::Dashes => {
                area.draw(&plotters::element::DashedPathElement::new(path.to_vec(), 6, 5, stroke))?;
            }
            Mark::Tie => area.draw(&PathElement::new(path, self.colour.mix(0.35)))?,
            Mark::Dots => {}
        }
        // A line of no length would not show.
        let stays_put = path.iter().all(|pixel| *pixel == path[0]);
        if stays_put || matches!(self.mark, Mark::Dots | Mark::LineAndDots) {
            for &dot in dots {
                area.draw(&Circle::new(dot, 4, self.colour.filled()))?;
            }
        }
        Ok(())
    }
}

fn text_style(size: u32) -> TextStyle<'static> {
    (FONT, size).into_font().color(&INK).pos(Pos::new(HPos::Left, VPos::Center))
}

/// The charts, one below the other, as an SVG document.
fn render(charts: &[Chart]) -> io::Result<String> {
    let longest_name = charts.iter().flat_map(Chart::legend).map(|s| labels::width(&s.name)).max();
    let legend_width = longest_name.map_or(16, |width| (width as u32 + 56).min(WIDTH / 3));
    let mut svg = String::new();
    let size = (WIDTH, PANEL_HEIGHT * charts.len() as u32);
    let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let draw = |page: Area| {
        page.fill(&WHITE)?;
        for (chart, panel) in charts.iter().zip(page.split_evenly((charts.len(), 1))) {
            chart.draw(&panel, legend_width)?;
        }
        page.present()
    };
    draw(page).map_err(io::Error::other)?;
    Ok(svg)
}

/// Writes the charts, one below the other, to an SVG file.
pub fn save(path: &Path, charts: &[Chart]) -> error::Result {
    files::write_whole(path, render(charts).cannot("draw", path)?.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text() {
        let mut chart = Chart::new("a & b", Axis::linear("x"), Axis::linear("y"));
        chart.add("<g>", Mark::Dots, [Point::new(1.0, 2.0).label("<script>\0")]);
        let svg = render(&[chart]).unwrap();
        assert!(svg.contains("&lt;script&gt;") && svg.contains("a &amp; b"));
        assert!(!svg.contains("<g>") && !svg.contains('\0'));
    }

    #[test]
    fn leaves_out_what_cannot_be_drawn() {
        let mut chart = Chart::new("", Axis::log("x"), Axis::linear("y"));
        assert!(render(std::slice::from_ref(&chart)).is_ok());
        chart.add("", Mark::Dots, [(0.0, 1.0), (1.0, f64::NAN), (2.0, 0.0)]);
        assert_eq!(render(&[chart]).unwrap().matches("<circle").count(), 1);
    }
}
