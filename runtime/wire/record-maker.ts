import { setField } from './guards.js';

/** Compiling takes about as long as making this many objects key by key. */
const COMPILE_AT = 100;
/** The most text of keys that is remembered from one value to the next. */
const MOST_TEXT = 256 * 1024;
const MOST_ALIKE = 64;

type Maker = new (values: unknown[], from: number) => object;

/** By their last keys. */
const makers = new Map<string | undefined, RecordMaker[]>();
let heldText = 0;

export function makerFor(keys: string[]): RecordMaker {
  const last = keys.at(-1);
  const alike = makers.get(last) ?? [];
  const isSame = ({ keys: theirs }: RecordMaker): boolean =>
    theirs.length === keys.length && theirs.every((key, i) => key === keys[i]);
  let maker = alike.find(isSame);
  if (maker !== undefined) return maker;
  maker = new RecordMaker(keys);
  if (alike.push(maker) > MOST_ALIKE) alike.shift();
  makers.set(last, alike);
  for (const key of keys) heldText += key.length + 1;
  if (heldText > MOST_TEXT) {
    makers.clear();
    heldText = 0;
  }
  return maker;
}

/** Makes objects that have the same keys, from values that lie side by side in a list. */
export class RecordMaker {
  private Compiled: Maker | undefined = undefined;
  private made = 0;

  constructor(readonly keys: readonly string[]) {}

  make(values: unknown[], from: number): object {
    if (this.Compiled !== undefined) return new this.Compiled(values, from);
    if (++this.made === COMPILE_AT) this.Compiled = compile(this.keys);
    return this.fill({}, values, from);
  }

  fill(object: object, values: unknown[], from: number): object {
    const { keys } = this;
    for (let i = 0; i < keys.length; i++)
      setField(object as Record<string, unknown>, keys[i]!, values[from + i]);
    return object;
  }
}

/**
 * A constructor whose instances are plain objects, which V8 makes in one step. The keys stand in it
 * as quoted text. A literal would be as quick, but V8 soon takes its objects for long-lived ones.
 */
function compile(keys: readonly string[]): Maker | undefined {
  // To assign this one key would set the prototype.
  if (keys.includes('__proto__')) return undefined;
  const body = keys.map((key, i) => `this[${JSON.stringify(key)}]=v[i+${i}]`).join(';');
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    return Object.assign(new Function('v', 'i', body), { prototype: Object.prototype }) as never;
  } catch {
    // The runtime forbids code from text.
    return undefined;
  }
}
