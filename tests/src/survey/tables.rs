//! Random systems that are described by their tables, on PostgreSQL.

use serde_json::{Map, Value, json};

use super::dice::Dice;

const NAMES: [&str; 3] = ["orders", "customers", "products"];

/// One to three tables, each with a secondary index, under this many classes.
pub(super) fn schema(dice: &mut Dice, classes: u64) -> Value {
    let names = &NAMES[..dice.whole(1, 3) as usize];
    let (mut tables, mut indexes, mut groups, mut bytes) = (Map::new(), Map::new(), vec![], 0);
    for &name in names {
        let (rows, width, group) = (dice.count(20_000.0, 400_000.0), dice.count(20.0, 300.0), dice.pick(&[2, 5, 10]));
        let skews = [json!("uniform"), json!("80-20"), json!({ "zipf": 0.6 }), json!({ "zipf": 0.9 })];
        let table = json!({
            "rows": rows,
            "columns": { "id": "bigint", "owner": "int", "amount": "bigint", "note": format!("text({width})") },
            "key": ["id"],
            "key_order": dice.pick(&["ascending", "ascending", "random"]),
            "distinct": { "owner": rows / group },
            "skew": dice.pick(&skews),
            "placement": dice.pick(&["scattered", "scattered", "clustered"]),
        });
        tables.insert(name.into(), table);
        indexes.insert(format!("{name}_owner"), json!({ "table": name, "columns": ["owner"] }));
        groups.push((name, group));
        bytes += rows * (width + 80);
    }
    let transactions = (0..classes).map(|class| {
        let steps: Vec<Value> = (0..dice.whole(1, 4)).flat_map(|_| statement(dice, &groups)).collect();
        (format!("class_{class}"), json!({ "weight": dice.count(1.0, 10.0), "steps": steps }))
    });
    let schema = json!({ "tables": tables, "transactions": transactions.collect::<Map<_, _>>() });
    let mut spec = system(dice, schema, bytes / 8192);
    spec["internal"]["indexes"] = indexes.into();
    spec
}

/// A few rows that every transaction wants, held across a pause or the commit.
pub(super) fn hot_rows(dice: &mut Dice) -> Value {
    let skew = dice.pick(&[json!("uniform"), json!("uniform"), json!("80-20"), json!({ "zipf": 1.0 })]);
    let columns = json!({ "id": "int", "value": "int", "note": "text(80)" });
    let tables = json!({
        "counters": { "rows": dice.count(1.0, 300.0), "columns": columns, "key": ["id"], "skew": skew },
        "accounts": { "rows": 100_000, "columns": columns, "key": ["id"] },
    });
    let mut steps = vec![json!({ "update": "counters", "set": ["value"] })];
    if dice.chance(0.6) {
        steps.insert(dice.whole(0, 1) as usize, json!({ "update": "accounts", "set": ["value"] }));
    }
    steps.push(json!({ dice.pick(&["pause", "pause", "cpu"]): dice.micros(1000.0, 30_000.0) }));
    let mut transactions = json!({ "bump": { "weight": 3, "steps": steps } });
    if dice.chance(0.4) {
        let steps = json!([{ "update": "counters", "set": ["value"] }, { "read": "accounts" }]);
        transactions["quick"] = json!({ "weight": dice.whole(1, 6), "steps": steps });
    }
    let mut spec = system(dice, json!({ "tables": tables, "transactions": transactions }), 2000);
    spec["hardware"]["cpu"]["cores"] = dice.pick(&[4, 8, 16]).into();
    spec
}

fn statement(dice: &mut Dice, tables: &[(&str, u64)]) -> Vec<Value> {
    let (table, group) = dice.pick(tables);
    vec![match dice.whole(0, 10) {
        0..=2 => json!({ "read": table }),
        3 => json!({ "read": table, "by": "owner", "rows": group }),
        4 => json!({ "read": table, "range": "id", "rows": dice.count(10.0, 200.0) }),
        5 | 6 => json!({ "update": table, "set": ["amount"] }),
        7 => json!({ "update": table, "set": ["owner"] }),
        8 => json!({ "insert": table }),
        9 => json!({ "delete": table }),
        _ => return vec![json!({ "read": table }), json!({ "update": table, "set": ["amount"], "same_rows": true })],
    }]
}

fn system(dice: &mut Dice, schema: Value, blocks: u64) -> Value {
    json!({
        "schema": schema,
        "internal": {
            "engine": "postgresql",
            "buffer": { "size": dice.blocks(blocks, 0.03, 0.6) },
            "checkpoint": { "interval": dice.pick(&["10s", "1min", "5min"]) },
        },
        "hardware": {
            "nodes": 1,
            "cpu": { "cores": dice.pick(&[0.5, 1.0, 1.5, 2.0, 4.0, 8.0]) },
            "disks": { "data": { "service_time": dice.micros(80.0, 2000.0) } },
        },
    })
}
