import { ts } from 'ts-morph';
import type { Sources } from '../project/sources.js';
import { readSignature, type CallSignature } from './signature.js';
import type { Method } from './worker-class.js';

/** A method that clients call. */
export interface Job extends Method {
  /** One for each overload. */
  readonly calls: readonly CallSignature[];
  /** The overload that takes the most arguments. It names them for `key`. */
  readonly widest: CallSignature;
  readonly stream: boolean;
  readonly contextAt: number | undefined;
}

export function readJob(method: Method, sources: Sources): Job {
  const calls = method.signatures.map((signature) => readSignature(signature, sources));
  const width = ({ parameters }: CallSignature): number =>
    parameters.length + (parameters.at(-1)?.rest ? 0.5 : 0);
  return {
    ...method,
    calls,
    widest: calls.reduce((widest, call) => (width(call) > width(widest) ? call : widest)),
    stream: calls.some((call) => call.stream),
    contextAt: contextPositions(method, calls, sources)[0],
  };
}

/** Where the overloads and the implementation take a context. A sound method has one such place. */
export function contextPositions(
  { node }: Method,
  calls: readonly CallSignature[],
  sources: Sources,
): number[] {
  const canOverload = ts.isMethodDeclaration(node) || ts.isFunctionDeclaration(node);
  const implementation = canOverload
    ? sources.checker.getSignatureFromDeclaration(node)
    : undefined;
  const isHidden = implementation && calls.every((call) => call.signature.declaration !== node);
  const all = isHidden ? [...calls, readSignature(implementation, sources)] : calls;
  return [...new Set(all.flatMap((call) => call.contexts.map(({ position }) => position)))];
}
