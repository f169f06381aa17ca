//! A prediction with everything that led to it.

use std::collections::VecDeque;

use txcast_layers::Lowered;
use txcast_solver::{Cause, Explanation, Provenance, Source};

use super::{advice, layers, prediction};
use crate::{Cell, Document, Table, Unit};

/// The answer, the changes that would help most, each layer, the chain behind one figure, and the defaults.
pub fn explanation(lowered: &Lowered, explanation: &Explanation) -> Document {
    let now = &explanation.prediction;
    let mut document = Document::titled(&now.name);
    prediction::answer(&mut document, now);
    document.heading("What would help most");
    if explanation.advice.is_empty() {
        document.paragraph(advice::NONE);
    }
    document.numbered(explanation.advice.iter().map(|change| advice::sentence(change, now)));
    document.append(layers::layers(lowered, explanation)).append(provenance(&explanation.provenance));
    document.heading("Defaults").table(layers::defaults(lowered)).data(causes(&explanation.provenance));
    document
}

/// The chain of inputs behind one figure, as a tree. What several figures rest on stands once, as near the top as
/// it can.
pub fn provenance(provenance: &Provenance) -> Document {
    let all: Vec<_> = provenance.causes().collect();
    let mut document = Document::new();
    let Some(root) = all.first() else { return document };
    let mut children = vec![Vec::new(); all.len()];
    let mut placed = vec![false; all.len()];
    let mut queue = VecDeque::from([0]);
    placed[0] = true;
    while let Some(at) = queue.pop_front() {
        children[at] = provenance.inputs(at);
        children[at].retain(|&input| !std::mem::replace(&mut placed[input], true));
        queue.extend(&children[at]);
    }
    let mut lines = vec![line(root)];
    branch(&mut lines, &all, &children, 0, "");
    document.heading(format!("Where {} comes from", root.path)).code(lines.join("\n")).data(causes(provenance));
    document.note("An input that several figures share is shown once. --format dot gives the whole graph.");
    document
}

fn branch(lines: &mut Vec<String>, all: &[&Cause], children: &[Vec<usize>], parent: usize, margin: &str) {
    for &child in &children[parent] {
        let (joint, below) = if children[parent].last() == Some(&child) { ("└ ", "  ") } else { ("├ ", "│ ") };
        lines.push(format!("{margin}{joint}{}", line(all[child])));
        branch(lines, all, children, child, &format!("{margin}{below}"));
    }
}

fn line(cause: &Cause) -> String {
    let Cause { path, text, .. } = cause;
    let value = Unit::from(cause.dimension).format(cause.value.unwrap_or(f64::NAN));
    crate::printable(&match cause.source {
        Source::Stated => format!("{path}: {text}"),
        Source::Default => format!("{path}: {text} (default)"),
        _ if text.is_empty() => format!("{path} = {value}"),
        _ => format!("{path} = {value}, {text}"),
    })
}

fn causes(provenance: &Provenance) -> Table {
    let all: Vec<_> = provenance.causes().collect();
    let mut table = Table::new(["Path", "Source", "Value", "Text", "Inputs"]);
    for (at, cause) in all.iter().enumerate() {
        let source = match cause.source {
            Source::Stated => "stated",
            Source::Default => "default",
            _ => "derived",
        };
        let inputs: Vec<_> = provenance.inputs(at).into_iter().map(|input| all[input].path.as_str()).collect();
        table.row([
            Cell::text(&cause.path),
            source.into(),
            Cell::number(cause.value),
            Cell::text(&cause.text),
            inputs.join(" ").into(),
        ]);
    }
    table
}
