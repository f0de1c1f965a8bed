import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.{js,ts}'],
    testTimeout: 60_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
    // Built code runs as Node itself loads it, as it does for users.
    server: { deps: { external: [/\/dist\//, /\/\.cache\//] } },
  },
});
