bundle: true
schedulers:
  onThread:
    worker: ./src/bell.ts#Bell
    isolation: thread
  inProcess:
    worker: ./src/bell.ts#Bell
    isolation: process
