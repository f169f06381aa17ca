//! The semantic and schema layers.

use txcast_layers::Lowered;
use txcast_layers::schema::Link;
use txcast_spec::Store;
use txcast_system::figures::Prediction;

use crate::format::{exact, number};
use crate::{Cell, Document, Table};

pub(super) fn semantic(document: &mut Document, lowered: &Lowered, prediction: &Prediction) {
    let graph = &lowered.semantic;
    if graph.node_count() == 0 {
        return;
    }
    let mut entities = Table::new(["Entity", "Key", "Attributes", "Count", "Reads/s", "Updates/s"]);
    for entity in graph.node_weights() {
        let [reads, updates] = activity(lowered, prediction, &entity.name);
        let attributes = Cell::count(entity.attributes.len() as u64);
        entities.row([
            Cell::text(&entity.name),
            entity.key.join(", ").into(),
            attributes,
            Cell::count(entity.count),
            reads,
            updates,
        ]);
    }
    let mut relationships = Table::new(["Relationship", "From", "To", "Kind"]);
    for edge in graph.raw_edges() {
        let (from, to) = (&graph[edge.source()], &graph[edge.target()]);
        let kind = match edge.weight.fanout {
            Some(fanout) => format!("many to many, {} for each", exact(fanout, number)),
            None => format!("many to one, {} to each", exact(from.count as f64 / to.count as f64, number)),
        };
        relationships.row([&edge.weight.name, &from.name, &to.name, &kind].map(Cell::text));
    }
    document
        .heading("Semantic layer")
        .paragraph("What the application stores, and how often it uses each kind of thing.");
    document.table(entities).table(relationships);
}

pub(super) fn schema(document: &mut Document, lowered: &Lowered, prediction: &Prediction) {
    let schema = &lowered.schema;
    if schema.tables.is_empty() {
        return;
    }
    let mut tables = Table::new(["Table", "Key", "Rows", "Row width", "Data", "Rows read/s", "Rows written/s"]);
    for (name, table) in &schema.tables {
        let [read, written] = activity(lowered, prediction, name);
        let (width, data) = (Cell::size(table.row_bytes()), Cell::size(table.row_bytes() * table.rows as f64));
        tables.row([
            Cell::text(name),
            table.key.join(", ").into(),
            Cell::count(table.rows),
            width,
            data,
            read,
            written,
        ]);
    }
    let mut links = Table::new(["Relationship", "Stored as"]);
    for (name, link) in &schema.links {
        links.row([name.clone(), storage(link)]);
    }
    let mut transactions = Table::new(["Transaction", "Share", "Rows read", "Rows written"]);
    for transaction in &schema.transactions {
        let [read, written] =
            [transaction.rows.read, transaction.rows.written].map(|rows| Cell::value(rows, exact(rows, number)));
        transactions.row([Cell::text(&transaction.name), Cell::percent(transaction.share.0), read, written]);
    }
    document.heading("Schema layer").paragraph("The tables, and the rows that each transaction touches.");
    document.table(tables).table(links).table(transactions);
}

/// Rows read and written each second. A table that is split off another has no figures of its own.
fn activity(lowered: &Lowered, prediction: &Prediction, name: &str) -> [Cell; 2] {
    let rate = prediction.offered_per_s.unwrap_or(prediction.throughput_per_s);
    let activity = lowered.schema.activity.get(name);
    [activity.map(|rows| rows.read), activity.map(|rows| rows.written)]
        .map(|rows| Cell::number(rows.map(|rows| rows * rate)))
}

fn storage(link: &Link) -> String {
    match link.store {
        Store::Column => format!("column {} of {}", link.to_columns.join(", "), link.from),
        Store::LinkTable => format!("a link table between {} and {}", link.from, link.to),
        Store::Embedded => format!("rows of {} inside those of {}", link.from, link.to),
    }
}
