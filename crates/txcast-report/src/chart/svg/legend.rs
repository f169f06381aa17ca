//! Symbols, and the legend that names them.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::sheet::{INK, LABEL, MARGIN, PAPER, Pen, Point, Sheet};

/// A sign for one point.
#[derive(Clone, Copy)]
pub(super) enum Marker {
    /// One of several shapes, so that colour is not all that tells series apart.
    Shape(usize, RGBColor),
    Ring,
    Diamond,
    Swatch(RGBColor),
}

/// How a series looks.
#[derive(Clone, Copy)]
pub(super) struct Symbol {
    pub(super) line: Option<Pen>,
    pub(super) marker: Option<Marker>,
}

const SHAPES: [&[Point]; 5] = [
    &[(-3.25, -3.25), (3.25, -3.25), (3.25, 3.25), (-3.25, 3.25)],
    &[(0.0, -5.0), (4.5, 3.0), (-4.5, 3.0)],
    &[(0.0, 5.0), (4.5, -3.0), (-4.5, -3.0)],
    &[(5.0, 0.0), (-3.0, 4.5), (-3.0, -4.5)],
    &[(-5.0, 0.0), (3.0, 4.5), (3.0, -4.5)],
];

impl Marker {
    pub(super) fn draw(self, sheet: &mut Sheet, (x, y): Point) {
        let diamond = |size: f64| [(x, y - size), (x + size, y), (x, y + size), (x - size, y)];
        match self {
            Self::Shape(index, color) => match (index % (SHAPES.len() + 1)).checked_sub(1) {
                None => sheet.disc((x, y), 3.75, color),
                Some(shape) => sheet.polygon(SHAPES[shape].iter().map(|(dx, dy)| (x + dx, y + dy)), color),
            },
            Self::Ring => {
                sheet.disc((x, y), 4.5, INK);
                sheet.disc((x, y), 3.0, PAPER);
            }
            Self::Diamond => {
                sheet.polygon(diamond(8.0), PAPER);
                sheet.polygon(diamond(6.0), INK);
            }
            Self::Swatch(color) => sheet.rectangle((x - 6.0, y - 6.0), (x + 6.0, y + 6.0), color),
        }
    }
}

/// Lays the entries out in as many lines as they need.
pub(super) fn draw(sheet: &mut Sheet, entries: &[(Symbol, &str)]) {
    let mut left = MARGIN;
    for (symbol, name) in entries {
        let key = if symbol.line.is_some() { 26.0 } else { 14.0 };
        let name = LABEL.fitted(name, sheet.room() - key - 6.0);
        let width = key + 6.0 + LABEL.width(&name);
        if left > MARGIN && left + width > sheet.width - MARGIN {
            (left, sheet.top) = (MARGIN, sheet.top + 20.0);
        }
        let middle = sheet.top + 10.0;
        if let Some(pen) = symbol.line {
            sheet.path(&[(left, middle), (left + key, middle)], pen);
        }
        if let Some(marker) = symbol.marker {
            marker.draw(sheet, (left + key / 2.0, middle));
        }
        sheet.text(&name, (left + key + 6.0, middle), HPos::Left, LABEL);
        left += width + 10.0;
    }
    if !entries.is_empty() {
        sheet.top += 20.0;
    }
}
