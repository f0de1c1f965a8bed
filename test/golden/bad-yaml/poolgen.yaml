bundle: ${BUNDLE}
errors: [./src/erors.ts]
engine: redis://admin:hunter2@cache.example:6379
supervisor: { strategy: one-for-al }
defaults:
  timeot: 5s

pools:
  images:
    worker: ./src/work.ts#Work
    size: 2.5
    mode: round-robbin
    retry: { attempts: 3, backoff: soon }
    max_heap_mb: 10
    maxHeapMb: 20
    jobs:
      resise: { timeout: 5s }
      helper: { timeout: 5s }
      resize: { key: file }
  ranged:
    worker: ./src/work.ts#Work
    size: { min: 4, max: 2 }
    rateLimit: { max: 10 }
    isolation: inline
    maxHeapMb: 64
    size: 3
  hashed:
    worker: ./src/work.ts#Work
    mode: hash
    jobs:
      resize: { key: fille }
      ship: { key: order.customerld }
  remote:
    worker: ./src/work.ts#Work
    distributed: true
    mode: random
  nobody:
    size: 1
  noFile: { worker: ./src/wrok.ts#Work }
  noExport: { worker: ./src/work.ts#Wokr }
  unexported: { worker: ./src/work.ts#Hidden }
  noClass: { worker: ./src/work.ts#limit }
  noHash: { worker: ./src/errors.ts }
  app:
    worker: ./src/work.ts#Work
    mode: ./src/work.ts#limit
    callbacks: { push: ./src/work.ts#notify }

batchers:
  images: { worker: ./src/work.ts#Work }

schedulers:
  upkeep:
    worker: ./src/work.ts#Work
    jobs:
      resize: { every: 5s }
      clean: { every: 5s, cron: '* * * * *' }
  leap:
    worker: ./src/work.ts#Work
    jobs:
      clean: { cron: '0 0 30 2 *', timezone: Europe/Berlim }

tasker:
  io: { limit: 5 }
