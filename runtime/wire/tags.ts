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

// These are for transport only. They are never stored, nor sent to the reader of release 0.1.0.

/** Starts a payload that its codec passed on to the general encoding, having found no fault. */
export const PASSED_ON = 23;
/** An object whose keys others will have too: the keys, and then the values. */
export const FIRST_RECORD = 24;
/** One of those others: the place of its keys among all that were given, and then the values. */
export const RECORD = 25;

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
