# Dan, Dias and Yu (1990), Figure 3, application 2: 50% of the accesses go to 5% of 50,000 blocks.
version: 1
name: Dan, Dias and Yu, application 2

internal:
  files:
    database:
      partitions:
        hot:  { blocks: 2_500, access: 50%, update: 30% }
        cold: { blocks: 47_500, access: 50%, update: 10% }
  transactions:
    standard:
      steps:
        - { reference: database, count: 15 }
  buffer: { size: 3_000 blocks, policy: lru, model: dan-towsley }
  concurrency:
    protocol: occ
    backoff: 25ms     # not in the paper
  costs:
    setup: 150K instructions
    setup_ios: 5
    reference: 20K instructions
    commit: 2K instructions
    commit_per_remote_node: 3K instructions
    commit_ios: 1     # not in the paper

hardware:
  nodes: 6
  cpu: { cores: 2, mips: 20 }
  disks:
    shared: { service_time: 25ms }

load:
  rate_per_node: 10/s # the paper gives a load only for figures 10 to 12
