import type { ts } from 'ts-morph';
import type { CodecParameter } from '../../templates/codec.js';
import type {
  ExportName,
  JobModel,
  SignatureCheck,
  TypeText,
  WorkerModel,
} from '../../templates/model.js';
import { RUNTIME } from '../../templates/scope.js';
import { UNKNOWN, type Shape } from '../../templates/shape.js';
import { isIdentifier } from '../../templates/text.js';
import type { Target } from '../declarations/references.js';
import { creatorOf, type Running } from '../declarations/running.js';
import type { Sources } from '../project/sources.js';
import type { Specifiers } from '../project/specifiers.js';
import { ShapeReader } from '../shapes/index.js';
import { TypePrinter } from '../types/printer.js';
import { SignatureWriter } from '../types/signatures.js';
import { batchTypes, isArray, isUntyped, readBatch } from './batch.js';
import { findUnsavableFields } from './fields.js';
import { SOURCE_READER } from './hook-names.js';
import type { Job } from './job.js';
import { functionLength, readSignature } from './signature.js';
import { isOptional, type WorkerClass } from './worker-class.js';

export interface Describing {
  readonly sources: Sources;
  readonly specifiers: Specifiers;
  /** The modules that load generated code. */
  readonly clientUsers: ReadonlySet<ts.SourceFile>;
  /** A draft has only what other workers' types may depend on. */
  readonly draft: boolean;
}

export function describeWorker(running: Running, context: Describing): WorkerModel {
  const { sources, specifiers, draft } = context;
  const { class: worker, jobs, kind, functions } = running;
  const name = exportOf(worker.target, specifiers, worker.name);
  const instance = instanceType(worker, name);
  const create = creatorOf(running);
  const printer = new TypePrinter(sources, specifiers);
  const writer = new SignatureWriter(printer, instance, draft);
  const reader = new ShapeReader(sources.checker, sources.program, sources);
  const shapeOf = (type: ts.Type): Shape => (draft ? UNKNOWN : reader.read(type).shape);

  // The runtime calls a source's hooks by name, with arguments of its own.
  const typed = kind === 'pipeline' ? jobs.filter(({ name }) => name === SOURCE_READER) : jobs;
  const written = new Map(
    typed.map((job) => [job, job.calls.map((call) => writer.write(job, call))]),
  );
  const describeJob = (job: Job): JobModel => ({
    name: job.name,
    parameters:
      kind === 'batcher' ? batchParameters(job, shapeOf, sources) : parametersOf(job, shapeOf),
    result: job.calls.length > 1 ? UNKNOWN : shapeOf(job.widest.result),
    stream: job.stream,
    context: job.contextAt !== undefined,
    returnsArray: kind === 'batcher' && job.calls.every(({ result }) => isArray(result, sources)),
    contextAt: job.contextAt,
    isOptional: isOptional(job),
    // `create` may return a subclass or a proxy, whose functions are others.
    length: create ? undefined : functionLength(job.node),
    signatures: kind === 'batcher' ? [] : written.get(job)!,
  });
  const checks = [...written].flatMap(([job, models]) =>
    job.calls.flatMap((call, index) => writer.check(job, call, models[index]!) ?? []),
  );
  return {
    class: name,
    name: worker.name,
    create: create && exportOf(create, specifiers, 'create'),
    checks: draft ? [] : [...checks, ...startChecks(running, writer, sources)],
    instance,
    jobs: jobs.map(kind === 'pipeline' ? (job) => describeSourceJob(job, shapeOf) : describeJob),
    shapes: reader.table,
    clientArguments: clientArguments(running, writer, context),
    copies: printer.copies,
    callbacks: functions
      .filter(({ path }) => path[0] === 'callbacks')
      .map((each) => ({
        name: String(each.path[1]),
        target: exportOf(each, specifiers, 'callback'),
      })),
    usesClients: [worker.target, create].some((each) => each && context.clientUsers.has(each.file)),
    unsavable: draft ? undefined : findUnsavableFields(running, sources)[0]?.reason,
  };
}

export function exportOf(
  { file, name }: Target,
  specifiers: Specifiers,
  alias: string,
): ExportName {
  const module = specifiers.of(file.fileName);
  return isIdentifier(name) && name !== 'default' ? { module, name } : { module, name, alias };
}

/** Of all that crosses to or from a source, only the item has a declared type. */
function describeSourceJob(job: Job, shapeOf: (type: ts.Type) => Shape): JobModel {
  const stream = job.name === SOURCE_READER;
  return {
    ...{ name: job.name, stream, result: stream ? shapeOf(job.widest.result) : UNKNOWN },
    parameters: [{ name: 'request', shape: UNKNOWN, optional: false, rest: true }],
    ...{ context: false, returnsArray: false, isOptional: false },
    ...{ contextAt: undefined, length: undefined, signatures: [] },
  };
}

function instanceType({ target, type, isModule }: WorkerClass, name: ExportName): TypeText {
  if (isModule) return [{ module: RUNTIME, name: 'Exports' }, '<typeof ', name, '>'];
  // The name of a class is a type too, unless it lacks type arguments or is only a constant's.
  const isType = type.isClass() && !type.typeParameters && type.symbol === target.symbol;
  return isType ? [name] : ['InstanceType<typeof ', name, '>'];
}

function parametersOf({ calls, widest }: Job, shapeOf: (type: ts.Type) => Shape): CodecParameter[] {
  // Overloads share no one shape, so their arguments take the general path.
  if (calls.length > 1) {
    return widest.parameters.map(({ name, rest }) => ({
      name,
      rest,
      shape: UNKNOWN,
      optional: !rest,
    }));
  }
  return widest.parameters.map(({ name, type, optional, rest }) => {
    return { name, shape: shapeOf(type), optional, rest };
  });
}

/** A batch is sent as an array, also to a method that takes any iterable. */
function batchParameters(
  { widest }: Job,
  shapeOf: (type: ts.Type) => Shape,
  sources: Sources,
): CodecParameter[] {
  const batch = readBatch(widest, false, sources);
  const shape: Shape = { kind: 'array', item: batch ? shapeOf(batch.element) : UNKNOWN };
  return [{ name: widest.parameters[0]?.name ?? 'items', shape, optional: false, rest: false }];
}

function clientArguments(
  running: Running,
  writer: SignatureWriter,
  context: Describing,
): TypeText[] {
  const { sources } = context;
  if (running.kind === 'factory') {
    return [startArguments(running.class, writer, sources) ?? createArguments(running, context)];
  }
  if (running.kind !== 'batcher') return [];
  const [job] = running.jobs;
  const batch = job && readBatch(job.widest, running.options.indexed === true, sources);
  return batch ? batchTypes(job, job.widest, batch, writer, sources) : [['never'], ['never']];
}

/** The `Args` of `onInit`'s `WorkerContext<Args>`. */
function startArguments(
  worker: WorkerClass,
  writer: SignatureWriter,
  sources: Sources,
): TypeText | undefined {
  const onInit = worker.method('onInit');
  const call = onInit?.signatures[0] && readSignature(onInit.signatures[0], sources);
  const context = call?.parameters[0];
  const args = context?.type.getNonNullableType().getProperty('args');
  if (!onInit || !call || !context || !args)
    return context && isUntyped(context.type) ? ['unknown'] : undefined;
  const type = sources.checker.getTypeOfSymbol(args);
  // Indexed access cannot reach a hook that is not public, so its type is copied.
  const printed = onInit.isPublic ? writer.printed(type, onInit) : writer.copied(type, onInit);
  return printed ?? ['NonNullable<', ...writer.parameterOf(onInit, call, context), ">['args']"];
}

/** Those of `create`'s. */
function createArguments(running: Running, { sources, specifiers }: Describing): TypeText {
  const create = creatorOf(running);
  const [signature] = create
    ? sources.checker.getTypeOfSymbol(create.symbol).getCallSignatures()
    : [];
  const context = signature && readSignature(signature, sources).parameters[0]?.type;
  if (context && isUntyped(context)) return ['unknown'];
  if (!create || !context?.getNonNullableType().getProperty('args')) return ['void'];
  return [
    'NonNullable<Parameters<typeof ',
    exportOf(create, specifiers, 'create'),
    ">[0]>['args']",
  ];
}

/** A factory's client takes its start arguments from `onInit`. */
function startChecks(
  running: Running,
  writer: SignatureWriter,
  sources: Sources,
): SignatureCheck[] {
  const onInit = running.kind === 'factory' ? running.class.method('onInit') : undefined;
  if (!onInit?.isPublic || !onInit.signatures[0]) return [];
  const call = readSignature(onInit.signatures[0], sources);
  const check = writer.check(onInit, call, writer.write(onInit, call));
  return check ? [check] : [];
}
