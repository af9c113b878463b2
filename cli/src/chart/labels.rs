//! Finds each point's label a place where it covers no dot, no level line and no other label.

use unicode_width::UnicodeWidthStr;

const LINE_HEIGHT: i32 = 14;
const GAP: i32 = 8;
/// Labels keep clear of the axes and the title.
const LEFT_EDGE: i32 = 86;
const TOP_EDGE: i32 = 42;
const BOTTOM_EDGE: i32 = super::PANEL_HEIGHT as i32 - 68;

/// An estimate in pixels: the viewer picks the font.
pub(super) fn width(text: &str) -> i32 {
    (text.width() as f64 * 6.8).ceil() as i32
}

/// One line's worth of the page.
#[derive(Clone, Copy)]
struct Strip {
    left: i32,
    right: i32,
    middle: i32,
}

impl Strip {
    fn overlaps(self, other: Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && (self.middle - other.middle).abs() < LINE_HEIGHT - 2
    }
}

pub(super) struct Spot {
    /// The middle of the text's left edge.
    pub start: (i32, i32),
    /// Where a line from the dot should end, if the label is too far away to do without.
    pub leader: Option<(i32, i32)>,
}

pub(super) struct Layout {
    right_edge: i32,
    taken: Vec<Strip>,
}

impl Layout {
    pub fn new(right_edge: i32, dots: impl Iterator<Item = (i32, i32)>) -> Self {
        let taken = dots.map(|(x, y)| Strip { left: x - 5, right: x + 5, middle: y }).collect();
        Self { right_edge, taken }
    }

    /// Keeps labels off a line if it is about level, and so would strike them through.
    pub fn avoid(&mut self, (x, y): (i32, i32), (end_x, end_y): (i32, i32)) {
        if (y - end_y).abs() < LINE_HEIGHT {
            let middle = y.midpoint(end_y);
            self.taken.push(Strip { left: x.min(end_x), right: x.max(end_x), middle });
        }
    }

    pub fn place(&mut self, (x, y): (i32, i32), text: &str) -> Spot {
        let width = width(text);
        let beside = |rise: i32| {
            let gap = GAP + rise.abs() / 3;
            [x + gap, x - gap - width].map(|left| Strip {
                left,
                right: left + width,
                middle: y - rise,
            })
        };
        let is_free = |strip: &Strip| {
            strip.left >= LEFT_EDGE
                && strip.right <= self.right_edge
                && (TOP_EDGE..=BOTTOM_EDGE).contains(&strip.middle)
                && !self.taken.iter().any(|other| other.overlaps(*strip))
        };
        let rises = [0, 1, -1, 2, -2, 3, 4, 5, 6, 7, 8].map(|lines| lines * LINE_HEIGHT);
        let strip = rises.into_iter().flat_map(beside).find(is_free).unwrap_or(beside(0)[0]);
        self.taken.push(strip);
        let near_end = if strip.left > x { strip.left - 2 } else { strip.right + 2 };
        Spot {
            start: (strip.left, strip.middle),
            leader: (strip.middle != y).then_some((near_end, strip.middle)),
        }
    }
}
