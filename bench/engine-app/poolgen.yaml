engine:
  url: ${POOLGEN_ENGINE:-}
  timeout: ${ENGINE_TIMEOUT:-10s}
  lock: ${ENGINE_LOCK:-30s}
pools:
  jobs:
    worker: ./src/jobs.ts#Jobs
    size: 1
    distributed: true
