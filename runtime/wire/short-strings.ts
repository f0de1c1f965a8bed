/** The longest string whose header is one byte. With that, it fills 16 words. */
export const LONGEST_SHORT = 63;

const SLOT_BITS = 12;

/** Strings seen lately, by hash. V8 has interned the keys, so they are quick to store under. */
const recent = new Array<string>(2 ** SLOT_BITS).fill('');
/** The bytes of each, which are quicker to compare than its characters. */
const recentWords = new Int32Array(2 ** SLOT_BITS * 16);
const words = new Int32Array(16);
/** By length, for the characters of a string that is being made. */
const codeLists: number[][] = [];

/** The Latin-1 string whose header is at `at`, made once for as long as it keeps coming. */
export function recentString(bytes: Buffer, view: DataView, at: number, length: number): string {
  const end = at + length + 1;
  let count = 0;
  let hash = 0;
  for (let from = at; from < end; from += 4) {
    let word = 0;
    if (from + 4 <= end) word = view.getInt32(from, true);
    else for (let i = end - 1; i >= from; i--) word = (word << 8) | bytes[i]!;
    hash = Math.imul(hash ^ (words[count++] = word), 0x9e3779b1);
  }
  const slot = hash >>> (32 - SLOT_BITS);
  let differs = 0;
  for (let i = 0; i < count; i++) differs |= recentWords[slot * 16 + i]! ^ words[i]!;
  if (differs === 0) return recent[slot]!;
  // The string first: a stack that overflows in that call must leave the slot whole.
  const text = (recent[slot] = shortString(bytes, at, length));
  for (let i = 0; i < count; i++) recentWords[slot * 16 + i] = words[i]!;
  return text;
}

/** The same string afresh, with no call into Node. */
export function shortString(bytes: Buffer, at: number, length: number): string {
  const codes = (codeLists[length] ??= Array.from({ length }, () => 0));
  for (let i = 0; i < length; i++) codes[i] = bytes[at + 1 + i]!;
  return String.fromCharCode(...codes);
}
