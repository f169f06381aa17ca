//! Random systems that are described by their files, as in the papers.

use serde_json::{Map, Value, json};

use super::dice::Dice;

/// Two to four partitions under one class of transactions.
pub(super) fn partitions(dice: &mut Dice) -> Value {
    let (mut partitions, mut blocks, mut all) = (Map::new(), dice.count(200.0, 3000.0), 0);
    let writes = dice.pick(&[0.0, 0.1, 0.3, 0.3, 0.6]);
    for name in ["a", "b", "c", "d"].into_iter().take(dice.whole(2, 4) as usize) {
        let update = if writes > 0.0 { dice.between(0.0, writes) } else { 0.0 };
        partitions.insert(name.into(), json!({ "blocks": blocks, "access": dice.whole(1, 8), "update": update }));
        all += blocks;
        blocks = dice.count(blocks as f64 * 1.5, blocks as f64 * 6.0);
    }
    let steps = json!([{ "reference": "database", "count": dice.whole(4, 24) }]);
    let files = json!({ "database": { "partitions": partitions } });
    system(dice, files, json!({ "standard": { "steps": steps } }), all)
}

/// Two to four classes on two or three skewed files.
pub(super) fn mix(dice: &mut Dice) -> Value {
    let names = &["accounts", "orders", "items"][..dice.whole(2, 3) as usize];
    let (mut files, mut transactions, mut all) = (Map::new(), Map::new(), 0);
    for &name in names {
        let blocks = dice.count(2000.0, 40_000.0);
        let skew = dice.pick(&[json!("uniform"), json!("80-20"), json!({ "zipf": 0.4 }), json!({ "zipf": 0.7 })]);
        files.insert(name.into(), json!({ "blocks": blocks, "skew": skew }));
        all += blocks;
    }
    for class in 0..dice.whole(2, 4) {
        let update = if class == 0 { 0.4 } else { dice.pick(&[0.0, 0.0, 0.1, 0.5]) };
        let step = |_| json!({ "reference": dice.pick(names), "count": dice.count(1.0, 16.0), "update": update });
        let mut steps: Vec<Value> = (0..1 + class % 3).map(step).collect();
        if dice.chance(0.4) {
            let at = dice.whole(0, steps.len() as u64) as usize;
            steps.insert(at, json!({ dice.pick(&["cpu", "pause"]): dice.micros(1000.0, 30_000.0) }));
        }
        transactions.insert(format!("class_{class}"), json!({ "weight": dice.count(1.0, 10.0), "steps": steps }));
    }
    system(dice, files.into(), transactions.into(), all)
}

fn system(dice: &mut Dice, files: Value, transactions: Value, blocks: u64) -> Value {
    let disk = dice.scale(2000.0, 25_000.0);
    let mut buffer = json!({
        "size": dice.blocks(blocks.min(30_000), 0.03, 0.7),
        "policy": dice.pick(&["lru", "lru", "lru", "fifo", "random", "gclock", "clock-sweep"]),
    });
    if buffer["policy"] == "gclock" {
        buffer["weights"] = dice.whole(1, 3).into();
        buffer["hit_weights"] = dice.whole(3, 5).into();
        buffer["on_hit"] = dice.pick(&["reset", "increment"]).into();
    }
    json!({
        "internal": {
            "files": files,
            "transactions": transactions,
            "buffer": buffer,
            "concurrency": {
                "protocol": dice.pick(&["2pl", "2pl", "2pl", "occ", "occ", "occ", "none"]),
                "backoff": format!("{}us", disk * dice.pick(&[0.0, 1.0, 1.0])),
            },
            "costs": {
                "setup": dice.micros(1000.0, 10_000.0),
                "setup_ios": dice.pick(&[0, 0, 2, 5]),
                "reference": dice.micros(200.0, 2000.0),
                "io": format!("{}us", dice.pick(&[0, 200])),
                "commit": dice.micros(100.0, 1000.0),
                "commit_per_remote_node": "150us",
                "commit_ios": 1,
            },
        },
        "hardware": {
            "nodes": dice.pick(&[1, 1, 2, 3, 4, 6, 8]),
            "cpu": { "cores": dice.pick(&[1, 2, 2, 4, 8]) },
            "disks": { "data": { "service_time": format!("{disk}us") } },
        },
    })
}
