//! Rows, heaps and indexes, against counting and against PostgreSQL 15 as measured.

use crate::support::*;

const SIZE: &str = "internal.buffer.size";
const LOOKUP: &str = "schema.transactions.lookup.steps";

#[test]
fn lookups_read_as_much_as_postgresql() {
    let zipf = |placement| format!("[{{read: accounts, skew: {{zipf: 1.1}}, placement: {placement}}}]");
    for (steps, want) in
        [("[{read: accounts}]".into(), 1.6136), (zipf("clustered"), 0.1888), (zipf("scattered"), 0.6258)]
    {
        let figures = stable(&example("pgbench-select", &[(SIZE, "1914 blocks"), (LOOKUP, &steps)]), 60_000);
        near(figures.buffer.reads_per_transaction, want, 0.03);
        assert_eq!(figures.buffer.references_per_transaction, 4.0);
    }
}

#[test]
fn mixes_that_write_read_and_write_as_much_as_postgresql() {
    for (spec, size, reads, writes) in
        [("pgbench-tpcb", "4786 blocks", 1.1165, 0.8843), ("shop", "5490 blocks", 2.6132, 0.2481)]
    {
        let buffer = stable(&example(spec, &[(SIZE, size), ("internal.checkpoint.interval", "24h")]), 30_000).buffer;
        near(buffer.reads_per_transaction, reads, 0.06);
        near(buffer.writes_per_transaction, writes, 0.2);
    }
}

#[test]
fn scattered_rows_take_as_many_blocks_as_yaos_formula_gives() {
    let system = example(
        "pgbench-select",
        &[
            ("schema.tables.accounts.rows", "6100"),
            ("internal.indexes", "{by_branch: {table: accounts, columns: [bid]}}"),
            (LOOKUP, "[{read: accounts, by: bid, rows: 100}]"),
        ],
    );
    let untouched: f64 = (0..100).map(|row| f64::from(6100 - 61 - row) / f64::from(6100 - row)).product();
    near(stable(&system, 1000).buffer.files["accounts"].references_per_transaction, 100.0 * (1.0 - untouched), 0.02);
}

#[test]
fn without_traversal_only_a_missed_leaf_is_reached_from_the_root() {
    let system = example("pgbench-select", &[(SIZE, "4000 blocks"), ("internal.buffer.traverse", "false")]);
    let index = &stable(&system, 20_000).buffer.files["accounts_pkey"];
    near(index.references_per_transaction, 1.0 + 2.0 * index.reads_per_transaction, 0.01);
}

#[test]
fn inserts_write_one_block_for_each_that_they_fill_and_read_none() {
    for pinned in ["[]", "[accounts, accounts_pkey]"] {
        let settings = [
            ("schema.tables.accounts.rows", "10000"),
            (SIZE, "300 blocks"),
            ("internal.buffer.pinned", pinned),
            ("internal.checkpoint.interval", "24h"),
            (LOOKUP, "[{insert: accounts}]"),
        ];
        let buffer = stable(&example("pgbench-select", &settings), 60_000).buffer;
        assert_eq!(buffer.reads_per_transaction, 0.0);
        near(buffer.writes_per_transaction, 1.0 / 61.0 + 1.0 / 366.0, 0.03);
    }
}

#[test]
fn a_ring_keeps_a_big_scan_from_flooding_the_buffer() {
    let tables = "{big: {rows: 100000, columns: {id: int, note: text(100)}, key: [id]}, \
                  small: {rows: 20000, columns: {id: int, note: text(100)}, key: [id]}}";
    let transactions = "{report: {weight: 1, steps: [{scan: big}]}, get: {weight: 2000, steps: [{read: small}]}}";
    let settings = [
        ("schema.tables", tables),
        ("schema.transactions", transactions),
        (SIZE, "800 blocks"),
        ("load", "{clients: 1}"),
    ];
    let mut system = example("pgbench-select", &settings);
    let small_hits = |system: &_| stable(system, 60_000).buffer.files["small"].hit_ratio.unwrap();
    assert!(small_hits(&system) > 0.98);
    for step in &mut system.transactions[0].steps {
        if let txcast_system::Step::Scan(scan) = step {
            scan.ring = None;
        }
    }
    // Without it each scan takes every frame, and a block is read again for about one reference in seven.
    within(small_hits(&system), 0.85, 0.06);
}
