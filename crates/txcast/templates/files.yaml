# A starting spec in blocks and path lengths, as the papers have it. Change it, and run `txcast predict` on it.
version: 1
name: My model

internal:
  files:
    database:
      # Or `blocks` with a `skew`, or the `profile` that `txcast trace fit` writes.
      partitions:
        hot: { blocks: 20K, access: 80%, update: 20% }
        cold: { blocks: 200K, access: 20%, update: 5% }
  transactions:
    standard:
      steps:
        - { reference: database, count: 20 }
  buffer: { size: 30K blocks, policy: lru } # or fifo, random, gclock, clock-sweep, optimal
  concurrency: { protocol: 2pl } # or occ, or none
  costs: { setup: 100K instructions, reference: 10K instructions, commit_ios: 1 }

hardware:
  nodes: 2
  cpu: { cores: 4, mips: 1000 }
  disks:
    shared: { service_time: 1ms } # without a `count`, it never queues

load:
  rate_per_node: 500/s

goals: # for `txcast check` and `txcast plan`
  - mean <= 15ms

scenarios: # for `txcast compare`
  optimistic: { internal.concurrency.protocol: occ }
