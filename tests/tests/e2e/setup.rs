//! `txcast init`, `schema`, `completions` and `--help`.

use serde_json::Value;

use crate::support::{refusal, run, text, yaml_files};

#[test]
fn each_starting_spec_meets_its_own_goals_without_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    for template in ["entities", "tables", "files"] {
        let path = folder.path().join(template).display().to_string();
        run(&["init", &path, "--template", template], 0);
        assert_eq!(run(&["predict", &path], 0).stderr, b"");
        run(&["check", &path], 0);
        assert!(refusal(&["init", &path]).contains("--force"));
    }
}

/// The keywords that the schema uses, from draft 7.
fn accepts(root: &Value, schema: &Value, value: &Value) -> bool {
    let each = |key: &str| schema[key].as_array().into_iter().flatten();
    let any = |key: &str, fits: &dyn Fn(&Value) -> bool| {
        schema[key].is_null() || each(key).any(fits) || fits(&schema[key]) && !schema[key].is_array()
    };
    let has_type = |name: &Value| match value {
        Value::Null => name == "null",
        Value::Bool(_) => name == "boolean",
        Value::Number(_) => name == "number",
        Value::String(_) => name == "string",
        Value::Array(_) => name == "array",
        Value::Object(_) => name == "object",
    };
    let part = |(key, part): (&String, &Value)| {
        accepts(root, schema["properties"].get(key).unwrap_or(&schema["additionalProperties"]), part)
    };
    *schema != false
        && schema["$ref"].as_str().is_none_or(|target| accepts(root, root.pointer(&target[1..]).unwrap(), value))
        && any("type", &has_type)
        && any("const", &|wanted| wanted == value)
        && ["anyOf", "oneOf"].iter().all(|key| any(key, &|choice| accepts(root, choice, value)))
        && each("allOf").all(|all| accepts(root, all, value))
        && value.as_object().is_none_or(|map| {
            map.iter().all(part) && each("required").all(|key| map.contains_key(key.as_str().unwrap()))
        })
        && value.as_array().is_none_or(|items| items.iter().all(|item| accepts(root, &schema["items"], item)))
}

#[test]
fn the_schema_accepts_every_spec_and_no_slip() {
    let schema: Value = serde_json::from_str(&text(&["schema"])).unwrap();
    let read = |yaml: &str| txcast_spec::from_yaml::<Value>("spec", yaml).unwrap();
    for path in ["specs", "crates/txcast/templates"].into_iter().flat_map(yaml_files) {
        assert!(accepts(&schema, &schema, &read(&std::fs::read_to_string(&path).unwrap())), "{}", path.display());
    }
    for slip in ["name: x", "{version: 1, internal: {bufer: {}}}", "{version: 1, internal: {engine: oracle}}"] {
        assert!(!accepts(&schema, &schema, &read(slip)), "{slip}");
    }
}

#[test]
fn every_help_has_an_example() {
    let mut commands = vec![Vec::<String>::new()];
    while let Some(command) = commands.pop() {
        let help = text(&command.iter().map(String::as_str).chain(["--help"]).collect::<Vec<_>>());
        assert!(help.contains("Example") && help.contains("  txcast "), "txcast {command:?}");
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
        commands.extend(names.filter(|name| *name != "help").map(|name| [&command[..], &[name.to_owned()]].concat()));
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = text(&["completions", shell]);
        assert!(script.contains("predict") && script.contains("vary"), "{shell}");
    }
}
