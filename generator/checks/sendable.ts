import { ts } from 'ts-morph';
import { creatorOf, type Running } from '../declarations/running.js';
import { hasStoredMembers, isDistributed, isInline } from '../declarations/settle.js';
import { placeOf, placeOfName, type Place } from '../diagnostics/place.js';
import type { Sources } from '../project/sources.js';
import { ShapeReader, type Problem } from '../shapes/index.js';
import { readBatch } from '../workers/batch.js';
import { readSignature, type CallSignature } from '../workers/signature.js';
import { warnOfUnresolved } from './unresolved.js';

/** A value that goes to or from a worker. */
interface Crossing {
  readonly type: ts.Type;
  /** Such as "An argument of Images.resize". */
  readonly owner: string;
  readonly name: string;
  readonly place: Place;
  /** The declaration in which its type is written. */
  readonly node: ts.Node | undefined;
  readonly optional?: boolean;
  /** A job's caller supplies it, so a `JobContext` can stand in for some of its parts. */
  readonly isArgument?: boolean;
  /** No call would be refused for saved state, so what it may hold counts as much as what it must. */
  readonly isState?: boolean;
}

/** Checks all that a declaration's types say will cross between threads, processes or machines. */
export function checkSendable(running: Running, sources: Sources): void {
  const { kind, options } = running;
  const hasOwnHeap = !isInline(kind, options);
  const crossings = [
    ...ofJobs(running, sources),
    ...(hasOwnHeap ? ofCallbacks(running, sources) : []),
    ...(hasOwnHeap || hasStoredMembers(running) ? ofHooks(running, sources) : []),
  ];
  warnOfUnresolved(
    crossings.flatMap(({ node }) => node ?? []),
    sources,
  );
  if (!hasOwnHeap && !isDistributed(options)) return;

  const reader = new ShapeReader(sources.checker, sources.program, sources);
  const otherwise = isDistributed(options)
    ? ''
    : ' Or declare isolation: inline, which passes references.';
  for (const crossing of crossings) {
    const { type, owner, name, place, optional, isState } = crossing;
    for (const problem of optional ? [] : reader.problems(type, isState ? 'all' : 'required')) {
      const cause = `${owner} cannot be sent: ${name}${problem.path} is ${problem.reason}.`;
      sources.report.error(place, cause, `${wayForward(problem, crossing)}.${otherwise}`);
    }
  }
}

function wayForward({ path, sort }: Problem, { isArgument, isState }: Crossing): string {
  const property = /\.([\w$]+)(?:\[\d*\])*$/.exec(path)?.[1];
  const omit = property && `leave it out with Omit<Type, '${property}'>`;
  if (sort === 'class') {
    const define = 'Give the class a defineValue() in a module under values';
    return `${define}, or ${omit ?? 'send its data'}`;
  }
  const plain = omit && !isState ? `Make it optional, or ${omit}` : 'Use plain data';
  if (!isArgument || sort === 'other') return plain;
  if (sort === 'signal') {
    const context = "Take a JobContext instead: its signal follows the caller's $with({ signal })";
    return omit ? `${context}. Then ${omit}` : context;
  }
  return `${plain}. For progress, take a JobContext: its progress() reaches the caller's $with({ onProgress })`;
}

function ofJobs({ class: worker, kind, jobs }: Running, sources: Sources): Crossing[] {
  return jobs.flatMap((job) => {
    const what = `${worker.name}.${job.name}`;
    if (kind === 'pipeline') return job.stream ? [ofResult(job.widest, what, job.node)] : [];
    if (kind !== 'batcher') return job.calls.flatMap((call) => ofCall(call, what, job.node, true));
    const result = ofResult(job.widest, what, job.node);
    const type = readBatch(job.widest, false, sources)?.element;
    const [list] = job.widest.parameters;
    if (!type || !list) return [result];
    const { node, name } = list;
    const place = placeOfName(node ?? job.node);
    return [{ type, owner: `An item of ${what}`, name: `${name}[]`, place, node }, result];
  });
}

function ofCallbacks({ functions }: Running, sources: Sources): Crossing[] {
  const { checker } = sources;
  const crossings: Crossing[] = [];
  for (const { path, symbol } of functions) {
    if (path[0] !== 'callbacks') continue;
    for (const signature of checker.getTypeOfSymbol(symbol).getCallSignatures()) {
      const call = readSignature(signature, sources);
      crossings.push(...ofCall(call, `the callback ${path[1]}`, symbol.valueDeclaration!, false));
    }
  }
  return crossings;
}

/** The snapshot of `onHibernate`, and the `args` of `onInit` and `create`. */
function ofHooks(running: Running, sources: Sources): Crossing[] {
  const { class: worker } = running;
  const { checker } = sources;
  const crossings: Crossing[] = [];
  const onHibernate = worker.method('onWake') && worker.method('onHibernate');
  for (const signature of onHibernate?.signatures ?? []) {
    const call = readSignature(signature, sources);
    const result = ofResult(call, `${worker.name}.onHibernate`, onHibernate!.node);
    crossings.push({ ...result, isState: true });
  }
  const create = creatorOf(running)?.symbol;
  const [creator] = create ? checker.getTypeOfSymbol(create).getCallSignatures() : [];
  return [
    ...crossings,
    ...ofStart(worker.method('onInit')?.signatures[0], `${worker.name}.onInit`, sources),
    ...ofStart(creator, `the create of ${running.name}`, sources),
  ];
}

function ofStart(
  signature: ts.Signature | undefined,
  what: string,
  { checker }: Sources,
): Crossing[] {
  const context = signature?.parameters[0];
  const args = context && checker.getTypeOfSymbol(context).getNonNullableType().getProperty('args');
  const node = context?.valueDeclaration;
  if (!args || !node) return [];
  const type = checker.getTypeOfSymbol(args);
  return [{ type, owner: `The args of ${what}`, name: 'args', place: placeOf(node), node }];
}

function ofCall(
  call: CallSignature,
  what: string,
  method: ts.Node,
  isArgument: boolean,
): Crossing[] {
  const owner = `An argument of ${what}`;
  const parameters = call.parameters.map(({ type, name, node, optional }) => {
    return { type, owner, name, place: placeOfName(node ?? method), node, optional, isArgument };
  });
  return [...parameters, ofResult(call, what, method)];
}

function ofResult({ result, signature }: CallSignature, what: string, method: ts.Node): Crossing {
  const { declaration } = signature;
  const place = declaration?.type ? placeOf(declaration.type) : placeOfName(method);
  const node = declaration && (declaration.type ?? ts.getJSDocReturnType(declaration));
  return { type: result, owner: `The result of ${what}`, name: 'result', place, node };
}
