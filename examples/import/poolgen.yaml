pools:
  parser:
    worker: ./src/parser.ts
batchers:
  orders:
    worker: ./src/orders.ts#Orders
    args: ${DATABASE_URL}
    limit: 1000
    retry: { attempts: 5, backoff: 100ms, factor: 2 }
pipelines:
  importer:
    source: ./src/lines.ts#Lines
    through: [parser.parse]
    into: orders
    inFlight: 4000
    ack: in-order
