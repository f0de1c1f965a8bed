import { ts } from 'ts-morph';
import { isPlainObject, type OptionPath, type OptionValues } from '../../runtime/options/check.js';
import { EnvText } from '../../runtime/options/deferred.js';
import type { Config } from '../config/config.js';
import type { Place } from '../diagnostics/place.js';
import { placeInLayers, type Layer } from '../options/layer.js';
import type { Sources } from '../project/sources.js';
import { resolveReference, type Target } from './references.js';
import type { Settled } from './settle.js';

/** A function outside the class, which an option names. */
export interface NamedFunction extends Target {
  /** The option's path, such as `callbacks.push`. */
  readonly path: OptionPath;
  readonly place: Place;
}

export function resolveFunctions({ options, layers }: Settled, sources: Sources): NamedFunction[] {
  const callbacks = isPlainObject(options.callbacks) ? Object.entries(options.callbacks) : [];
  const endpoints = isPlainObject(options.endpoints) ? options.endpoints : {};
  const isRouter = typeof options.mode === 'string' && options.mode.includes('#');
  const named: [OptionPath, unknown][] = [
    [['create'], options.create],
    [['mode'], isRouter ? options.mode : undefined],
    [['endpoints', 'discover'], endpoints.discover],
    ...callbacks.map(([name, value]): [OptionPath, unknown] => [['callbacks', name], value]),
  ];
  return resolveNamed(named, layers, sources);
}

/** Those that the app's own options name. */
export function resolveAppFunctions({ app }: Config, sources: Sources): NamedFunction[] {
  const { connection } = isPlainObject(app.values.engine)
    ? app.values.engine
    : ({} as OptionValues);
  return resolveNamed([[['engine', 'connection'], connection]], [app], sources);
}

function resolveNamed(
  named: readonly [OptionPath, unknown][],
  layers: readonly Layer[],
  sources: Sources,
): NamedFunction[] {
  return named.flatMap(([path, reference]) => {
    if (reference === undefined) return [];
    const place = placeInLayers(layers, path, 'value');
    if (reference instanceof EnvText) {
      const cause = `${path.join('.')} is read at build time, so it cannot hold a variable.`;
      sources.report.error(place, cause, 'Write the path itself.');
      return [];
    }
    const target = resolveReference(reference as string, place, sources);
    if (!target) return [];
    if (isCallable(target, sources)) return [{ ...target, path, place }];
    const cause = `${path.join('.')} needs a function, but ${target.name} is not one.`;
    sources.report.error(place, cause, 'Name an exported function.');
    return [];
  });
}

function isCallable({ symbol }: Target, { checker }: Sources): boolean {
  if (!symbol.valueDeclaration) return false;
  const type = checker.getTypeOfSymbol(symbol);
  return type.getCallSignatures().length > 0 || (type.flags & ts.TypeFlags.Any) !== 0;
}
