pools:
  forecast:
    worker: ./src/workers.ts#Forecast
    size: 2
    timeout: 5s

batchers:
  journal:
    worker: ./src/workers.ts#Journal
    limit: 100
    maxWait: 20ms

factories:
  polls:
    worker: ./src/workers.ts#Poll

schedulers:
  upkeep:
    worker: ./src/workers.ts#Upkeep
    jobs:
      archive: { every: 1s }

taskers:
  disk: { limit: 8 }
