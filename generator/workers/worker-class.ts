import { ts } from 'ts-morph';
import type { Kind } from '../../runtime/options/schema.js';
import type { Target } from '../declarations/references.js';
import { placeOfName, type Place } from '../diagnostics/place.js';
import type { Sources } from '../project/sources.js';

export const HOOKS = ['onInit', 'onError', 'onHibernate', 'onWake', 'onStop'] as const;
export type Hook = (typeof HOOKS)[number];
export const BATCH_HANDLER = 'onBatch';

/** An instance method, own or inherited, or a hook in any form. */
export interface Method {
  readonly name: string;
  /** Its implementation, if that is in the program. */
  readonly node: ts.Declaration;
  /** With the type arguments that the class gives its bases filled in. */
  readonly signatures: readonly ts.Signature[];
  readonly isPublic: boolean;
}

/** A class that declarations run. */
export class WorkerClass {
  readonly name: string;
  /** Public or not, hooks included. */
  readonly methods: readonly Method[];

  private constructor(
    readonly target: Target,
    /** Of an instance. */
    readonly type: ts.Type,
    sources: Sources,
  ) {
    this.name = className(target);
    this.methods = type.getProperties().flatMap((member) => readMethod(member, sources) ?? []);
  }

  static read(target: Target & { place: Place }, sources: Sources): WorkerClass | undefined {
    const { checker, report } = sources;
    const { symbol, place } = target;
    const name = className(target);
    const constructors = checker.getTypeOfSymbol(symbol).getConstructSignatures();
    const [first] = constructors;
    if (!first || !symbol.valueDeclaration || !first.getReturnType().symbol) {
      report.error(place, `${name} is not a class.`, 'Name an exported class.');
      return undefined;
    }
    if (ts.getCombinedModifierFlags(symbol.valueDeclaration) & ts.ModifierFlags.Abstract) {
      const cause = `The class ${name} is abstract, so no worker can construct it.`;
      report.error(place, cause, 'Declare a class that extends it.');
    } else if (first.declaration && !isPublic(first.declaration)) {
      const cause = `The constructor of ${name} is not public.`;
      report.error(placeOfName(first.declaration), cause, 'Make it public.');
    } else if (
      constructors.every((signature) => requiredParameters(signature, checker).length > 0)
    ) {
      report.error(
        placeOfName(first.parameters[0]!.valueDeclaration!),
        `The constructor of ${name} needs arguments, but a worker is constructed with none.`,
        'Pass them through the args option, and read them in onInit({ args }).',
      );
    }
    return new WorkerClass(target, first.getReturnType(), sources);
  }

  method(name: Hook | typeof BATCH_HANDLER): Method | undefined {
    return this.methods.find((method) => method.name === name);
  }

  jobsAs(kind: Kind): Method[] {
    if (kind === 'batcher') return this.methods.filter(({ name }) => name === BATCH_HANDLER);
    return this.methods.filter(({ name, isPublic }) => isPublic && !isHook(name));
  }
}

export function isHook(name: string): name is Hook {
  return HOOKS.some((hook) => hook === name);
}

export function requiredParameters(signature: ts.Signature, checker: ts.TypeChecker): ts.Symbol[] {
  return signature.parameters.filter(
    ({ valueDeclaration: node }) =>
      node && ts.isParameter(node) && !node.dotDotDotToken && !checker.isOptionalParameter(node),
  );
}

function className({ symbol, name }: Target): string {
  const declared = ts.getNameOfDeclaration(symbol.valueDeclaration);
  if (declared && ts.isIdentifier(declared)) return declared.text;
  return name === 'default' ? 'WorkerClass' : name;
}

function isPublic(node: ts.Declaration): boolean {
  const name = ts.getNameOfDeclaration(node);
  if (name && ts.isPrivateIdentifier(name)) return false;
  return !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);
}

function readMethod(member: ts.Symbol, sources: Sources): Method | undefined {
  const { name, declarations = [] } = member;
  const implementation = declarations.find((each) => ts.isMethodDeclaration(each) && each.body);
  const node = implementation ?? declarations[0];
  // What a class inherits from EventEmitter and its like is not its work.
  if (!node || sources.isBuiltIn(node) || String(member.escapedName).startsWith('__@')) return;
  const isMethod = member.flags & ts.SymbolFlags.Method;
  const mayBeAbsent = member.flags & ts.SymbolFlags.Optional && !implementation;
  if (mayBeAbsent || !(isMethod || isHook(name))) return undefined;
  const type = sources.checker.getTypeOfSymbol(member).getNonNullableType();
  return { name, node, signatures: type.getCallSignatures(), isPublic: isPublic(node) };
}
