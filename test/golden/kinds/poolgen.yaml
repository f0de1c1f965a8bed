errors: [./src/errors.ts]
supervisor: { strategy: rest_for_one }

defaults:
  retry: { attempts: 2 }
  maxHeapMb: 256

taskers:
  io: { limit: 5 }

pools:
  images:
    size: ${IMAGE_WORKERS:-4}
    timeout: 10s
  caches:
    worker: ./src/database.ts#Connection
    mode: broadcast
