//! Bars that are made of the parts of a response time.

use txcast_system::figures::TimeBreakdown;

use crate::render::text_table;
use crate::{Cell, Style, Table, printable};

/// One horizontal bar for each response time.
#[derive(Clone, Debug)]
pub(crate) struct Bars {
    pub(crate) title: String,
    pub(crate) file: &'static str,
    /// Whether each bar has the full length, so that short times can be read beside long ones.
    pub(crate) as_shares: bool,
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) label: String,
    /// The total, or why there is none.
    pub(super) value: String,
    pub(super) time: TimeBreakdown,
}

impl Bars {
    pub(crate) fn new(title: impl Into<String>, file: &'static str, as_shares: bool) -> Self {
        Self { title: title.into(), file, as_shares, rows: Vec::new() }
    }

    pub(crate) fn row(&mut self, label: impl Into<String>, value: impl Into<String>, time: Option<TimeBreakdown>) {
        let time = time.filter(|time| time.total().is_finite()).unwrap_or_default();
        self.rows.push(Row { label: label.into(), value: value.into(), time });
    }

    /// The longest time.
    pub(crate) fn longest(&self) -> f64 {
        self.rows.iter().map(|row| row.time.total()).fold(0.0, f64::max)
    }

    pub(super) fn terminal(&self, style: Style) -> Vec<String> {
        let mut table = Table::new(["", "", ""]);
        for row in &self.rows {
            let total = row.time.total();
            table.row([Cell::text(&row.label), Cell::value(total, &row.value), Cell::bar(total / self.longest())]);
        }
        [vec![printable(&self.title)], text_table::lines(&table, style)].concat()
    }
}
