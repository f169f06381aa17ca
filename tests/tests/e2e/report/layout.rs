//! Many tables, long names, and names that are markup.

use std::fmt::Write;
use std::fs;

use tempfile::tempdir;

use super::design::html;
use super::name;
use crate::support::text;

const MARKUP: &str = "<b onclick=x>&|*";

fn forty_tables() -> String {
    let (mut tables, mut transactions) = (String::new(), String::new());
    for at in 1..=40 {
        let table = format!("customer_loyalty_programme_membership_history_archive_{at:02}");
        writeln!(tables, "    {table}: {{ rows: {at}0K, columns: {{ id: int, note: char(90) }}, key: [id] }}").unwrap();
        let steps = format!("[{{ read: {table} }}, {{ update: {table} }}]");
        writeln!(transactions, "    '{MARKUP} reconcile the archived membership history {at}': {{ steps: {steps} }}")
            .unwrap();
    }
    format!(
        "version: 1\nname: '{MARKUP}'\nschema:\n  tables:\n{tables}  transactions:\n{transactions}\
         internal: {{ engine: postgresql }}\nload: {{ rate: 1000/s }}\nscenarios:\n  '{MARKUP}': {{ hardware.nodes: 2 }}\n"
    )
}

#[test]
fn forty_tables_with_long_names_stay_text_and_stay_readable() {
    let folder = tempdir().unwrap();
    let spec = folder.path().join("forty.yaml");
    fs::write(&spec, forty_tables()).unwrap();

    let page = html(&[name(&spec)]);
    assert!(!page.contains("<b ") && page.contains("archive_40_pkey"));
    for chart in page.split("<svg").skip(1).map(|rest| rest.split("</svg>").next().unwrap()) {
        let height: f64 = chart.split("height=\"").nth(1).unwrap().split('"').next().unwrap().parse().unwrap();
        assert!(height < 800.0, "a chart must fit on a page:\n{chart}");
    }

    let prediction = text(&["predict", name(&spec)]);
    assert!(prediction.contains("68 other files"), "{prediction}");
    assert!(prediction.lines().all(|line| line.chars().count() <= 120), "{prediction}");
}
