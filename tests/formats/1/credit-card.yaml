# Easton (1978), "Miss ratios from logical descriptions of an application": on-line checks of credit cards.
#
#   txcast buffer working-set specs/credit-card.yaml --windows 2000,16000,32000
#
# gives the paper's Table 1. Times count only the hours of service, 12 a day for 6 days a week.
version: 1
name: Credit card verification

internal:
  files:
    accounts:
      blocks: 18_000            # one for each card holder
      clusters:
        every: 72h              # a card is used in one period a week,
        lasts: 4h               # with four hours from its first use to its last;
        idle: 2h                # after two hours without use, the period is over
  transactions:
    verify:
      steps:
        - { reference: accounts, count: 1 }
  # The working set of a window of 16,000 references. The model holds from 1,500 blocks, the cards that are active.
  buffer: { size: 4_654 blocks, policy: lru, model: working-set }
  concurrency: { protocol: none }

# The paper names no hardware.
hardware:
  cpu: { cores: 1 }
  disks:
    disk: { service_time: 30ms }

load:
  rate: 1000/h
