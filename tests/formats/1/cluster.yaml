# One order-entry load on nodes that share their disks. The scenarios change one decision at a time:
#
#     txcast compare specs/cluster.yaml
version: 1
name: Cluster

schema:
  tables:
    stock:
      rows: 2M
      columns: { id: int, quantity: int, details: char(192) }
      key: [id]
      skew: 80-10
      placement: clustered
    customer:
      rows: 1M
      columns: { id: int, balance: bigint, details: char(288) }
      key: [id]
      skew: 70-20
    orders:
      rows: 10M
      columns: { id: bigint, customer_id: int, total: bigint, details: char(60) }
      key: [id] # from one sequence, so every node inserts into the same last leaf
  transactions:
    order:
      weight: 40%
      steps:
        - { read: customer }
        - { update: stock, set: [quantity], times: 5 }
        - { insert: orders }
    browse:
      weight: 60%
      steps:
        - { read: stock, times: 8 }

internal:
  block_size: 8kB
  buffer: { size: 1GB }
  concurrency: { protocol: 2pl, granularity: row, backoff: 1ms }
  checkpoint: { interval: 5min }
  log: { group_commit: true }
  costs:
    setup: 100us
    statement: 60us
    reference: 2us
    io: 10us
    commit: 40us
    commit_per_remote_node: 5us
    commit_ios: 1
    message: 10us

hardware:
  nodes: 4
  cpu: { cores: 4, scheduling: shared }
  disks:
    array: { service_time: 400us, count: 64 }
    redo: { service_time: 300us, holds: [log] }
  network: { latency: 25us }

load:
  rate: 4000/s

scenarios:
  # Scale-out: each node adds cores, and invalidates the others' buffers.
  1 node: { hardware.nodes: 1 }
  2 nodes: { hardware.nodes: 2 }
  8 nodes: { hardware.nodes: 8 }
  16 nodes: { hardware.nodes: 16 }

  # The same 16 cores and 4GB in all.
  2 large: { hardware.nodes: 2, hardware.cpu.cores: 8, internal.buffer.size: 2GB }
  16 small: { hardware.nodes: 16, hardware.cpu.cores: 1, internal.buffer.size: 256MB }

  optimistic: { internal.concurrency.protocol: occ }
  affinity: { internal.sharing.affinity: 90% }
  remote reads: { internal.sharing.remote_reads: true }
  shared buffer: { internal.sharing.shared_buffer: { size: 2GB } }
  global locks: { internal.sharing.global_locks: true }

  # The trap of ascending keys. Nodes take the last leaf of `orders_pkey` from each other, so most inserts miss it;
  # and where that leaf is locked until commit, all orders of all nodes pass through it one at a time.
  block locks: { internal.concurrency.granularity: block }
  block locks, keys by node:
    internal.concurrency.granularity: block
    internal.sharing.affinity: 90%
    schema.tables.orders.key_order: random
