pools:
  replicas:
    worker: ./src/replica.ts#Replica
    # A connection only waits for its server, so it needs no thread of its own.
    isolation: inline
    size: 2
    retry: { attempts: 3 }
    endpoints:
      list: ${DATABASE_URLS}
      balance: round-robin
      reconnect: { backoff: 50ms, maxBackoff: 1s }
