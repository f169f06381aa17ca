//! Axes, and the round numbers along them.

use crate::format;

/// What a number measures, and so how it is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A plain number.
    #[default]
    Number,
    /// Something that comes only in whole numbers.
    Count,
    /// A duration.
    Seconds,
    /// A rate.
    PerSecond,
    /// A ratio, written as a percentage.
    Ratio,
    /// A size.
    Bytes,
}

impl Unit {
    /// Writes a value in this unit.
    pub fn format(self, value: f64) -> String {
        match self {
            Self::Count if value.fract() == 0.0 && (0.0..1e15).contains(&value) => format::count(value as u64),
            Self::Number | Self::Count => format::number(value),
            Self::Seconds => format::duration(value),
            Self::PerSecond => format::rate(value),
            Self::Ratio => format::percent(value),
            Self::Bytes => format::size(value),
        }
    }
}

/// One axis of a chart. Unless it is told otherwise, it is linear and takes in zero.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) label: String,
    pub(crate) unit: Unit,
    logarithmic: bool,
    from_zero: bool,
    limit: f64,
}

impl Axis {
    /// An axis with this label.
    pub fn new(label: impl Into<String>, unit: Unit) -> Self {
        Self { label: label.into(), unit, logarithmic: false, from_zero: true, limit: f64::INFINITY }
    }

    /// Makes it logarithmic. Points at or below zero are then left out.
    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    /// Lets it start near the least value instead of at zero.
    pub fn tight(self) -> Self {
        Self { from_zero: false, ..self }
    }

    /// Ends it near `limit` at the latest. Lines that go further leave the chart.
    pub fn up_to(self, limit: f64) -> Self {
        Self { limit, ..self }
    }

    pub(super) fn admits(&self, value: f64) -> bool {
        value.abs() < 1e100 && (!self.logarithmic || value > 1e-100)
    }

    /// Fits the axis to these values, with at most `most` steps between ticks. With `snug`, it ends at the values
    /// themselves, and not at the next tick.
    pub(super) fn scale(&self, values: impl Iterator<Item = f64>, most: usize, snug: bool) -> Scale {
        let bounds = values.map(|value| format::rounded(value.min(self.limit), 9)).fold(None, |bounds, value| {
            Some(bounds.map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))))
        });
        let (mut low, mut high) = bounds.unwrap_or((1.0, 1.0));
        if self.from_zero && !self.logarithmic {
            (low, high) = (low.min(0.0), high.max(0.0));
        }
        if high - low <= 1e-6 * high.abs() {
            (low, high) = if high == 0.0 { (0.0, 1.0) } else { (low - low.abs() / 2.0, high + high.abs()) };
        }
        let logarithmic = self.logarithmic && high >= 4.0 * low;
        let mut ticks = if logarithmic { self.powers(low, high, most, snug) } else { self.multiples(low, high, most) };
        if snug {
            ticks.retain(|tick| (low..=high).contains(&format::rounded(*tick, 9)));
            // Things that are counted from 1 should show it.
            if self.unit == Unit::Count && low == 1.0 && !logarithmic && ticks.first().is_some_and(|&first| first > low)
            {
                ticks.insert(0, low);
            }
        } else {
            (low, high) = (ticks[0].min(low), ticks[ticks.len() - 1].max(high));
        }
        Scale { low, high, logarithmic, ticks: self.labelled(&ticks) }
    }

    /// Evenly spaced round numbers that enclose the range.
    fn multiples(&self, low: f64, high: f64, most: usize) -> Vec<f64> {
        let rough = (high - low) / most as f64;
        let span = |step: f64| (format::rounded(low / step, 9).floor(), format::rounded(high / step, 9).ceil());
        let ladder = self.ladder(rough, &[1.0, 2.0, 5.0]);
        let mut steps = ladder.filter(|&step| self.unit != Unit::Count || step >= 1.0).take(400);
        let step = steps.find(|&step| span(step).1 - span(step).0 <= most.max(2) as f64).unwrap_or(high - low);
        let (first, last) = span(step);
        (0..=(last - first) as usize).map(|index| (first + index as f64) * step).collect()
    }

    /// Round numbers in equal ratios that enclose the range.
    fn powers(&self, low: f64, high: f64, most: usize, snug: bool) -> Vec<f64> {
        let enclosing = |mantissas: &'static [f64]| {
            let mut ticks: Vec<f64> = Vec::new();
            for tick in self.ladder(low, mantissas) {
                if tick <= low {
                    ticks.clear();
                }
                ticks.push(tick);
                if tick >= high {
                    break;
                }
            }
            ticks
        };
        let (fine, coarse) = (enclosing(&[1.0, 2.0, 5.0]), enclosing(&[1.0]));
        // A snug axis loses the tick at each end, which would leave a short one almost bare.
        if fine.len() <= most + if snug && coarse.len() < 5 { 3 } else { 1 } {
            return fine;
        }
        let stride = (coarse.len() - if snug { 2 } else { 1 }).div_ceil(most).max(1);
        coarse.into_iter().step_by(stride).collect()
    }

    /// Rising round numbers, from one at or below `start`: powers of two for sizes, and otherwise of ten.
    fn ladder(&self, start: f64, mantissas: &'static [f64]) -> Box<dyn Iterator<Item = f64>> {
        if self.unit == Unit::Bytes && start >= 1.0 {
            return Box::new(((start as u128).ilog2() as i32..).map(|power| libm::ldexp(1.0, power)));
        }
        let decade =
            |power: i32| mantissas.iter().filter_map(move |mantissa| format!("{mantissa}e{power}").parse().ok());
        Box::new((format::decimal(start).1..).flat_map(decade))
    }

    fn labelled(&self, ticks: &[f64]) -> Vec<(f64, String)> {
        let short: Vec<_> = ticks.iter().map(|&tick| format::trimmed(&self.unit.format(tick))).collect();
        // Three digits cannot tell apart the ticks of a very narrow range.
        let distinct = short.windows(2).all(|pair| pair[0] != pair[1]);
        let label = |(&tick, short)| (tick, if distinct { short } else { format::rounded(tick, 8).to_string() });
        ticks.iter().zip(short).map(label).collect()
    }
}

/// An axis fitted to its data.
pub(super) struct Scale {
    pub(super) low: f64,
    pub(super) high: f64,
    logarithmic: bool,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Where a value lies: 0 at the low end, and 1 at the high one.
    pub(super) fn place(&self, value: f64) -> f64 {
        let share = if self.logarithmic {
            libm::log(value / self.low) / libm::log(self.high / self.low)
        } else {
            (value - self.low) / (self.high - self.low)
        };
        // Dropping the last bits keeps a point on the same pixel on every platform.
        (share * 1e7).round() / 1e7
    }
}
