import { ts } from 'ts-morph';
import type { Running } from '../declarations/running.js';
import { hasStoredMembers } from '../declarations/settle.js';
import { placeOfName } from '../diagnostics/place.js';
import { closest } from '../diagnostics/suggest.js';
import type { Sources } from '../project/sources.js';
import { isUntyped } from '../workers/batch.js';
import { awaited } from '../workers/signature.js';
import { HOOKS, isHook, requiredParameters } from '../workers/worker-class.js';
import type { Hook, Method, WorkerClass } from '../workers/worker-class.js';

type Accepts = (type: ts.Type, checker: ts.TypeChecker) => boolean;

interface HookRule {
  readonly usage: string;
  /** Whether the argument that the runtime passes fits a parameter. Absent if it passes none. */
  readonly accepts?: Accepts;
}

/** An object fits a type that requires no property beyond its own. */
const objectOf =
  (...known: string[]) =>
  (type: ts.Type): boolean =>
    (type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection | ts.TypeFlags.NonPrimitive)) >
      0 &&
    type.getProperties().every((p) => known.includes(p.name) || p.flags & ts.SymbolFlags.Optional);

const RULES: Readonly<Record<Hook, HookRule>> = {
  onInit: {
    usage: 'onInit(context: WorkerContext<Args>)',
    accepts: objectOf('index', 'id', 'args', 'endpoint', 'disconnected'),
  },
  onError: {
    usage: 'onError(failure: Failure): Verdict',
    accepts: objectOf('error', 'attempt', 'method', 'args'),
  },
  onHibernate: { usage: 'onHibernate(): Snapshot' },
  onWake: { usage: 'onWake(snapshot: Snapshot)', accepts: () => true },
  onStop: {
    usage: 'onStop(reason: StopReason)',
    accepts: (type, checker) =>
      checker.isTypeAssignableTo(checker.getStringLiteralType('stop'), type),
  },
};

/** `siblings` are all the declarations that run the class. */
export function checkHooks(
  worker: WorkerClass,
  siblings: readonly Running[],
  sources: Sources,
): void {
  const excluded = siblings.flatMap((running) => [...running.excluded]);
  for (const method of worker.methods) {
    const refuse = (cause: string, fix: string): void =>
      sources.report.error(
        placeOfName(method.node),
        `${worker.name}.${method.name} ${cause}.`,
        fix,
      );
    if (isHook(method.name)) {
      const cause = findFault(method.name, method, sources);
      if (cause) refuse(cause, `Write ${RULES[method.name].usage}.`);
      continue;
    }
    const meant = misspeltHook(method.name);
    if (meant && !worker.method(meant) && !excluded.includes(method.name)) {
      refuse(
        'is not a hook, so it would never run as one',
        `Did you mean ${meant}? If not, rename it.`,
      );
    }
  }
  // A stored member with no `onHibernate` has its fields saved, and `onWake` gets those.
  if (worker.method('onHibernate') || !siblings.every(hasStoredMembers)) {
    checkSnapshot(worker, sources);
  }
}

/** Real words lie close to the short hooks: `onStep` and `onEdit` are jobs, `onInti` is not. */
function misspeltHook(name: string): Hook | undefined {
  const hook = closest(name, HOOKS, name.length > 8 ? 2 : 1) as Hook | undefined;
  return /^on(Step|Shop|Top|Make|Take|Bake|Wave|Wage|Unit)$/.test(name) ? undefined : hook;
}

function findFault(hook: Hook, method: Method, sources: Sources): string | undefined {
  const { checker } = sources;
  const { accepts } = RULES[hook];
  const signature = method.signatures.at(-1);
  if (!signature) {
    return isUntyped(method.type) ? undefined : 'is not a function';
  }
  const extra = requiredParameters(signature, checker)[accepts ? 1 : 0];
  if (extra) return `gets ${accepts ? 'one argument' : 'no arguments'}, but it needs ${extra.name}`;
  if (accepts && !takes(signature, accepts, checker)) {
    const given = signature.getTypeParameterAtPosition(0);
    return `takes ${checker.typeToString(given)}, which is not what it is called with`;
  }
  const result = awaited(signature.getReturnType(), sources);
  if (hook !== 'onError' || isVerdict(result)) return undefined;
  return `must return 'retry', 'halt', { backoff, args, elsewhere } or nothing, not ${checker.typeToString(result)}`;
}

export function acceptsContext(signature: ts.Signature, checker: ts.TypeChecker): boolean {
  return takes(signature, RULES.onInit.accepts!, checker);
}

function takes(signature: ts.Signature, accepts: Accepts, checker: ts.TypeChecker): boolean {
  if (signature.parameters.length === 0) return true;
  const given = signature.getTypeParameterAtPosition(0);
  const type = checker.getBaseConstraintOfType(given) ?? given;
  const members = type.isUnion() ? type.types : [type];
  return isUntyped(type) || members.some((member) => accepts(member, checker));
}

function isVerdict(type: ts.Type): boolean {
  if (type.isUnion()) return type.types.every(isVerdict);
  if (type.isStringLiteral()) return type.value === 'retry' || type.value === 'halt';
  // An unannotated `return 'retry'` is inferred as string.
  const { Any, Unknown, VoidLike, Null, Never, String } = ts.TypeFlags;
  if (type.flags & (Any | Unknown | VoidLike | Null | Never | String)) return true;
  return objectOf('backoff', 'args', 'elsewhere')(type);
}

/** The two hooks hand a snapshot from one to the other. */
function checkSnapshot(worker: WorkerClass, sources: Sources): void {
  const { checker, report } = sources;
  const [onHibernate, onWake] = [worker.method('onHibernate'), worker.method('onWake')];
  const [saving, waking] = [onHibernate?.signatures.at(-1), onWake?.signatures.at(-1)];
  const snapshot = saving && awaited(saving.getReturnType(), sources);
  if (!onWake || !waking) {
    const { VoidLike, Never, Any } = ts.TypeFlags;
    if (!snapshot || snapshot.flags & (VoidLike | Never | Any)) return;
    const cause = `${worker.name}.onHibernate returns a snapshot, but no onWake takes it back.`;
    return report.error(placeOfName(onHibernate!.node), cause, 'Add onWake(snapshot).');
  }
  if (requiredParameters(waking, checker).length === 0) return;
  const wanted = waking.getTypeParameterAtPosition(0);
  if (checker.isTypeAssignableTo(snapshot ?? checker.getUndefinedType(), wanted)) return;
  const given = snapshot
    ? `onHibernate returns ${checker.typeToString(snapshot)}`
    : 'there is no onHibernate';
  report.error(
    placeOfName(onWake.node),
    `${worker.name}.onWake takes ${checker.typeToString(wanted)}, but ${given}.`,
    'Let onHibernate return what onWake takes.',
  );
}
