# The build that a rolling deploy replaces.
engine: ${POOLGEN_ENGINE:-}
pools:
  work:
    worker: ./src/work.ts#Work
    size: 1
    concurrency: 32
    distributed: true
batchers:
  rows:
    worker: ./src/rows.ts#Rows
    limit: 8
    maxWait: 20ms
    distributed: true
schedulers:
  steady:
    worker: ./src/clock.ts#Clock
    distributed: true
    jobs:
      steady: { every: 250ms, overlap: queue, missed: all }
  retired:
    worker: ./src/clock.ts#Clock
    distributed: true
    jobs:
      retired: { every: 250ms }
