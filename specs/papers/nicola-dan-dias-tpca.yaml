# Nicola, Dan and Dias (1992), section 3: three partitions that are each referenced equally often.
version: 1
name: Nicola, Dan and Dias, TPC-A-like workload

internal:
  files:
    database:
      partitions:
        teller:  { blocks: 250, access: 1 }
        index:   { blocks: 2_500, access: 1 }
        account: { blocks: 25_000, access: 1 }
  transactions:
    access:
      steps:
        - { reference: database, count: 1 }
  buffer:
    size: 1_000 blocks
    policy: gclock
    model: gclock-refined
    weights: { teller: 1, index: 1, account: 0 }
  concurrency: { protocol: none }

# The paper has no times: only hit ratios matter, and nothing here ever queues.
hardware:
  disks:
    disk: { service_time: 1us }

load:
  rate_per_node: 10/s
