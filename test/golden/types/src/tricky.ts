import type { Readable } from 'node:stream';

interface Named {
  name: string;
}

type Box<T> = { value: T; next?: Box<T>; label: Named };

enum Hidden {
  One,
}

export default class {
  /** Of text. */
  parse(input: string): number;
  /** Of a hidden type. */
  parse(input: Named, strict: boolean): Named;
  parse(input: string | Named): number | Named {
    return typeof input === 'string' ? input.length : input;
  }

  async box<T extends Named>(value: T): Promise<Box<T>> {
    return { value, label: value };
  }

  make<T = string>(): T[] {
    return [];
  }

  tag<T>(value: T, tag: Hidden): T[] {
    return tag === Hidden.One ? [value] : [];
  }

  drain(stream: Readable, onEnd?: () => void): boolean {
    return stream.on('end', () => onEnd?.()).readable;
  }

  isText(value: unknown): value is string {
    return typeof value === 'string';
  }

  async *count(from: Hidden) {
    yield from;
  }

  self(): this {
    return this;
  }
}
