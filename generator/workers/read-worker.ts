import { ts } from 'ts-morph';
import { camelCase } from '../../templates/names.js';
import { isIdentifier } from '../../templates/text.js';
import type { Target } from '../declarations/references.js';
import type { Place } from '../diagnostics/place.js';
import { stemOf } from '../project/paths.js';
import type { Sources } from '../project/sources.js';
import { isSourceHook } from './hook-names.js';
import { functionIn, isHook, isPublic, WorkerClass, type Method } from './worker-class.js';

type Named = Target & { readonly place: Place };

export function readWorker(target: Named, sources: Sources): WorkerClass | undefined {
  return target.name === '*' ? readModule(target, sources) : readClass(target, sources);
}

function readClass(target: Named, sources: Sources): WorkerClass | undefined {
  const { symbol, place } = target;
  const name = className(target);
  const exported = sources.checker.getTypeOfSymbol(symbol);
  const type = exported.getConstructSignatures()[0]?.getReturnType();
  if (!type?.symbol || !symbol.valueDeclaration) {
    const fix = exported.getCallSignatures().length
      ? `To run the module's functions, leave out #${target.name}.`
      : 'Name an exported class.';
    sources.report.error(place, `${name} is not a class.`, fix);
    return undefined;
  }
  const methods = type.getProperties().flatMap((member) => readMethod(member, sources) ?? []);
  return new WorkerClass(name, target, type, methods);
}

function className({ symbol, name }: Target): string {
  const declared = ts.getNameOfDeclaration(symbol.valueDeclaration);
  if (declared && ts.isIdentifier(declared) && declared.text !== 'exports') return declared.text;
  return name === 'default' ? 'WorkerClass' : name;
}

function readMethod(member: ts.Symbol, sources: Sources): Method | undefined {
  const { name, declarations = [] } = member;
  const implementation = declarations.find((each) => ts.isMethodDeclaration(each) && each.body);
  const node = implementation ?? declarations[0];
  // What a class inherits from EventEmitter and its like is not its work.
  if (!node || sources.isBuiltIn(node) || String(member.escapedName).startsWith('__@')) return;
  const isMethod = member.flags & ts.SymbolFlags.Method;
  const mayBeAbsent = member.flags & ts.SymbolFlags.Optional && !implementation;
  if (mayBeAbsent || !(isMethod || isHook(name) || isSourceHook(name))) return undefined;
  const type = sources.checker.getTypeOfSymbol(member).getNonNullableType();
  const signatures = type.getCallSignatures();
  if (isMethod || isHook(name)) return { name, node, type, signatures, isPublic: isPublic(node) };
  // A property can be a source's hook, but never a job.
  return signatures.length > 0 ? { name, node, type, signatures, isPublic: false } : undefined;
}

function readModule(target: Named, sources: Sources): WorkerClass | undefined {
  const { checker, report } = sources;
  const exported = [...sources.valuesOf(target.file)];
  const methods = exported.flatMap((each) => readFunction(...each, target.file, sources) ?? []);
  const untyped = exported.filter(
    ([name, symbol]) =>
      !isHook(name) && isValue(symbol) && checker.getTypeOfSymbol(symbol).flags & ts.TypeFlags.Any,
  );
  const file = report.nameOf(target.file.fileName);
  if (methods.length === 0) {
    const [name] = exported.find(([, symbol]) => symbol.flags & ts.SymbolFlags.Class) ?? [];
    const fix = name
      ? `To run its class, add #${name}, with no space before the #.`
      : 'Export each job as a function.';
    report.error(target.place, `${file} exports no function.`, fix);
    return undefined;
  }
  const name = camelCase(stemOf(file));
  return new WorkerClass(
    isIdentifier(name) ? name : 'jobs',
    target,
    checker.getNeverType(),
    methods,
    new Map(untyped.map(([each, symbol]) => [each, symbol.valueDeclaration ?? target.file])),
  );
}

function isValue({ flags }: ts.Symbol): boolean {
  return (flags & ts.SymbolFlags.Value) !== 0;
}

function readFunction(
  name: string,
  symbol: ts.Symbol,
  file: ts.SourceFile,
  { checker }: Sources,
): Method | undefined {
  if (!isValue(symbol)) return undefined;
  const given = checker.getTypeOfSymbol(symbol);
  // A default export may be a promise for the function, so that the module can set itself up first.
  const type = (name === 'default' && checker.getAwaitedType(given)) || given;
  const signatures = type.getCallSignatures();
  if (signatures.length === 0 && !isHook(name)) return undefined;
  const node = symbol.declarations?.find(functionIn) ?? symbol.valueDeclaration ?? file;
  return { name, node, type, signatures, isPublic: true };
}
