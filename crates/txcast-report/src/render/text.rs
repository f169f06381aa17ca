//! Text for a terminal.

use super::text_table;
use super::width::{padding, printable, width, wrap};
use crate::document::Block;
use crate::{Document, Tone};

/// How text is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Style {
    /// Whether to use ANSI colours.
    pub color: bool,
    /// The columns to fit in.
    pub width: usize,
}

impl Style {
    /// With or without colour, for a terminal of this many columns. Fewer than 40 count as 40.
    pub fn new(color: bool, width: usize) -> Self {
        Self { color, width: width.max(40) }
    }

    /// For a file or a pipe: no colour, and 120 columns.
    pub fn plain() -> Self {
        Self::new(false, 120)
    }

    /// Wraps text in an ANSI graphic rendition.
    pub(crate) fn paint(self, code: &str, text: &str) -> String {
        if self.color && !code.is_empty() && !text.is_empty() {
            format!("\x1b[{code}m{text}\x1b[0m")
        } else {
            text.into()
        }
    }

    /// Prose is hard to read in lines longer than this.
    fn measure(self) -> usize {
        self.width.min(100)
    }
}

impl Default for Style {
    fn default() -> Self {
        Self::plain()
    }
}

pub(crate) const BOLD: &str = "1";
pub(crate) const DIM: &str = "2";
pub(super) const INDENT: &str = "  ";

pub(super) fn color(tone: Tone) -> &'static str {
    match tone {
        Tone::Plain => "",
        Tone::Good => "32",
        Tone::Caution => "33",
        Tone::Bad => "31",
    }
}

impl Document {
    /// The document for a terminal.
    pub fn text(&self, style: Style) -> String {
        let mut lines = Vec::new();
        lines.extend(self.title.iter().flat_map(|title| prose(title, "", "1;4", style)));
        let (mut indent, mut after_heading) = ("", false);
        for block in self.shown() {
            let heading = matches!(block, Block::Heading(..));
            if !lines.is_empty() && (heading || !after_heading) && !matches!(block, Block::Note(_)) {
                lines.push(String::new());
            }
            lines.extend(block_lines(block, indent, style));
            if heading {
                indent = INDENT;
            }
            after_heading = heading;
        }
        lines.iter().flat_map(|line| [line.trim_end(), "\n"]).collect()
    }
}

fn block_lines(block: &Block, indent: &str, style: Style) -> Vec<String> {
    let inner = Style { width: style.width.saturating_sub(indent.len()), ..style };
    let indented = |lines: Vec<String>| lines.into_iter().map(|line| format!("{indent}{line}")).collect();
    match block {
        Block::Heading(1, text) => prose(text, "", BOLD, style),
        Block::Heading(_, text) => prose(&format!("{text}:"), indent, BOLD, style),
        Block::Verdict(Tone::Plain, text) => prose(text, indent, BOLD, style),
        Block::Verdict(tone, text) => prose(text, indent, &format!("{BOLD};{}", color(*tone)), style),
        Block::Paragraph(text) => prose(text, indent, "", style),
        Block::Note(text) => prose(text, indent, DIM, style),
        Block::List { numbered, items } => {
            let marker = |index: usize| if *numbered { format!("{}.", index + 1) } else { "-".into() };
            indented(hanging(items.iter().enumerate().map(|(index, item)| (marker(index), item)), 1, inner))
        }
        Block::Facts(facts) => {
            indented(hanging(facts.iter().map(|(label, value)| (printable(label), value)), 2, inner))
        }
        Block::Code(text) => text.lines().map(|line| format!("{INDENT}{}", printable(line))).collect(),
        Block::Table(table) => indented(text_table::lines(table, inner)),
        Block::Chart(chart) => indented(chart.terminal(inner)),
    }
}

fn prose(text: &str, indent: &str, code: &str, style: Style) -> Vec<String> {
    let lines = wrap(&printable(text), style.measure().saturating_sub(indent.len()));
    lines.iter().map(|line| format!("{indent}{}", style.paint(code, line))).collect()
}

/// Labels in one column, and wrapped text in the next.
fn hanging<'a>(items: impl Iterator<Item = (String, &'a String)>, gap: usize, style: Style) -> Vec<String> {
    let items: Vec<_> = items.collect();
    let margin = items.iter().map(|(label, _)| width(label)).max().unwrap_or(0) + gap;
    let mut lines = Vec::new();
    for (label, text) in &items {
        for (index, line) in wrap(&printable(text), style.measure().saturating_sub(margin).max(20)).iter().enumerate() {
            let label = if index == 0 { label.as_str() } else { "" };
            lines.push(format!("{label}{}{line}", padding(label, margin)));
        }
    }
    lines
}
