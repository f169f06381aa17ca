# A starting spec for a database whose tables are known. Change it, and run `txcast predict` on it.
# For a live PostgreSQL server, `txcast import postgres` writes all this for you.
version: 1
name: My database

schema:
  tables:
    accounts:
      rows: 5M
      columns: { id: bigint, owner: text(30), balance: bigint } # text(30) is 30 bytes on average
      key: [id] # gives the index accounts_pkey
      skew: { zipf: 0.9 } # or uniform, or 80-20
    payments:
      rows: 50M
      columns: { id: bigint, account_id: bigint, amount: bigint, paid_at: timestamp }
      key: [id]
  transactions:
    pay:
      weight: 30%
      steps:
        - { update: accounts, set: [balance] }
        - { pause: 1ms } # the application thinks, with its locks held
        - { insert: payments }
    recent_payments:
      weight: 70%
      steps:
        - { read: payments, by: account_id, rows: 10 }

internal:
  engine: postgresql # its page layout, clock sweep, row locks and typical costs
  indexes:
    payments_account: { table: payments, columns: [account_id] }
  buffer: { size: 1GB }

hardware:
  cpu: { cores: 4 }
  disks:
    ssd: { service_time: 200us, count: 8 } # eight requests at once

load:
  clients: 100 # or `rate: 1000/s`
  think_time: 100ms

goals: # for `txcast check` and `txcast plan`
  - pay.p95 <= 10ms

scenarios: # for `txcast compare`
  more memory: { internal.buffer.size: 4GB }
