pools:
  records: { worker: ./src/stages.ts, size: 2 }
batchers:
  slow: { worker: ./src/feed.ts#SlowSink, limit: 250 }
pipelines:
  single:
    source: ./src/feed.ts#Feed
    through: [records.parse, records.price, records.format]
  batched:
    source: ./src/feed.ts#BatchFeed
    through: [records.parseAll, records.priceAll, records.formatAll]
  long:
    source: ./src/feed.ts#Feed
    through: [records.parse, records.price, records.format]
    into: slow
