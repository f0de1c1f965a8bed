values: [./src/values.ts]
errors: ['@nestjs/common']
pools:
  images: { worker: ./src/images.ts#Images, size: 1 }
  scripts: { worker: ./src/scripts.ts#Scripts, size: 1 }
  tables: { worker: ./src/tables.ts#Tables, size: 1 }
  texts: { worker: ./src/texts.ts#Texts, size: 1 }
  prices: { worker: ./src/prices.ts#Prices, size: 1 }
