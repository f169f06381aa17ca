//! The schema layer: relationships become columns or link tables, and operations become statements on tables.

mod embed;
mod links;
mod split;
mod statements;
mod tables;

use txcast_spec::{ColumnType, CpuCost, KeyOrder, Named, Placement, Problem, Problems, SchemaSpec, SpecPath, Store};
use txcast_system::{Probability, Seconds, Skew};

pub(crate) use embed::inside;

use crate::mix::Entry;
use crate::notes::Notes;
use crate::semantic::Semantic;

/// The logical design.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Schema {
    /// The tables as they are stored, after embedding and splitting.
    pub tables: Named<Table>,
    /// How each relationship is stored.
    pub links: Named<Link>,
    /// The mix.
    pub transactions: Vec<Transaction>,
    /// The rows that an average transaction reads and writes of each table or entity, as the spec names them.
    pub activity: Named<Activity>,
    /// The indexes that keys and relationships call for.
    pub(crate) indexes: Named<WantedIndex>,
    /// The table that each embedded table lives in.
    pub(crate) embedded: Named<String>,
}

/// A table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// How many rows it has; may be 0.
    pub rows: u64,
    /// Its columns. Those of an embedded table are named `table.column`.
    pub columns: Named<Column>,
    /// Its primary key; may be empty.
    pub key: Vec<String>,
    pub(crate) key_order: KeyOrder,
    pub(crate) skew: Option<Skew>,
    pub(crate) placement: Option<Placement>,
    /// Lists of columns whose number of different values is known.
    pub(crate) distinct: Vec<(Vec<String>, f64)>,
    pub(crate) path: SpecPath,
}

/// A column.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Column {
    /// What one value takes.
    pub kind: ColumnType,
    /// Values in one row: 1, or for an embedded table its rows per parent.
    pub values: f64,
}

/// A stored relationship.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// The table with many.
    pub from: String,
    /// The other table.
    pub to: String,
    /// How it is stored. A link table has the relationship's name.
    pub store: Store,
    /// The columns that hold the key of `to`.
    pub to_columns: Vec<String>,
    /// In a link table, the columns that hold the key of `from`.
    pub(crate) from_columns: Vec<String>,
    /// Rows of `to` for each of `from`.
    pub(crate) fanout: f64,
    pub(crate) path: SpecPath,
}

#[derive(Clone, Debug)]
pub(crate) struct WantedIndex {
    pub(crate) table: String,
    pub(crate) columns: Vec<String>,
    pub(crate) unique: bool,
}

/// Rows of one table or entity in an average transaction.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Activity {
    /// Read or scanned.
    pub read: f64,
    /// Updated, inserted or deleted.
    pub written: f64,
}

/// One class of the mix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transaction {
    /// Its name.
    pub name: String,
    /// Its share of the arrivals.
    pub share: Probability,
    /// The rows that it reads and writes.
    pub rows: Activity,
    /// Its steps, each with the place in the spec that it comes from.
    pub(crate) steps: Vec<(SpecPath, Step)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Cpu(CpuCost),
    Pause(Seconds),
    Statement(Statement),
    /// On a name that only the internal layer knows.
    ScanFile(String),
    Reference(BlockReferences),
}

#[derive(Clone, Debug)]
pub(crate) struct BlockReferences {
    pub(crate) file: String,
    pub(crate) count: f64,
    pub(crate) update: Option<Probability>,
    pub(crate) skew: Option<Skew>,
    pub(crate) placement: Option<Placement>,
    /// Whether it repeats the last references to this heap or index.
    pub(crate) again: bool,
}

/// Work on one table: `times` selections of `rows` rows each.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub(crate) table: String,
    pub(crate) selection: Selection,
    pub(crate) action: Action,
    pub(crate) times: f64,
    pub(crate) rows: f64,
    pub(crate) skew: Skew,
    /// The statements that the application sends for it: none for the second table of a join.
    pub(crate) sent: f64,
    /// The relationship that led here.
    pub(crate) through: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Selection {
    Key,
    By(Vec<String>),
    Range(Vec<String>),
    /// Those of the last statement on this table.
    SameRows,
    All,
    New,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    /// `None` is all columns.
    Read {
        columns: Option<Vec<String>>,
        for_update: bool,
    },
    Update {
        set: Vec<String>,
    },
    Delete,
    Insert,
}

impl Statement {
    pub(crate) fn total_rows(&self) -> f64 {
        self.times * self.rows
    }

    /// The same rows, each found by its key.
    fn by_key(&self) -> Self {
        Self { selection: Selection::Key, times: self.total_rows(), rows: 1.0, ..self.clone() }
    }
}

impl Action {
    pub(crate) fn writes(&self) -> bool {
        !matches!(self, Self::Read { .. })
    }
}

impl Table {
    /// The bytes of a row's values, without anything that an engine adds.
    pub fn row_bytes(&self) -> f64 {
        self.columns.values().map(|column| column.kind.bytes * column.values).sum()
    }

    /// The rows that share one value of these columns, where that is known.
    pub(crate) fn rows_per_value(&self, columns: &[String]) -> Option<f64> {
        if !self.key.is_empty() && self.key.iter().all(|column| columns.contains(column)) {
            return Some(1.0);
        }
        let known = |columns: &[String]| self.distinct.iter().find(|(known, _)| known == columns).map(|(_, n)| *n);
        let values = known(columns).or_else(|| columns.chunks(1).map(known).product())?;
        Some((self.rows as f64 / values.max(1.0)).max(1.0))
    }

    pub(crate) fn check_columns(&self, columns: &[String], path: impl Fn() -> SpecPath) -> Result<(), Problem> {
        match columns.iter().position(|column| !self.columns.contains_key(column)) {
            None => Ok(()),
            Some(i) => {
                Err(Problem::unknown(path().join(i), "column", &columns[i], self.columns.keys().map(String::as_str)))
            }
        }
    }

    /// Steps on one table agree on which rows are hot, so they cannot differ on where those lie.
    pub(crate) fn place(
        current: &mut Option<Placement>,
        stated: Option<Placement>,
        step: &SpecPath,
    ) -> Result<(), Problem> {
        if stated.is_some() && current.is_some() && stated != *current {
            return Err(Problem::new(step.join("placement"), "another place gives this table the other placement")
                .hint("its hot rows are the same for every step, so state `placement` once, on the table"));
        }
        *current = current.or(stated);
        Ok(())
    }
}

impl Schema {
    pub(crate) fn table(&self, name: &str, path: impl FnOnce() -> SpecPath) -> Result<&Table, Problem> {
        self.tables
            .get(name)
            .ok_or_else(|| Problem::unknown(path(), "table", name, self.tables.keys().map(String::as_str)))
    }

    /// Replaces each statement with those that `rewrite` gives for it, which may look at the steps so far.
    fn rewrite(&mut self, mut rewrite: impl FnMut(Statement, &[(SpecPath, Step)]) -> Vec<Statement>) {
        for transaction in &mut self.transactions {
            for (path, step) in std::mem::take(&mut transaction.steps) {
                if let Step::Statement(statement) = step {
                    let new = rewrite(statement, &transaction.steps);
                    transaction
                        .steps
                        .extend(new.into_iter().map(|statement| (path.clone(), Step::Statement(statement))));
                } else {
                    transaction.steps.push((path, step));
                }
            }
        }
    }
}

/// The last statement so far on one of these tables.
fn last_on<'a>(steps: &'a [(SpecPath, Step)], tables: &[&str]) -> Option<&'a Statement> {
    steps.iter().rev().find_map(|(_, step)| match step {
        Step::Statement(statement) if tables.contains(&statement.table.as_str()) => Some(statement),
        _ => None,
    })
}

pub(crate) fn build(
    semantic: &Semantic,
    spec: &SchemaSpec,
    mix: &[Entry<'_>],
    notes: &mut Notes,
) -> Result<Schema, Problems> {
    let mut schema = Schema::default();
    tables::add(&mut schema, semantic, spec, notes)?;
    links::add(&mut schema, semantic, spec, notes)?;
    tables::add_distinct(&mut schema, spec)?;
    schema.transactions = Problems::gather(mix.iter().map(|entry| statements::resolve(&mut schema, entry, notes)))?;
    embed::apply(&mut schema)?;
    split::apply(&mut schema, spec)?;
    Ok(schema)
}
