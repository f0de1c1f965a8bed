pools:
  jobs:
    worker: ./src/jobs.ts#Jobs
