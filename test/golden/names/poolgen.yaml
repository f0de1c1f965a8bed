pools:
  class: { worker: ./src/odd.ts#Promise }
  "it's */ a ../name": { worker: ./src/odd.ts#Source }
  pool: { worker: ./src/odd.ts#Source }
  Pool: { worker: ./src/odd.ts#Source }
  __proto__:
    worker: ./src/odd.ts#Source
    args: { __proto__: { env: "it's \"text\"\n" }, price: '$${NOT_A_VARIABLE}' }
taskers:
  tree:
  definePool:
  default:
