// The files that `poolgen init` writes.

export const PACKAGE = `{
  "private": true,
  "type": "module",
  "scripts": {
    "build": "poolgen build && tsc",
    "start": "node dist/main.js"
  }
}
`;

export const TSCONFIG = `{
  "compilerOptions": {
    "target": "ES2022",
    "module": "NodeNext",
    "types": ["node"],
    "rootDir": "src",
    "outDir": "dist",
    "sourceMap": true,
    "strict": true,
    "skipLibCheck": true
  },
  "include": ["src"]
}
`;

export const WORKER = `import { Pool } from 'poolgen';

@Pool({ size: 2 })
export class Greeter {
  /** Runs on a worker thread. */
  greet(name: string): string {
    return \`Hello, \${name}!\`;
  }
}
`;

export const MAIN = `import { greeter } from './generated/pools/index.js';

async function main(): Promise<void> {
  console.log(await greeter.greet('world'));
}

void main();
`;

const EXAMPLES = {
  ts: `
# A class with @Pool needs no entry here. One without decorators is declared like this:
#
# pools:
#   images:
#     worker: ./src/images.ts#Images`,
  js: `emit: js

# Each function that a module exports becomes a job. For a class, write ./src/images.js#Images.
#
# pools:
#   images:
#     worker: ./src/images.js`,
};

export function configText(out: string, emit: keyof typeof EXAMPLES): string {
  return `# yaml-language-server: $schema=./node_modules/poolgen/dist/schema.json
out: ${/^[\w./-]+$/.test(out) ? out : JSON.stringify(out)}
${EXAMPLES[emit]}
#     size: \${IMAGE_WORKERS:-4}
#     retry: { attempts: 3, backoff: 200ms }
`;
}
