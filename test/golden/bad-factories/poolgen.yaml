factories:
  hub:
    jobs:
      sya: { timeout: 1s }
      User.say: { timeout: 1s }
    exclude: [hidden]
  twins:
    workers: [./src/hub.ts#Plain, ./src/other.ts#Plain]
  empty:
    workers: []
  both:
    worker: ./src/hub.ts#Plain
    workers: [./src/other.ts#Plain]
    create: ./src/other.ts#make
  ordered:
    worker: ./src/hub.ts#Plain
    distributed: ${DISTRIBUTED:-false}
    concurrency: 2
    mode: random
    queue: { order: lifo }
    supervisor: { strategy: one-for-all }
    jobs:
      say: { key: text }
  functions:
    worker: ./src/other.ts
    distributed: true
taskers:
  io:
    rateLimit: { max: 1, per: 1s, perKey: true }
