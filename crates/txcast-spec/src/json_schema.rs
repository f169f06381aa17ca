//! The spec's JSON Schema, which also tells what kind of value a path takes.

use std::sync::LazyLock;

use schemars::generate::SchemaSettings;
use serde_json::Value;

use crate::{Problem, Spec, SpecPath};

static SCHEMA: LazyLock<Value> =
    LazyLock::new(|| SchemaSettings::draft07().into_generator().into_root_schema_for::<Spec>().to_value());

/// A JSON Schema (draft 7) of the spec, for editors.
pub fn json_schema() -> &'static Value {
    &SCHEMA
}

/// What kind of value a path takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueKind {
    /// A plain number.
    Count,
    /// Bytes or blocks.
    Size,
    /// A duration, or a CPU cost.
    Time,
    /// Per second.
    Rate,
    /// A probability, or a share.
    Ratio,
    /// A name, a choice, a list or a map.
    Other,
}

/// What kind of value `path` takes, or which of its keys the format does not have.
pub fn value_kind(path: &SpecPath) -> Result<ValueKind, Problem> {
    let mut schema = json_schema();
    for key in path.keys() {
        let (_, outer) = resolve(schema);
        let any_name = [&outer["additionalProperties"], &outer["items"]].into_iter().find(|part| part.is_object());
        let known = outer["properties"].as_object();
        schema = known.and_then(|known| known.get(key)).or(any_name).ok_or_else(|| match known {
            Some(known) => Problem::unknown(path, "key", key, known.keys().map(String::as_str)),
            None => Problem::new(path, format!("there is no `{key}` inside a single value")),
        })?;
    }
    Ok(match resolve(schema).0 {
        "Count" | "Weights" => ValueKind::Count,
        "Size" => ValueKind::Size,
        "Duration" | "CpuCost" => ValueKind::Time,
        "Rate" => ValueKind::Rate,
        "Chance" | "Share" | "UpdateTarget" => ValueKind::Ratio,
        _ => ValueKind::Other,
    })
}

/// Follows references and first alternatives, and gives the name of the last type on the way.
fn resolve(mut schema: &Value) -> (&str, &Value) {
    let mut name = "";
    loop {
        if let Some(target) = schema["$ref"].as_str().and_then(|target| target.rsplit('/').next()) {
            (name, schema) = (target, &json_schema()["definitions"][target]);
        } else if let Some(first) = schema["anyOf"].get(0).or(schema["allOf"].get(0)) {
            schema = first;
        } else {
            return (name, schema);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_through_names_lists_and_skews_have_their_kinds() {
        let kind = |path: &str| value_kind(&path.into());
        assert_eq!(kind("internal.buffer.pools.hot.size"), Ok(ValueKind::Size));
        assert_eq!(kind("schema.transactions.t.steps.0.skew.zipf"), Ok(ValueKind::Count));
        assert_eq!(kind("load.rate"), Ok(ValueKind::Rate));
        assert_eq!(kind("internal.buffer.policy"), Ok(ValueKind::Other));
        assert!(kind("hardware.cpu.core").unwrap_err().to_string().contains("`cores`"));
    }
}
