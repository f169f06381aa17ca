//! Which B-trees there are: those that the schema calls for, refined and added to by the spec.

use rustc_hash::FxHashMap;
use txcast_spec::{IndexSpec, InternalSpec, Named, Problem, Problems, SpecPath};

use crate::schema::{Schema, WantedIndex, inside};

/// An index, with what the spec says of its layout.
pub(super) struct Definition<'a> {
    pub(super) name: String,
    pub(super) columns: Vec<String>,
    pub(super) unique: bool,
    pub(super) stated: Option<&'a IndexSpec>,
}

pub(super) fn path(name: &str) -> SpecPath {
    SpecPath::parse("internal.indexes").join(name)
}

/// Each table's indexes, its key's first.
pub(super) fn by_table<'a>(
    schema: &Schema,
    spec: &'a InternalSpec,
) -> Result<FxHashMap<String, Vec<Definition<'a>>>, Problems> {
    let mut wanted: Named<WantedIndex> = schema.indexes.clone();
    let stated = Problems::gather(spec.indexes.iter().map(|(name, stated)| define(schema, name, stated)))?;
    wanted.extend(spec.indexes.keys().cloned().zip(stated));
    let mut tables: FxHashMap<String, Vec<Definition<'a>>> = FxHashMap::default();
    for (name, WantedIndex { table, columns, unique }) in wanted {
        let indexes = tables.entry(table).or_default();
        // One that repeats a relationship's index is that index under another name.
        indexes.retain(|other| other.unique || other.stated.is_some() || other.columns != columns);
        indexes.push(Definition { stated: spec.indexes.get(&name), name, columns, unique });
    }
    Ok(tables)
}

fn define(schema: &Schema, name: &str, stated: &IndexSpec) -> Result<WantedIndex, Problem> {
    let derived = schema.indexes.get(name);
    let table = stated.table.as_ref().or(derived.map(|derived| &derived.table));
    let Some(table) = table else {
        let known = schema.indexes.keys().map(String::as_str);
        let hint = match txcast_spec::nearest(name, known) {
            Some(near) => format!("did you mean `{near}`? A new index needs `table` and `columns`"),
            None => "a new index needs `table` and `columns`".to_owned(),
        };
        return Err(Problem::new(path(name), format!("there is no index `{name}` to refine")).at_key().hint(hint));
    };
    let parent = schema.embedded.get(table);
    let columns = match (&stated.columns, derived) {
        (Some(columns), _) if parent.is_some() => inside(table, columns),
        (Some(columns), _) => columns.clone(),
        (None, derived) => derived.map(|derived| derived.columns.clone()).unwrap_or_default(),
    };
    if columns.is_empty() {
        return Err(Problem::new(path(name), "this index has no columns").hint("add `columns: [...]`"));
    }
    let table = parent.unwrap_or(table);
    schema.table(table, || path(name).join("table"))?.check_columns(&columns, || path(name).join("columns"))?;
    if derived.is_some_and(|derived| derived.table != *table || !columns.starts_with(&derived.columns)) {
        return Err(Problem::new(
            path(name),
            format!("`{name}` belongs to a key or a relationship, which this changes"),
        )
        .hint("it may only add columns after theirs; give a different index a name of its own"));
    }
    Ok(WantedIndex { table: table.clone(), columns, unique: derived.is_some_and(|derived| derived.unique) })
}
