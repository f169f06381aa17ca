version: 1
name: Library

semantic:
  entities:
    member: { count: 50K, attributes: { name: char(40), loans: int }, skew: 80-20 }
    loan: { count: 400K, attributes: { title: char(80), due: date } }
  relationships:
    borrowed_by: { from: loan, to: member }
  operations:
    borrow:
      weight: 30%
      steps:
        - { update: member, set: [loans] }
        - { insert: loan }
    list_loans:
      weight: 70%
      steps:
        - { read: member }
        - { read: loan, through: borrowed_by }

internal:
  buffer: { size: 16MB }
  costs: { statement: 500us, commit_ios: 1 }

hardware:
  cpu: { cores: 1 }
  disks:
    data: { service_time: 2ms, count: 4 }

load:
  rate: 150/s

goals:
  - p95 <= 50ms
  - utilization <= 80%

scenarios:
  more memory: { internal.buffer.size: 64MB }
  rush: { load.rate: 2000/s }
