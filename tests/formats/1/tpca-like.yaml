# Nicola, Dan and Dias (1992), section 3: three partitions of very different sizes that are referenced equally often.
#
#   txcast buffer weights specs/tpca-like.yaml --within 90% --set 'internal.buffer.size=250 blocks'
#
# finds the weight of about 40 that the paper gives the tellers at the first break-point.
version: 1
name: TPC-A-like partitions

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
    weights: { teller: 1, index: 1, account: 0 }   # the paper's Figure 4
  concurrency: { protocol: none }

# The paper names no hardware and no load; hit ratios depend on neither.
hardware:
  nodes: 1
  cpu: { cores: 1 }
  disks:
    shared: { service_time: 1ms }

load:
  rate_per_node: 10/s
