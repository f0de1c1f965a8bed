import { ts } from 'ts-morph';

const names = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

export const BINARY = names(`ArrayBuffer SharedArrayBuffer ArrayBufferView DataView Buffer
  Int8Array Uint8Array Uint8ClampedArray Int16Array Uint16Array Int32Array Uint32Array
  Float16Array Float32Array Float64Array BigInt64Array BigUint64Array`);

/** These cross by the general encoding: cloned, or moved by `transfer`. */
export const GENERAL = names(`Object RegExp Boolean Number String BigInt Blob File KeyObject
  CryptoKey X509Certificate BlockList SocketAddress Histogram RecordableHistogram Module Memory
  MessagePort ReadableStream WritableStream TransformStream FileHandle URL URLSearchParams Headers`);

export const REFUSED: ReadonlyMap<string, string> = new Map([
  ['Function', 'a function'],
  ['CallableFunction', 'a function'],
  ['NewableFunction', 'a function'],
  ['Symbol', 'a symbol'],
  ['Promise', 'a promise'],
  ['PromiseLike', 'a promise'],
  ['WeakMap', 'a WeakMap, whose entries cannot be listed'],
  ['WeakSet', 'a WeakSet, whose entries cannot be listed'],
  ['WeakRef', 'a WeakRef'],
]);

const PLATFORM_FILE = /\/(@types\/(node|web)|undici-types)\/|\/typescript\/lib\/lib\.[^/]*d\.ts$/;

function isPlatform(node: ts.Node, program: ts.Program): boolean {
  const file = node.getSourceFile();
  return program.isSourceFileDefaultLibrary(file) || PLATFORM_FILE.test(file.fileName);
}

/** The name of a type that JavaScript or Node declares. A user's own `Map` has none. */
export function builtinName(type: ts.Type, program: ts.Program): string | undefined {
  const symbol = type.getSymbol();
  if (!symbol || !(symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface))) return;
  return symbol.declarations?.some((node) => isPlatform(node, program)) ? symbol.name : undefined;
}

/** The type and all that it inherits from, however distantly, nearest first. */
export function lineageOf(type: ts.Type): ts.Type[] {
  const lineage = new Set([type]);
  for (const each of lineage) {
    const declared = (each as Partial<ts.TypeReference>).target ?? each;
    for (const base of each.isIntersection() ? each.types : (declared.getBaseTypes() ?? []))
      lineage.add(base);
  }
  return [...lineage];
}
