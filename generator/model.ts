import type { ts } from 'ts-morph';
import { isPlainObject, type OptionPath } from '../runtime/options/check.js';
import { EnvText } from '../runtime/options/deferred.js';
import { pickFields } from '../runtime/options/merge.js';
import { kindFields } from '../runtime/options/schema.js';
import type {
  AppModel,
  DeclarationModel,
  LazyValue,
  ListedModule,
  StageModel,
  Value,
} from '../templates/model.js';
import type { Config } from './config/config.js';
import { digestOf } from './config/digest.js';
import { resolveAppFunctions, type NamedFunction } from './declarations/functions.js';
import { joinOptions } from './declarations/hub-options.js';
import { byClient, isRunning, type Declaration } from './declarations/running.js';
import { isDistributed } from './declarations/settle.js';
import { stagesOf, type StageReference } from './declarations/stages.js';
import { mayNest } from './project/client-reach.js';
import { dependsOn, packageAround } from './project/packages.js';
import { dottedPath, relativePath } from './project/paths.js';
import type { TsProject } from './project/tsconfig.js';
import { describeWorker, exportOf, type Describing } from './workers/describe.js';

/** Turns what was read into plain data, which keeps no hold on the compiler. */
export function describeApp(
  config: Config,
  project: TsProject,
  declarations: readonly Declaration[],
  errors: readonly (ts.SourceFile | string)[],
  context: Describing,
): AppModel {
  const { sources, specifiers } = context;
  const manifest = packageAround(config.out);
  const { name, folder = config.root } = manifest;
  const home = {
    package: typeof name === 'string' ? name : undefined,
    out: relativePath(folder, config.out),
  };
  const listed = (module: ts.SourceFile | string): ListedModule =>
    typeof module === 'string'
      ? { key: module, module }
      : { key: dottedPath(config.root, module.fileName), module: specifiers.of(module.fileName) };
  const model: Omit<AppModel, 'revision'> = {
    id: digestOf([home, declarations.map(({ kind, name }) => [kind, name])]),
    home,
    output: specifiers.style,
    runtime: dependsOn(manifest, 'poolgen-runtime') ? 'poolgen-runtime' : 'poolgen',
    tsconfig: project.tsconfig && dottedPath(config.out, project.tsconfig),
    bundle: config.bundle !== undefined,
    nests: mayNest(declarations, errors, sources),
    options: toValue(
      config.app.values,
      [],
      finderOf(resolveAppFunctions(config, sources), context),
    ),
    errors: [...new Set(errors)].map(listed),
    values: [...sources.valueModules.keys()].map(listed),
    declarations: byClient(declarations).map((group) =>
      describeDeclaration(group, declarations, context),
    ),
  };
  return { ...model, revision: digestOf(model) };
}

type Finder = (path: OptionPath) => LazyValue | undefined;

function finderOf(functions: readonly NamedFunction[], context: Describing): Finder {
  return (at) => {
    const found = functions.find(({ path }) => JSON.stringify(path) === JSON.stringify(at));
    if (!found) return undefined;
    const commonJs = context.specifiers.style.commonJs || found.file.fileName.endsWith('.cts');
    return { lazy: exportOf(found, context.specifiers, 'target'), commonJs };
  };
}

function describeDeclaration(
  group: readonly [Declaration, ...Declaration[]],
  all: readonly Declaration[],
  context: Describing,
): DeclarationModel {
  const [{ kind, name, functions, inHub }] = group;
  const running = group.filter(isRunning);
  const workers = running.map((each) => describeWorker(each, context));
  const isHub = inHub && running.length > 0;
  const options = isHub
    ? joinOptions(running.map((each) => [each.class.name, each.options]))
    : group[0].options;
  return {
    kind,
    name,
    options: toValue(pickFields(kindFields[kind], options), [], finderOf(functions, context)),
    distributed: isDistributed(options),
    broadcast: kind === 'pool' && options.mode === 'broadcast',
    endpoints: options.endpoints !== undefined,
    worker: workers[0],
    ...(isHub && { classes: workers }),
    ...(kind === 'pipeline' && { stages: stagesOf(group[0], all).map(describeStage) }),
  };
}

/** A stage that names nothing has been reported. */
function describeStage({ owner, method }: StageReference): StageModel {
  const name = owner?.name ?? '';
  return method === undefined ? [name] : [name, method];
}

function toValue(value: unknown, path: OptionPath, functionAt: Finder): Value {
  if (value instanceof EnvText) return { env: value.template };
  if (Array.isArray(value)) {
    return { items: value.map((item, index) => toValue(item, [...path, index], functionAt)) };
  }
  if (isPlainObject(value)) {
    const entries = Object.entries(value);
    return {
      entries: entries.map(([key, item]) => [key, toValue(item, [...path, key], functionAt)]),
    };
  }
  return functionAt(path) ?? (value as Value);
}
