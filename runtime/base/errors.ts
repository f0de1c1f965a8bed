export type PoolgenErrorCode = `POOLGEN_${
  | 'QUEUE_FULL'
  | 'NO_WORKER_FREE'
  | 'TIMEOUT'
  | 'DEADLINE'
  | 'WORKER_CRASHED'
  | 'START_FAILED'
  | 'STOPPED'
  | 'NOT_SENDABLE'
  | 'TOO_LARGE'
  | 'REMOVED'
  | 'BAD_CONFIG'
  | 'NO_ENDPOINT'
  | 'ENGINE_UNAVAILABLE'}`;

const BRAND = Symbol.for('poolgen.error');

/** A failure of the runtime itself, as opposed to an error that a job threw. */
export class PoolgenError extends Error {
  readonly code: PoolgenErrorCode;

  constructor(code: PoolgenErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }

  static {
    Object.defineProperties(this.prototype, {
      name: { value: 'PoolgenError', writable: true, configurable: true },
      [BRAND]: { value: true },
    });
    // Bundlers rename classes, and Node prints an error by the name of its class.
    Object.defineProperty(this, 'name', { value: 'PoolgenError' });
    // One process may load both the ES module and the CommonJS copy of this class.
    Object.defineProperty(this, Symbol.hasInstance, {
      value(this: typeof PoolgenError, value: unknown): boolean {
        if (typeof value !== 'object' || value === null) return false;
        return this === PoolgenError
          ? BRAND in value
          : Object.prototype.isPrototypeOf.call(this.prototype, value);
      },
    });
  }
}

/** The message of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  try {
    return String((thrown as { message?: unknown } | null | undefined)?.message ?? thrown);
  } catch {
    return 'a value that has no text';
  }
}

/** Says which value an encoding error is about. Anything else that stopped the encoding is its cause. */
export function inContext(error: unknown, what: string): PoolgenError {
  const message = `${what} cannot be sent: ${messageOf(error)}`;
  return error instanceof PoolgenError
    ? new PoolgenError(error.code, message)
    : new PoolgenError('POOLGEN_NOT_SENDABLE', message, { cause: error });
}
