# Easton (1978): a credit card company checks 1,000 charges an hour, for 72 hours a week.
version: 1
name: Easton, credit cards

internal:
  files:
    accounts:
      blocks: 18_000
      # A card is used in one spell a week, of four hours. Two hours without use end the spell.
      clusters: { every: 72h, lasts: 4h, idle: 2h }
      window: 16_000  # T: a record stays for this many requests after its last use
  transactions:
    verify:
      steps:
        - { reference: accounts, count: 1 }
  buffer: { size: 18_000 blocks, policy: lru }
  concurrency: { protocol: none }

hardware:
  disks:
    disk: { service_time: 25ms }  # not in the paper, and of no effect on misses

load:
  rate: 1000/h
