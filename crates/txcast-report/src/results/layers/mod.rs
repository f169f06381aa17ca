//! Each layer's decisions and measures, which `explain` and the design report share.

mod hardware;
mod internal;
mod logical;
mod steps;

use txcast_layers::Lowered;
use txcast_system::figures::Prediction;

use crate::{Document, Table};

/// One section for each layer that the spec goes through.
pub(crate) fn layers(lowered: &Lowered, prediction: &Prediction) -> Document {
    let mut document = Document::new();
    logical::semantic(&mut document, lowered, prediction);
    logical::schema(&mut document, lowered, prediction);
    internal::describe(&mut document, lowered, prediction);
    hardware::describe(&mut document, &lowered.system, prediction);
    document
}

/// Every key that the spec leaves out, with the value that it took.
pub(crate) fn defaults(lowered: &Lowered) -> Table {
    const SECTIONS: [&str; 5] = ["semantic", "schema", "internal", "hardware", "load"];
    let mut defaults: Vec<_> = lowered.defaults.iter().collect();
    defaults.sort_by_key(|(path, _)| (SECTIONS.iter().position(|section| path.starts_with(section)), **path));
    let mut table = Table::new(["Not in the spec", "Taken to be"]);
    for (path, value) in defaults {
        table.row([*path, *value]);
    }
    table
}
