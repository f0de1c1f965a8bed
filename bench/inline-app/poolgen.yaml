pools:
  adder:
    worker: ./src/inline.ts#Adder
    isolation: inline
batchers:
  doubler:
    worker: ./src/inline.ts#Doubler
    limit: 100
    maxWait: 0
