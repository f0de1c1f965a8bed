// The entry `poolgen/register`: `node --import poolgen/register app.ts`.
import { fileURLToPath } from 'node:url';
import { eraseDecorators } from './erase.js';

interface Loaded {
  readonly source?: string | NodeJS.ArrayBufferView | ArrayBuffer | null;
}
type Load = (url: string, context: unknown) => Loaded;

/** Node 22.15 added this. */
interface ModuleHooks {
  registerHooks?: (hooks: { load(url: string, context: unknown, next: Load): Loaded }) => void;
}

/** Set in threads and processes that load their workers through tsx, which compiles decorators. */
const HAS_TSX = Symbol.for('poolgen.tsx');

const { registerHooks } = process.getBuiltinModule('node:module') as ModuleHooks;
if (!registerHooks) {
  throw new Error(
    `poolgen/register needs Node 22.15 or later, and this is ${process.version}. ` +
      'Run the app with tsx, which needs no poolgen/register, or compile it first.',
  );
}

registerHooks({
  load(url, context, next) {
    const loaded = next(url, context);
    const { source } = loaded;
    if (!source || !url.startsWith('file:') || HAS_TSX in globalThis) return loaded;
    const text = typeof source === 'string' ? source : new TextDecoder().decode(source);
    const erased = eraseDecorators(text, fileURLToPath(url));
    return erased === undefined ? loaded : { ...loaded, source: erased };
  },
});
