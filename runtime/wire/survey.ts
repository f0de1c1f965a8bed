import { marked } from './transfer.js';

/**
 * Estimates the bytes that a value takes when each of its objects is written once. It looks only
 * as far as it is asked to, and goes on from there, so most of a large value is never visited.
 */
export class Survey {
  private size = 0;
  private readonly seen = new Set<object>();
  private readonly unvisited: Iterator<unknown>[] = [];

  /** Unless the encoding is `flat`, a buffer that moves takes no bytes. */
  constructor(
    value: unknown,
    private readonly flat: boolean,
  ) {
    this.visit(value);
  }

  reaches(size: number): boolean {
    const { unvisited } = this;
    while (this.size < size && unvisited.length > 0) {
      const step = unvisited[unvisited.length - 1]!.next();
      if (step.done) unvisited.pop();
      else this.visit(step.value);
    }
    return this.size >= size;
  }

  private visit(value: unknown): void {
    if (typeof value === 'string') this.size += value.length;
    else if (typeof value === 'number' || typeof value === 'bigint') this.size += 8;
    else if (typeof value === 'object' && value !== null && !this.seen.has(value)) this.open(value);
  }

  private open(value: object): void {
    const { unvisited } = this;
    this.seen.add(value);
    this.size += 2;
    if (value instanceof Date) {
      this.size += 8;
    } else if (Array.isArray(value)) {
      this.size += value.length;
      unvisited.push(value.values());
    } else if (value instanceof Map || value instanceof Set) {
      this.size += value.size;
      unvisited.push(value.values());
      if (value instanceof Map) unvisited.push(value.keys());
    } else if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
      const buffer = ArrayBuffer.isView(value) ? value.buffer : value;
      const isCopied = !(buffer instanceof SharedArrayBuffer) && (this.flat || !marked.has(buffer));
      if (isCopied) this.size += value.byteLength;
    } else {
      const parts: unknown[] = [];
      for (const key of Object.keys(value)) {
        this.size += key.length + 1;
        const part = (value as Record<string, unknown>)[key];
        if (typeof part === 'object') parts.push(part);
        else this.visit(part);
      }
      if (parts.length > 0) unvisited.push(parts.values());
    }
  }
}
