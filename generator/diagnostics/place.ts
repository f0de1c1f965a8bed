import type { ts } from 'ts-morph';

/** A stretch of a file that a diagnostic can point at. */
export interface Place {
  /** Absolute. */
  readonly file: string;
  /** The whole file. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

export function placeOf(node: ts.Node): Place {
  const source = node.getSourceFile();
  return { file: source.fileName, text: source.text, start: node.getStart(source), end: node.end };
}

/** A declaration's name, or all of it if it has none. */
export function placeOfName(node: ts.Node): Place {
  return placeOf((node as ts.NamedDeclaration).name ?? node);
}

/** For what is wrong with a file as a whole. */
export function placeOfFile(file: string): Place {
  return { file, text: '', start: 0, end: 0 };
}

/** Both count from 1. */
export function lineAndColumn({ text, start }: Place): { line: number; column: number } {
  const lines = text.slice(0, start).split(/\r\n|\r|\n/);
  return { line: lines.length, column: lines.at(-1)!.length + 1 };
}
