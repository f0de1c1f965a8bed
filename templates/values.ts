import type { Value } from './model.js';
import type { Scope } from './scope.js';
import { access, list, literalKey, quote } from './text.js';

/** To Node's own `import()`, the default export of CommonJS is the whole `exports` object. */
const COMMONJS_DEFAULT = "('default' in m.default ? m.default.default : m.default)";

/** Renders `head` and then the value, which starts at `depth` levels of indentation. */
export function renderValue(head: string, value: Value, scope: Scope, depth: number): string {
  if (typeof value === 'string') return head + quote(value);
  if (typeof value === 'bigint') return `${head}BigInt('${value}')`;
  if (typeof value !== 'object' || value === null) {
    return head + (Object.is(value, -0) ? '-0' : String(value));
  }
  if ('env' in value) return `${head}${scope.runtimeValue('env')}(${quote(value.env)})`;
  if ('lazy' in value) {
    const { module, name } = value.lazy;
    const picked = name === 'default' && value.commonJs ? COMMONJS_DEFAULT : access('m', name);
    const load = `import(${quote(module)}).then((m) => ${picked})`;
    return `${head}${scope.runtimeValue('lazy')}(() => ${load})`;
  }
  if ('items' in value) {
    const items = value.items.map((item) => renderValue('', item, scope, depth + 1));
    return list(`${head}[`, items, ']', depth);
  }
  const entries = value.entries.map(([key, item]) =>
    renderValue(`${literalKey(key)}: `, item, scope, depth + 1),
  );
  return list(`${head}{`, entries, '}', depth);
}
