factories:
  counters:
    worker: ./src/counter.ts#Counter
