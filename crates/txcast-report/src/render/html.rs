//! One HTML file that needs nothing else.

use askama::Template;

use super::width::{printable, width};
use crate::chart::Figure;
use crate::chart::svg::{NAMESPACE, NARROW, WIDE};
use crate::document::{Block, Value};
use crate::{Cell, Document, Table, Tone};

/// With fewer sections, a list of them is of no help.
const SECTIONS_FOR_CONTENTS: usize = 4;
/// A column with longer words may break them anywhere.
const LONGEST_WORD: usize = 28;

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    title: &'a str,
    /// Each section's place among the blocks, and its heading.
    contents: Vec<(usize, &'a str)>,
    blocks: Vec<&'a Block>,
}

impl Document {
    /// The document as one page, with its styles and charts inside it.
    pub fn html(&self) -> String {
        let blocks: Vec<_> = self.shown().collect();
        let mut contents = Vec::new();
        for (at, block) in blocks.iter().enumerate() {
            if let Block::Heading(1, text) = block {
                contents.push((at, text.as_str()));
            }
        }
        if contents.len() < SECTIONS_FOR_CONTENTS {
            contents.clear();
        }
        let page = Page { title: self.title.as_deref().unwrap_or("txcast"), contents, blocks };
        page.render().expect("a string takes any page") + "\n"
    }
}

fn tone_class(tone: &Tone) -> &'static str {
    match tone {
        Tone::Plain => "",
        Tone::Good => "good",
        Tone::Caution => "caution",
        Tone::Bad => "bad",
    }
}

/// The class of each column's cells.
fn column_classes(table: &Table) -> Vec<String> {
    let class = |at: usize| {
        let texts = || table.cells(at).map(|cell| &cell.text).chain([&table.columns[at].heading]);
        let classes = [
            ("bar", table.is_bar(at)),
            ("n", table.is_numeric(at)),
            ("prose", texts().any(|text| width(text) > LONGEST_WORD)),
            ("split", texts().flat_map(|text| text.split(' ')).any(|word| width(word) > LONGEST_WORD)),
        ];
        classes.iter().filter(|(_, applies)| *applies).map(|(class, _)| *class).collect::<Vec<_>>().join(" ")
    };
    (0..table.columns.len()).map(class).collect()
}

fn cell_class(column: &str, cell: &Cell) -> String {
    format!("{column} {}", tone_class(&cell.tone)).trim().into()
}

/// The length of a cell's bar, in percent.
fn bar_length(cell: &Cell) -> Option<String> {
    if let Value::Bar(share) = cell.value {
        Some(format!("{:.0}", crate::format::rounded(100.0 * share, 9)))
    } else {
        None
    }
}

fn lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
}

/// The chart for a wide page and for a narrow one. The style sheet shows one of them.
fn renditions(figure: &Figure) -> [(&'static str, String); 2] {
    // Inside HTML the namespace goes without saying, and the page then holds no address at all.
    [("wide", WIDE), ("narrow", NARROW)].map(|(class, width)| (class, figure.svg(width).replacen(NAMESPACE, "", 1)))
}
