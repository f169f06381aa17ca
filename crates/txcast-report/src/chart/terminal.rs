//! A small line chart in characters.

use super::axis::Scale;
use super::{Chart, Role, Series};
use crate::render::width::{padding, width, wrap};
use crate::{Style, printable};

const MARKERS: [char; 6] = ['●', '○', '■', '□', '▲', '△'];
const COLORS: [&str; 6] = ["36", "33", "35", "32", "34", "31"];
const WIDEST: usize = 60;

/// Characters of two by four Braille dots, some of which a marker covers.
struct Canvas {
    columns: usize,
    rows: usize,
    cells: Vec<Spot>,
}

#[derive(Clone, Copy, Default)]
struct Spot {
    dots: u8,
    marked: bool,
    series: usize,
}

impl Chart {
    pub(crate) fn terminal(&self, style: Style) -> Vec<String> {
        let y = self.y.scale(self.points().map(|(_, y)| y), 5, false);
        let steps = (y.ticks.len() - 1).max(1);
        let margin = y.ticks.iter().map(|(_, label)| width(label)).max().unwrap_or(0);
        let columns = style.width.saturating_sub(margin + 8).clamp(16, WIDEST);
        let x = self.x.scale(self.points().map(|(x, _)| x), (columns / 10).max(2), true);
        let canvas = self.plot(&x, &y, columns, steps * (10 / steps).max(1) + 1);

        let mut lines = wrap(&printable(&self.title), style.width);
        for row in 0..canvas.rows {
            let tick = y.ticks.iter().find(|(tick, _)| canvas.dot((0.0, y.place(*tick))).1 / 4 == row);
            let (label, edge) = tick.map_or(("", '│'), |(_, label)| (label.as_str(), '┤'));
            lines.push(format!("{}{label} {edge}{}", padding(label, margin), canvas.row(row, style)));
        }
        lines.extend(ruler(&x, &canvas, margin + 2));
        let label = printable(&self.x.label);
        lines.push(format!("{}{label}", " ".repeat(margin + 2 + columns.saturating_sub(width(&label)) / 2)));
        lines.extend(self.legend(style));
        lines
    }

    /// The series that are drawn, each with the position of its colour and its marker.
    fn drawn(&self) -> impl DoubleEndedIterator<Item = (usize, &Series)> {
        let mut drawn: Vec<_> =
            self.series.iter().filter(|series| series.all_points().any(|point| self.admits(point))).collect();
        // Where there is no room for all, the data and the present point matter most.
        drawn.sort_by_key(|series| match series.role {
            Role::Present => 0,
            Role::Main | Role::Alternative => 1,
            _ => 2,
        });
        drawn.into_iter().enumerate().take(MARKERS.len())
    }

    fn plot(&self, x: &Scale, y: &Scale, columns: usize, rows: usize) -> Canvas {
        let mut canvas = Canvas { columns, rows, cells: vec![Spot::default(); columns * rows] };
        // The first is drawn last, and so lies on top.
        for (index, series) in self.drawn().rev() {
            let place = |point: (f64, f64)| self.admits(point).then(|| (x.place(point.0), y.place(point.1)));
            let places: Vec<_> = series.points.iter().copied().map(place).collect();
            for pair in places.windows(2).filter(|_| series.role != Role::Landmark) {
                if let [Some(from), Some(to)] = *pair {
                    canvas.line(from, to, index);
                }
            }
            let stride = places.len().div_ceil(columns / 3).max(1);
            let measured = series.measured.iter().filter_map(|point| place((point.x, point.y)));
            places
                .iter()
                .flatten()
                .copied()
                .step_by(stride)
                .chain(measured)
                .for_each(|place| canvas.put(place, index, true));
        }
        canvas
    }

    fn legend(&self, style: Style) -> Vec<String> {
        if self.series.len() < 2 {
            return Vec::new();
        }
        let entry = |(at, series): (usize, &Series)| {
            format!("{} {}", style.paint(COLORS[at], &MARKERS[at].to_string()), printable(&series.name))
        };
        let mut entries: Vec<_> = self.drawn().map(entry).collect();
        if entries.len() == MARKERS.len() && self.series.len() > MARKERS.len() {
            entries.push(format!("({} more not drawn)", self.series.len() - MARKERS.len()));
        }
        let one_line: usize = self.series.iter().map(|series| width(&printable(&series.name)) + 5).sum();
        if one_line <= style.width { vec![entries.join("   ")] } else { entries }
    }
}

/// The horizontal axis, and under it the labels that have room.
fn ruler(x: &Scale, canvas: &Canvas, margin: usize) -> [String; 2] {
    let mut rule = vec!['─'; canvas.columns];
    let mut labels = String::new();
    for (tick, label) in &x.ticks {
        let column = canvas.dot((x.place(*tick), 0.0)).0 / 2;
        let start = (margin + column).saturating_sub(width(label) / 2);
        if start > width(&labels) {
            rule[column] = '┬';
            labels += &(padding(&labels, start) + label);
        }
    }
    [format!("{}└{}", " ".repeat(margin - 1), rule.iter().collect::<String>()), labels]
}

impl Canvas {
    /// The dot at these shares of the two axes, counted from the top left.
    fn dot(&self, (x, y): (f64, f64)) -> (usize, usize) {
        let across = x.clamp(0.0, 1.0) * (2 * self.columns - 1) as f64;
        let down = 1.5 + (1.0 - y.clamp(0.0, 1.0)) * (4 * (self.rows - 1)) as f64;
        (across.round() as usize, down.round() as usize)
    }

    fn put(&mut self, place: (f64, f64), series: usize, marked: bool) {
        const BITS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
        let (x, y) = self.dot(place);
        let spot = &mut self.cells[y / 4 * self.columns + x / 2];
        if place.1 <= 1.0 && (marked || !spot.marked) {
            *spot = Spot { dots: spot.dots | BITS[x % 2][y % 4], marked, series };
        }
    }

    fn line(&mut self, from: (f64, f64), to: (f64, f64), series: usize) {
        let (start, end) = (self.dot(from), self.dot(to));
        let dots = start.0.abs_diff(end.0).max(start.1.abs_diff(end.1)).max(1);
        for share in (0..=dots).map(|step| step as f64 / dots as f64) {
            self.put((from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)), series, false);
        }
    }

    fn row(&self, row: usize, style: Style) -> String {
        let glyph = |spot: &Spot| match char::from_u32(0x2800 + u32::from(spot.dots)) {
            _ if spot.marked => style.paint(COLORS[spot.series], &MARKERS[spot.series].to_string()),
            Some(braille) if spot.dots != 0 => style.paint(COLORS[spot.series], &braille.to_string()),
            _ => " ".into(),
        };
        self.cells[row * self.columns..][..self.columns].iter().map(glyph).collect()
    }
}
