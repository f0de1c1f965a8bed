// The engine stores these numbers, so they never change meaning. 0 is left out on purpose:
// memory that was never written does not read as a value.

/** The first byte of a payload that a generated codec wrote. Any other is a tag below. */
export const TYPED = 255;

export const UNDEFINED = 1;
export const NULL = 2;
export const FALSE = 3;
export const TRUE = 4;
export const NUMBER = 5;
export const BIGINT = 6;
export const STRING = 7;
/** An object that was met earlier, by its place in the order of meeting. */
export const SEEN = 8;
export const OBJECT = 9;
export const ARRAY = 10;
/** An array with holes or with properties of its own. */
export const IRREGULAR_ARRAY = 11;
export const NUMBERS = 12;
export const DATE = 13;
export const MAP = 14;
export const SET = 15;
export const BINARY = 16;
export const REGEXP = 17;
export const BOXED = 18;
export const ERROR = 19;
/** An object that only Node can copy or move, among the attachments. */
export const HOST = 20;
/** An object inside an error that could not be sent. */
export const DROPPED = 21;
/** An instance of a class under `values`, or of a built-in one such as `URL`, as name and data. */
export const INSTANCE = 22;

/** Plus a whole number below `SMALL_RANGE`, which needs no more bytes. */
export const SMALL = 128;
export const SMALL_RANGE = 127;

/** A string starts with twice its length, plus one for UTF-16. No empty string needs UTF-16. */
export const ATTACHED_STRING = 1;

export const BINARY_TYPES: readonly string[] = [
  'Buffer',
  'Uint8Array',
  'ArrayBuffer',
  'DataView',
  'Float64Array',
  'Float32Array',
  'Int32Array',
  'Uint32Array',
  'Int16Array',
  'Uint16Array',
  'Int8Array',
  'Uint8ClampedArray',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
];
