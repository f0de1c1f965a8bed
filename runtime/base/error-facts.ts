import { messageOf } from './errors.js';

/** The parts of an error that are reported. Its other properties may hold a job's arguments. */
export interface ErrorFacts {
  readonly name: string;
  readonly message: string;
  readonly code: string | undefined;
  readonly stack: string | undefined;
}

export function factsOf(thrown: unknown): ErrorFacts {
  const text = (key: string): string | undefined => {
    const value = propertyOf(thrown, key);
    return typeof value === 'string' ? value : undefined;
  };
  const name = text('name') ?? 'Error';
  return { name, message: messageOf(thrown), code: text('code'), stack: text('stack') };
}

/** Anything can be thrown, an object whose getters throw included. */
export function propertyOf(thrown: unknown, key: string): unknown {
  try {
    return (thrown as Record<string, unknown> | null | undefined)?.[key];
  } catch {
    return undefined;
  }
}
