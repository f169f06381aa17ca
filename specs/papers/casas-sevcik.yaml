# Casas and Sevcik (1989), Figure 8(a). The sizes are those of their database B. Its reference strings are not
# available, so the four points of the Bradford-Zipf law are chosen here.
version: 1
name: Casas and Sevcik, database B

internal:
  block_size: 2492B
  files:
    database:
      blocks: 335
      skew:
        bradford_zipf:
          first: 10%
          core: { size: 2%, access: 35% }
          linear: { size: 40%, access: 92% }
          productive: 83%   # 278 blocks
  transactions:
    access:
      steps:
        - { reference: database, count: 1 }
  # Their strings leave out a reference to the block that was just referenced.
  buffer: { size: 50 blocks, policy: random, model: bz, count_rereferences: false }
  concurrency: { protocol: none }

# The paper has no times: only hit ratios matter, and nothing here ever queues.
hardware:
  disks:
    disk: { service_time: 1us }

load:
  rate_per_node: 10/s
