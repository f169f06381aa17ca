//! Specs as people really save them, and the messages for those that cannot be used.

use std::io::Write;
use std::process::Stdio;

use txcast::{Prediction, Spec};

use crate::support::{predicted, refusal, root, txcast};

fn shop() -> String {
    std::fs::read_to_string(root().join("specs/shop.yaml")).unwrap()
}

fn from_bytes(bytes: &[u8]) -> Prediction {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    Spec::from_file(file.path()).and_then(|spec| spec.predict()).unwrap()
}

fn fault(yaml: &str) -> String {
    Spec::from_yaml(yaml).and_then(|spec| spec.predict()).unwrap_err().to_string()
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let text = shop().replace("Shop", "Café").replace("100us", "100µs");
    let clean = from_bytes(text.as_bytes());
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert_eq!(from_bytes(windows.as_bytes()), clean);
    assert_eq!(from_bytes(&windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), clean);
    let mut latin = from_bytes(&text.chars().map(|c| c as u8).collect::<Vec<_>>());
    assert_eq!(latin.warnings.remove(0).code, "code-page");
    assert_eq!(latin, clean);
}

#[test]
fn letter_case_aliases_and_other_spellings_change_nothing() {
    let changes = [
        ("postgresql", "PostgreSQL"),
        ("64MB", "0.0625 gib"),
        ("100/s", "6K / MIN"),
        ("id: int", "id: INTEGER"),
        ("bigint", "int8"),
        ("key: [id]", "key: id"),
        ("1_000_000", "1e6"),
        ("timestamp", "timestamp with time zone"),
    ];
    let changed = changes.iter().fold(format!("---\n{}...\n", shop()), |text, (from, to)| text.replace(from, to));
    assert_eq!(from_bytes(changed.as_bytes()), predicted("shop", &[]));
}

#[test]
fn anchors_and_merges_are_honoured() {
    let spec = |tables: &str| {
        format!(
            "version: 1\nschema:\n  tables:\n{tables}  transactions: {{ t: {{ steps: [{{ read: 注文 }}, {{ read: 2024 }}] }} }}\n"
        )
    };
    let merged = spec(
        "    2024: &table { rows: 1M, key: [id], columns: &columns { id: int, a: bigint } }\n    注文: { <<: *table, rows: 2M, columns: { <<: *columns, b: text(9) } }\n",
    );
    let plain = spec(
        "    '2024': { rows: 1M, key: [id], columns: { id: int, a: bigint } }\n    注文: { rows: 2M, key: [id], columns: { id: int, a: bigint, b: text(9) } }\n",
    );
    assert_eq!(from_bytes(merged.as_bytes()), from_bytes(plain.as_bytes()));
}

#[test]
fn a_fault_shows_its_line_its_cause_and_the_mend() {
    let changes = [
        ("  buffer: { size: 64MB }", "  bufer: { size: 64MB }"),
        ("64MB", "1,5GB"),
        ("total: bigint", "total: numeric(10,2)"),
        ("  engine:", "\tengine:"),
        ("  engine: postgresql", "  engine: postgresql\n  engine: generic"),
        ("engine: postgresql", "engine: postgre"),
        ("read: product", "read: prodcut"),
        ("set: [balance]", "set: [ballance]"),
        ("{ insert: order }", "{ insert: order, by: id }"),
        ("weight: 40%", "weight: 30%"),
        ("version: 1\n", ""),
    ];
    insta::assert_snapshot!(changes.map(|(from, to)| fault(&shop().replace(from, to))).join("\n\n"));
}

#[test]
fn several_faults_are_shown_at_once() {
    let message = fault(&shop().replace("64MB", "64").replace("cores", "core").replace("100/s", "100"));
    assert!(
        ["`64 blocks`", "did you mean `cores`", "unit of rate"].iter().all(|part| message.contains(part)),
        "{message}"
    );
}

#[test]
fn a_fault_in_an_override_or_a_scenario_points_there() {
    assert!(refusal(&["predict", "specs/shop.yaml", "--set", "internal.bufer.size=1GB"]).contains("--> --set"));
    let spec = Spec::from_yaml(&format!("{}scenarios:\n  big: {{ internal.buffer.sise: 1GB }}\n", shop())).unwrap();
    assert!(spec.predict().is_ok());
    assert!(
        refusal(&["check", "specs/shop.yaml", "--set", "scenarios.big={internal.buffer.sise: 1GB}"]).contains("`size`")
    );
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let bomb: String =
        (1..12).map(|i| format!("a{i}: &a{i} [{}]\n", vec![format!("*a{}", i - 1); 9].join(", "))).collect();
    assert!(fault(&format!("a0: &a0 lol\n{bomb}")).contains("aliases repeat more than"));
    assert!(fault(&format!("version: {}", "[".repeat(100_000))).contains("nested more than"));
    assert!(fault("```yaml\nversion: 1\n```").contains("code fence"));
    assert!(fault("version: &a [*a]").contains("its own anchor"));
    assert!(fault(&"#".repeat(33 << 20)).contains("32 MB"));
}

#[test]
fn standard_input_is_a_spec_and_a_closed_pipe_is_no_error() {
    let mut command = txcast(&["sweep", "-", "--vary", "load.rate=1/s..500/s:1/s", "--format", "json"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(&std::fs::read(root().join("specs/pgbench-select.yaml")).unwrap()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
}

/// `tests/formats/N` holds specs and profiles as release N of the format saved them. They are never edited.
#[test]
fn what_was_saved_in_format_1_still_opens() {
    for path in crate::support::yaml_files("tests/formats/1").iter().filter(|path| !path.ends_with("profile.yaml")) {
        let prediction =
            Spec::from_file(path).and_then(|spec| spec.predict()).unwrap_or_else(|error| panic!("{error}"));
        assert!(prediction.buffer.references_per_transaction > 0.0, "{}", path.display());
    }
}
