//! Several nodes.

use txcast_system::figures::Prediction;

use crate::support::*;

/// Four nodes that each have room for all the data, and update one block in five.
fn cluster(settings: Settings) -> Prediction {
    let base = [
        ("hardware.nodes", "4"),
        ("hardware.network.latency", "100us"),
        ("internal.buffer.size", "1000 blocks"),
        (STEPS, "[{reference: data, update: 20%}]"),
    ];
    stable(&plain(&[&base, settings].concat()), 60_000)
}

/// A reference hits if it comes before any of the other three nodes' updates.
const HITS: f64 = 1.0 / (1.0 + 3.0 * 0.2);

#[test]
fn updates_invalidate_other_copies_and_are_written_at_commit() {
    let figures = cluster(&[("internal.costs.message", "1ms")]);
    within(hit_ratio(&figures), HITS, 0.008);
    near(figures.buffer.writes_per_transaction, 0.2, 0.03);
    // Each writer's broadcast costs all four nodes a message.
    near(figures.resources["cpu"].busy, 10.0 * 0.2 * 0.001, 0.04);
}

#[test]
fn affinity_keeps_a_nodes_references_away_from_the_others_updates() {
    // A block gets 85% of its references from its owner, and 5% from each other node.
    let hits = |own: f64| own / (own + 0.2 * (1.0 - own));
    let figures = cluster(&[("internal.sharing.affinity", "85%")]);
    within(hit_ratio(&figures), 0.85 * hits(0.85) + 0.15 * hits(0.05), 0.008);
}

#[test]
fn another_node_or_a_shared_buffer_serves_what_was_invalidated() {
    let remote = cluster(&[("internal.sharing.remote_reads", "true")]);
    assert_eq!((remote.buffer.remote_hit_ratio, remote.buffer.writes_per_transaction), (Some(1.0), 0.0));
    near(remote.time_s.unwrap().reads, (1.0 - HITS) * 200e-6, 0.02);

    let shared = cluster(&[("internal.sharing.shared_buffer", "{size: 1000 blocks, access_time: 30us}")]);
    assert_eq!((shared.buffer.second_level_hit_ratio, shared.buffer.writes_per_transaction), (Some(1.0), 0.0));
    near(shared.time_s.unwrap().reads, (1.0 - HITS) * 30e-6, 0.02);
}

#[test]
fn a_global_lock_takes_a_round_trip_unless_the_node_is_its_master() {
    for (sharing, remote) in [("{global_locks: true}", 0.75), ("{global_locks: true, affinity: 80%}", 0.2)] {
        let figures = cluster(&[("internal.concurrency.protocol", "2pl"), ("internal.sharing", sharing)]);
        near(figures.time_s.unwrap().network, remote * 200e-6, 0.03);
    }
}

#[test]
fn full_affinity_on_a_table_leaves_nothing_to_invalidate_in_its_heap() {
    let settings = [
        ("schema.tables.accounts.rows", "61000"),
        ("schema.transactions.lookup.steps", "[{update: accounts, set: [abalance]}]"),
        ("hardware.nodes", "4"),
        ("internal.sharing.affinity", "100%"),
        ("internal.buffer.size", "400 blocks"),
    ];
    assert_eq!(stable(&example("pgbench-select", &settings), 10_000).buffer.files["accounts"].hit_ratio, Some(1.0));
}
