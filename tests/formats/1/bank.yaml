# A bank's debit-credit system, described from the top. Run it with
#
#     txcast predict specs/bank.yaml
#
# Each section is one layer of the design. Only what is stated here is yours to know:
# `txcast explain` shows what each layer derives, and every default that it takes.
version: 1
name: Bank

# 1. What the application knows and does, in its own terms.
semantic:
  entities:
    branch:
      count: 200
      # text(40) is text of 40 bytes on average. Without a `key`, an entity gets a bigint `id`.
      attributes: { name: text(40), balance: bigint }
    teller:
      count: 2_000
      attributes: { name: text(40), balance: bigint }
    account:
      count: 20M
      attributes: { holder: text(30), address: text(60), balance: bigint, opened: date }
      skew: 80-20 # 80% of the accesses go to 20% of the accounts, wherever those lie
    posting:
      count: 100M
      attributes: { amount: bigint, posted_at: timestamp, note: text(24) }
  relationships:
    # Many to one. Each becomes an indexed column, here `branch_id` and `account_id`.
    works_at: { from: teller, to: branch }
    posted_to: { from: posting, to: account }
  operations:
    debit_credit:
      weight: 60%
      steps:
        - { update: account, set: [balance] }
        - { insert: posting }
        - { update: teller, set: [balance] }
        - { update: branch, through: works_at, set: [balance] }
    balance:
      weight: 30%
      steps:
        - { read: account }
    statement:
      weight: 10%
      steps:
        - { read: account }
        - { read: posting, through: posted_to } # 100M postings over 20M accounts: five each

# 2. The schema layer turns that into tables and transactions. A `schema` section could
#    store a relationship otherwise, or split a table. This design takes the defaults.

# 3. The engine lays the tables out in blocks, and buffers them.
internal:
  engine: postgresql
  buffer: { size: 2GB }

# 4. What it runs on.
hardware:
  cpu: { cores: 4 }
  disks:
    data: { service_time: 500us, count: 8 } # eight requests at once
    wal: { service_time: 300us, count: 1, holds: [log] }

load:
  rate: 2000/s

# `txcast check` exits with 1 when one of these is missed, and `txcast plan` aims at them.
goals:
  - p95 <= 6ms
  - utilization <= 70%

# `txcast compare` sets these beside the spec as it stands.
scenarios:
  more memory:
    internal.buffer.size: 16GB
  faster disks:
    hardware.disks.data.service_time: 100us
  postings by account:
    internal.tables.posting.ordered_by: [account_id]
  twice the load:
    load.rate: 4000/s
