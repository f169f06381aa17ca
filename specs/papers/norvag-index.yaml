# Nørvåg, section 7: searches in an unclustered index with 200,000 full leaves and a fanout of 64.
version: 1
name: Nørvåg, index buffer

schema:
  tables:
    entries:
      rows: 12_800_000
      columns: { id: bigint, value: bigint }
      key: [id]
      skew: 3P1
      placement: scattered
  transactions:
    search:
      steps:
        - { read: entries, columns: [id] }  # the index alone answers

internal:
  block_size: 1kB
  indexes:
    entries_pkey: { fill: 100% }
  buffer: { size: 10_000 blocks, policy: lru, model: btree }
  concurrency: { protocol: none }

# The paper has no times: only hit ratios matter, and nothing here ever queues.
hardware:
  disks:
    disk: { service_time: 1us }

load:
  rate_per_node: 10/s
