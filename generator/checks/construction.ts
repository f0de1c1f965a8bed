import { ts } from 'ts-morph';
import type { NamedFunction } from '../declarations/functions.js';
import { creatorOf, type Running } from '../declarations/running.js';
import { placeOfName } from '../diagnostics/place.js';
import type { Sources } from '../project/sources.js';
import { awaited } from '../workers/signature.js';
import { isPublic, requiredParameters, type WorkerClass } from '../workers/worker-class.js';
import { acceptsContext } from './hooks.js';

/** A worker must be able to make its instance, with `new` or with `create`. */
export function checkConstruction(running: Running, sources: Sources): void {
  const create = creatorOf(running);
  if (create) checkCreate(create, running.class, sources);
  else if (!running.class.isModule && !running.options.create) checkConstructor(running, sources);
}

function checkConstructor({ class: worker, ...declared }: Running, sources: Sources): void {
  const { checker, report } = sources;
  const { name, target } = worker;
  const constructors = checker.getTypeOfSymbol(target.symbol).getConstructSignatures();
  const first = constructors[0]!;
  if (ts.getCombinedModifierFlags(target.symbol.valueDeclaration!) & ts.ModifierFlags.Abstract) {
    const cause = `The class ${name} is abstract, so no worker can construct it.`;
    report.error(declared.worker!.place, cause, 'Declare a class that extends it.');
  } else if (first.declaration && !isPublic(first.declaration)) {
    const cause = `The constructor of ${name} is not public.`;
    report.error(placeOfName(first.declaration), cause, 'Make it public, or set create.');
  } else if (constructors.every((each) => requiredParameters(each, checker).length > 0)) {
    report.error(
      placeOfName(first.parameters[0]!.valueDeclaration!),
      `The constructor of ${name} needs arguments, but a worker is constructed with none.`,
      'Set create to a function that makes the instance, or read the args option in onInit.',
    );
  }
}

function checkCreate(create: NamedFunction, worker: WorkerClass, sources: Sources): void {
  const { checker, report } = sources;
  const refuse = (cause: string, fix: string): void => report.error(create.place, cause, fix);
  if (worker.isModule) {
    const cause = 'create makes an instance, but this worker is a module of functions.';
    return refuse(cause, 'Export onInit from the module, or name a class as the worker.');
  }
  const signature = checker.getTypeOfSymbol(create.symbol).getCallSignatures().at(-1);
  if (!signature) return;
  const usage = `Write ${create.name}(context: WorkerContext): ${worker.name}, async or not.`;
  const extra = requiredParameters(signature, checker)[1];
  const result = awaited(signature.getReturnType(), sources);
  const { Unknown, TypeParameter } = ts.TypeFlags;
  // The type arguments of a generic class are not known here.
  const isOpen = result.flags & (Unknown | TypeParameter) || worker.declarations[0]?.typeParameters;
  if (extra) {
    refuse(`${create.name} gets one argument, but it needs ${extra.name}.`, usage);
  } else if (!acceptsContext(signature, checker)) {
    refuse(`${create.name} gets a WorkerContext, which is not what it takes.`, usage);
  } else if (!isOpen && !checker.isTypeAssignableTo(result.getNonNullableType(), worker.type)) {
    refuse(`${create.name} returns ${checker.typeToString(result)}, not ${worker.name}.`, usage);
  }
}
