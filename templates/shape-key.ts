import type { Shape } from './shape.js';

const LONGEST_PART = 500;
const keys = new WeakMap<Shape, string>();

/**
 * Text that is equal for equal shapes. A long part stands in it as a digest, or a part that occurs
 * at many places would be spelled out at each.
 */
export function shapeKey(shape: Shape): string {
  let key = keys.get(shape);
  if (key === undefined) {
    key = JSON.stringify(shape, (_, part: Partial<Shape> | null) => {
      const text = part?.kind && part !== shape ? shapeKey(part as Shape) : '';
      return text.length > LONGEST_PART ? digest(text) : part;
    });
    keys.set(shape, key);
  }
  return key;
}

/** The length and two hashes of 32 bits. A clash would cost speed, as a codec checks each value. */
function digest(text: string): string {
  let [first, second] = [0x811c9dc5, 0];
  for (let i = 0; i < text.length; i++) {
    first = Math.imul(first ^ text.charCodeAt(i), 0x01000193);
    second = Math.imul(second ^ (second >>> 15) ^ first, 0x85ebca6b);
  }
  return `${text.length}.${first}.${second}`;
}
