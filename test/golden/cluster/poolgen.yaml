engine: ${POOLGEN_ENGINE:-}

pools:
  database:
    worker: ./src/database.ts#Connection
    size: { min: 0, max: 2 }
    args: { user: '${DB_USER}', ssl: true }
    endpoints:
      list: [a.example, b.example]
      discover: ./src/database.ts#findPeers
  reports:
    worker: ./src/database.ts#Connection
    distributed: true

batchers:
  audit: { worker: ./src/database.ts#Audit, distributed: '${SHARED:-no}' }

schedulers:
  upkeep:
    worker: ./src/database.ts#Upkeep
    distributed: true
    jobs: { prune: { cron: '@daily' } }
