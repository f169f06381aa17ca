# A starting spec for a design that is still entities and operations. Change it, and run `txcast predict` on it.
version: 1
name: My system

semantic:
  entities:
    customer:
      count: 1M
      attributes: { name: text(30), email: text(30), balance: bigint } # text(30) is 30 bytes on average
      skew: 80-20 # or uniform, or { zipf: 1.1 }
    purchase:
      count: 10M
      attributes: { total: bigint, placed_at: timestamp }
  relationships:
    placed_by: { from: purchase, to: customer } # many to one; `fanout: 4` would make it many to many
  operations:
    view_history:
      weight: 80%
      steps:
        - { read: customer }
        - { read: purchase, through: placed_by }
    buy:
      weight: 20%
      steps:
        - { update: customer, set: [balance] }
        - { insert: purchase }

internal:
  engine: postgresql # its page layout, clock sweep, row locks and typical costs
  buffer: { size: 512MB }

hardware:
  cpu: { cores: 4 }
  disks:
    ssd: { service_time: 200us, count: 8 } # eight requests at once

load:
  rate: 1000/s # or `clients: 50` with a `think_time`

goals: # for `txcast check` and `txcast plan`
  - p95 <= 10ms

scenarios: # for `txcast compare`
  more memory: { internal.buffer.size: 2GB }
