engine: ${SHOP_ENGINE:-}
errors: [./src/errors.ts]
supervisor: { strategy: one-for-one, maxRestarts: 10, within: 1m }

defaults:
  timeout: 50s

taskers:
  chores: { limit: 2 }

pools:
  processes:
    worker: ./src/workshop.ts#Workshop
    isolation: process
    size: ${SHOP_PROCESSES}
    args: { label: '${SHOP_LABEL:-unnamed}' }
  inlined:
    worker: ./src/workshop.ts#Workshop
    isolation: inline
    size: 2
    args: { label: '${SHOP_UNSET:-fallback}' }
  routed:
    worker: ./src/services.ts#Counter
    size: 2
    mode: ./src/outside.ts#lastWorker
  sleepy:
    worker: ./src/services.ts#Counter
    size: 1
    hibernateAfter: 20ms
  replicas:
    worker: ./src/services.ts#Replica
    size: 1
    endpoints:
      list: ${SHOP_REPLICAS}
      balance: round-robin
  mail:
    worker: ./src/services.ts#Mail
    size: 1
    distributed: true
