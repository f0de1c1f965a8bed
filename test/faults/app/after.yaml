# The new build. It has a method, two packed declarations and a scheduler more, and a schedule less.
engine: ${POOLGEN_ENGINE:-}
pools:
  work:
    worker: ./src/work.ts#NewWork
    size: 1
    concurrency: 32
    distributed: true
  packed:
    worker: ./src/work.ts#Work
    size: 1
    isolation: inline
    concurrency: 32
    distributed: true
    pack: true
batchers:
  rows:
    worker: ./src/rows.ts#Rows
    limit: 8
    maxWait: 20ms
    distributed: true
  packedRows:
    worker: ./src/rows.ts#Rows
    limit: 8
    maxWait: 20ms
    distributed: true
    pack: true
schedulers:
  steady:
    worker: ./src/clock.ts#Clock
    distributed: true
    jobs:
      steady: { every: 250ms, overlap: queue, missed: all }
  eager:
    worker: ./src/clock.ts#Clock
    concurrency: 4
    distributed: true
    jobs:
      eager: { every: 250ms, overlap: allow, missed: all }
  retired:
    worker: ./src/clock.ts#Clock
    distributed: true
