# Nørvåg, section 6: a cache of 50,000 items, in which dirty ones are locked until they are written.
# One block stands for one item. A fifth of the requests write, and a fifth of those create an item.
version: 1
name: Nørvåg, item cache

schema:
  tables:
    created:          # each row takes a block of its own
      rows: 1
      columns: { item: char(3000) }

internal:
  files:
    items: { blocks: 50_000, skew: 3P1 }
  transactions:
    requests:
      steps:
        - { reference: items, count: 4.8, update: 16.667% }
        - { insert: created, times: 0.2 }
  buffer: { size: 5_000 blocks, policy: gclock, weights: 1, dirty_limit: 20% }
  concurrency: { protocol: none }

# The paper has no times: only hit ratios matter, and nothing here ever queues.
hardware:
  disks:
    disk: { service_time: 1us }

load:
  rate_per_node: 10/s
