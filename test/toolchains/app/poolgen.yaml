errors: [./src/errors.ts]
