import { defaultExclude, defineConfig } from 'vitest/config';

/** These spend their time in the TypeScript compiler, and start no app in their own process. */
const COMPILING = [
  'test/{docs,fixtures}.test.js',
  'test/{generator,golden,released,support,toolchains}/*.test.js',
  'test/pool/types.test.js',
  'test/wire/{codecs,properties,shapes}.test.js',
];

/** These change their process for good, or measure it, and so need one of their own. */
const ALONE = [
  'test/observe/*.test.js',
  'test/kinds/scheduler-time.test.js',
  'test/pool/{memory,options}.test.js',
];

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 180_000,
    // Tests also wait, for timers and servers, and a third file keeps two cores busy meanwhile.
    maxWorkers: 3,
    // Node reads these as it starts, in each of many hundred processes that use no TLS.
    env: { NODE_EXTRA_CA_CERTS: '' },
    // Built code runs as Node itself loads it, as it does for users.
    server: { deps: { external: [/\/dist\//, /\/\.cache\//] } },
    // They start in the order of their names.
    projects: [
      // Files share a process, so that the compiler is loaded and warmed up once in each.
      { extends: true, test: { name: 'compiling', include: COMPILING, isolate: false } },
      {
        extends: true,
        test: {
          name: 'running',
          include: ['test/**/*.test.{js,ts}'],
          exclude: [...defaultExclude, ...COMPILING, ...ALONE],
          isolate: false,
        },
      },
      { extends: true, test: { name: 'separate', include: ALONE } },
    ],
  },
});
