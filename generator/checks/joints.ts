// Whether a method takes what comes to it in a pipeline, and what it passes on.

import type { ts } from 'ts-morph';
import type { Sources } from '../project/sources.js';
import type { Job } from '../workers/job.js';
import type { CallSignature } from '../workers/signature.js';
import type { WorkerClass } from '../workers/worker-class.js';

export interface Flowing {
  readonly type: ts.Type;
  /** What gives it, such as `parser.split`. */
  readonly from: string;
}

/** Why no overload can be called with `count` arguments, of which the value is the first. */
export function findMisfit(
  job: Job,
  worker: WorkerClass,
  value: Flowing,
  count: number,
  sources: Sources,
): string | undefined {
  const misfits = job.calls.map((call) => misfitOfCall(call, worker, value, count, sources));
  return misfits.every(Boolean) ? misfits[0] : undefined;
}

/** The type of what a stage gives. It is `any` where it would have to be inferred. */
export function resultFor(
  job: Job,
  worker: WorkerClass,
  value: Flowing,
  sources: Sources,
): ts.Type {
  const call = job.calls.find((each) => !misfitOfCall(each, worker, value, 1, sources));
  if (call && !mayBeGeneric(call.result, call, worker, sources)) return call.result;
  const isPassedOn = call !== undefined && call.result === call.parameters[0]?.type;
  return isPassedOn ? value.type : sources.checker.getAnyType();
}

export function findTypeMisfit(
  wanted: ts.Type,
  { type, from }: Flowing,
  { checker }: Sources,
): string | undefined {
  const bound = wanted.isTypeParameter() ? checker.getBaseConstraintOfType(wanted) : wanted;
  if (bound === undefined || checker.isTypeAssignableTo(type, bound)) return undefined;
  return `takes ${checker.typeToString(bound)}, but ${from} gives ${checker.typeToString(type)}`;
}

/** It mentions a type parameter of the method or of its class. */
export function mayBeGeneric(
  type: ts.Type,
  { signature }: CallSignature,
  worker: WorkerClass,
  { checker }: Sources,
): boolean {
  const names = [
    ...(signature.typeParameters ?? []).map(({ symbol }) => symbol.name),
    ...(worker.declarations[0]?.typeParameters ?? []).map(({ name }) => name.text),
  ];
  if (names.length === 0) return false;
  const words = checker.typeToString(type).split(/[^\p{ID_Continue}$]+/u);
  return names.some((name) => words.includes(name));
}

function misfitOfCall(
  call: CallSignature,
  worker: WorkerClass,
  value: Flowing,
  count: number,
  sources: Sources,
): string | undefined {
  const [first] = call.parameters;
  const extra = call.parameters.slice(count).find(({ optional, rest }) => !optional && !rest);
  if (extra)
    return `gets ${count === 1 ? 'one argument' : 'two arguments'}, but it needs ${extra.name}`;
  if (!first) return undefined;
  const wanted = first.rest
    ? call.signature.getTypeParameterAtPosition(first.position)
    : first.type;
  const isOpen = !wanted.isTypeParameter() && mayBeGeneric(wanted, call, worker, sources);
  return isOpen ? undefined : findTypeMisfit(wanted, value, sources);
}
