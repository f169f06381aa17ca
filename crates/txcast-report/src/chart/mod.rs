//! Charts as data, which a terminal or SVG then draws.

mod axis;
mod terminal;

pub use axis::{Axis, Unit};

/// Lines and points over two axes.
#[derive(Clone, Debug)]
pub struct Chart {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
}

/// One line, or one set of points.
#[derive(Clone, Debug)]
pub struct Series {
    pub(crate) name: String,
    /// A point without a finite value breaks the line.
    pub(crate) points: Vec<(f64, f64)>,
}

impl Chart {
    /// A chart with nothing in it yet.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    /// Adds a series.
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.points().next().is_none()
    }

    /// The points that both axes can place.
    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series.iter().flat_map(|series| &series.points).copied().filter(|&point| self.admits(point))
    }

    fn admits(&self, (x, y): (f64, f64)) -> bool {
        self.x.admits(x) && self.y.admits(y)
    }
}

impl Series {
    /// A line through these points, broken where one has no value.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, impl Into<Option<f64>>)>) -> Self {
        Self { name: name.into(), points: points.into_iter().map(|(x, y)| (x, y.into().unwrap_or(f64::NAN))).collect() }
    }
}
