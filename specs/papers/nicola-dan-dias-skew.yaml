# Nicola, Dan and Dias (1992), figures 6 and 7: 1,000 pages, some of them hot.
version: 1
name: Nicola, Dan and Dias, skewed access

internal:
  files:
    database:
      partitions:
        hot:  { blocks: 200, access: 80% }
        cold: { blocks: 800, access: 20% }
  transactions:
    access:
      steps:
        - { reference: database, count: 1 }
  buffer:
    size: 200 blocks
    policy: gclock
    model: gclock-refined
    weights: { hot: 1, cold: 0 }
  concurrency: { protocol: none }

# The paper has no times: only hit ratios matter, and nothing here ever queues.
hardware:
  disks:
    disk: { service_time: 1us }

load:
  rate_per_node: 10/s
