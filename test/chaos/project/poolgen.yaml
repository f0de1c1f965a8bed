defaults:
  grace: 30ms
  supervisor: { maxRestarts: 1000000 }
pools:
  threads:
    worker: ./src/subjects.ts#Subject
    size: 2
    queue: { max: 300 }
  keyedThreads:
    worker: ./src/subjects.ts#Subject
    size: 2
    mode: hash
    concurrency: 2
    hibernateAfter: 20ms
  processes:
    worker: ./src/subjects.ts#Judge
    isolation: process
    size: { min: 1, max: 2, idleAfter: 20ms }
    concurrency: 2
  keyedProcesses:
    worker: ./src/subjects.ts#Subject
    isolation: process
    size: 2
    mode: hash
    recycleAfter: { jobs: 5000 }
  inline:
    worker: ./src/subjects.ts#Judge
    isolation: inline
    size: 3
    mode: least-busy
    concurrency: 3
    queue: { max: 100, order: lifo }
    hibernateAfter: 1ms
    recycleAfter: { jobs: 500 }
  sleeper:
    worker: ./src/subjects.ts#Subject
    isolation: inline
    size: 1
    hibernateAfter: 0
  threadCallers:
    worker: ./src/nesting.ts#Caller
    group: nest
    size: 2
    concurrency: 4
    recycleAfter: { jobs: 2000 }
    supervisor: { strategy: one-for-all }
    callbacks: { forward: ./src/nesting.ts#forward }
  processCallers:
    worker: ./src/nesting.ts#Caller
    group: nest
    isolation: process
    size: 1
    concurrency: 8
  inlineCallers:
    worker: ./src/nesting.ts#Caller
    group: nest
    isolation: inline
    size: 2
    concurrency: 4
    hibernateAfter: 1ms
    recycleAfter: { jobs: 100 }
  helpers:
    worker: ./src/nesting.ts#Helper
    group: nest
    size: 2
    concurrency: 2
    queue: { max: 4 }
  witness:
    worker: ./src/witness.ts#Witness
    size: 1
batchers:
  helperBatches:
    worker: ./src/nesting.ts#HelperBatches
    group: nest
    limit: 4
    maxWait: 0
    queue: { max: 4 }
  batches:
    worker: ./src/subjects.ts#Batches
    isolation: thread
    limit: 20
    maxWait: 1ms
    queue: { max: 200 }
schedulers:
  clock:
    worker: ./src/subjects.ts#Clock
    isolation: thread
    jobs:
      tick: { every: 5ms }
factories:
  members:
    worker: ./src/subjects.ts#Subject
    isolation: thread
    hosts: 2
    hibernateAfter: 5ms
taskers:
  closures: { limit: 8 }
  errands: { limit: 2, group: nest }
