pools:
  orders: { worker: ./src/orders.ts#Orders }
  tricky: { worker: ./src/tricky.ts#default, isolation: inline }
  store: { worker: ./src/store.ts#Store }
