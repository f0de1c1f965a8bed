engine: ${POOLGEN_ENGINE:-}
pools:
  jobs:
    worker: ./src/jobs.ts#Jobs
    size: 1
    distributed: true
factories:
  counters:
    worker: ./src/counter.ts#Counter
    distributed: true
