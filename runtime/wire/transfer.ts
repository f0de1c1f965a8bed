import { types } from 'node:util';
import { hasNodeHook } from './guards.js';

// On the global object, so that the ES module and the CommonJS copy of this file share them.
const holder = globalThis as Record<symbol, WeakSet<object> | undefined>;

/** What `transfer` has marked to be moved when it is sent. */
export const marked = (holder[Symbol.for('poolgen.transfer')] ??= new WeakSet());

/**
 * Moves the ArrayBuffers inside `value` instead of copying them, when it is sent as an argument or
 * a result. The sender's buffers are then empty. MessagePorts and web streams move the same way.
 */
export function transfer<T>(value: T): T {
  return mark(value, (item) => types.isArrayBuffer(item) || isMovableHost(item));
}

/** For a value that has crossed, and is to cross again: what could only be moved here moves on. */
export function passOn<T>(value: T): T {
  return mark(value, isMovableHost);
}

function mark<T>(value: T, isToMove: (item: object) => boolean): T {
  if (typeof value !== 'object') return value;
  const found = new Set<unknown>([value]);
  for (const item of found) {
    if (typeof item !== 'object' || item === null) continue;
    if (ArrayBuffer.isView(item)) {
      if (!isPooled(item)) found.add(item.buffer);
    } else if (isToMove(item)) {
      marked.add(item);
    } else {
      const inside = types.isMap(item) || types.isSet(item) ? item : Object.values(item);
      for (const part of inside) if (typeof part === 'object') found.add(part);
    }
  }
  return value;
}

/** Small Buffers are slices of one pool. Moving it would empty all the others. */
function isPooled({ buffer, byteLength }: ArrayBufferView): boolean {
  return buffer.byteLength === Buffer.poolSize && byteLength < Buffer.poolSize;
}

/** An object of Node's that cannot be copied, only moved. */
export function isMovableHost(value: object): boolean {
  if (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) return false;
  if (value instanceof MessagePort) return true;
  return hasNodeHook(value, 'transfer') && !(value instanceof AbortSignal);
}

/** Takes a buffer's memory from its owner. One that cannot be taken, such as Wasm's, is copied. */
export function detach(buffer: ArrayBuffer): ArrayBuffer {
  try {
    return structuredClone(buffer, { transfer: [buffer] });
  } catch {
    return buffer.slice(0);
  }
}
