//! CSV: one header row, and numbers in full.

use crate::document::{Block, Value};
use crate::{Cell, Document, printable};

impl Document {
    /// The table set by [`Self::data`], or else the first. Empty where there is none.
    pub fn csv(&self) -> String {
        let first =
            self.blocks.iter().find_map(|block| if let Block::Table(table) = block { Some(table) } else { None });
        let Some(table) = self.data.as_ref().or(first).map(|table| table.without_bars()) else { return String::new() };
        let header = table.columns.iter().map(|column| inert(&column.key)).collect();
        let rows = table.rows.iter().map(|row| row.iter().map(field).collect::<Vec<_>>());
        let mut writer = csv::Writer::from_writer(Vec::new());
        for record in [header].into_iter().chain(rows) {
            writer.write_record(record).expect("rows are as long as the header, and memory takes them");
        }
        String::from_utf8_lossy(&writer.into_inner().expect("memory takes it")).into_owned()
    }
}

fn field(cell: &Cell) -> String {
    match cell.value {
        Value::Text => inert(&cell.text),
        Value::Number(value) if value != 0.0 && !(1e-6..1e16).contains(&value.abs()) => format!("{value:e}"),
        Value::Number(value) => (value + 0.0).to_string(),
        Value::Count(count) => count.to_string(),
        Value::Missing | Value::Bar(_) => String::new(),
    }
}

/// A spreadsheet runs a field that starts like a formula, unless an apostrophe comes first.
fn inert(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
