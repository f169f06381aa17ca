//! The syntax of each format.

mod csv;
mod html;
mod markdown;
mod text;
pub(crate) mod text_table;
pub(crate) mod width;

pub use markdown::Illustrated;
pub use text::Style;
pub use width::printable;

/// A bar of up to `columns` characters, in eighths of one.
fn bar(share: f64, columns: usize) -> String {
    let eighths = crate::format::rounded(share * (8 * columns) as f64, 9).round() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
