import type { ts } from 'ts-morph';
import type { Config } from '../config/config.js';
import type { Layer } from '../options/layer.js';
import type { Sources } from '../project/sources.js';
import { readJob, type Job } from '../workers/job.js';
import { readWorker } from '../workers/read-worker.js';
import type { WorkerClass } from '../workers/worker-class.js';
import type { Declared } from './collect.js';
import { resolveFunctions, type NamedFunction } from './functions.js';
import { hubLayers } from './hub-options.js';
import type { Markers } from './markers.js';
import { classLayers, settle, type Settled } from './settle.js';

/** A declaration, with all that it names found in the program. */
export interface Declaration extends Settled {
  readonly jobs: readonly Job[];
  readonly functions: readonly NamedFunction[];
}

/** A declaration that runs a class or a module. */
export interface Running extends Declaration {
  readonly class: WorkerClass;
}

export function isRunning(declaration: Declaration): declaration is Running {
  return declaration.class !== undefined;
}

/** The function that the option `create` names. */
export function creatorOf({ functions }: Declaration): NamedFunction | undefined {
  return functions.find(({ path }) => path[0] === 'create');
}

/** Each declaration by itself, but the classes of a hub together. */
export function byClient<D extends Declared>(all: readonly D[]): [D, ...D[]][] {
  const groups = new Map<string | D, [D, ...D[]]>();
  for (const each of all) {
    const key = each.inHub ? each.name : each;
    groups.set(key, [...(groups.get(key) ?? []), each] as [D, ...D[]]);
  }
  return [...groups.values()];
}

export function resolveDeclarations(
  all: readonly Declared[],
  config: Config,
  markers: Markers,
  sources: Sources,
): Declaration[] {
  const classes = new Map<ts.Symbol, WorkerClass>();
  const classOf = ({ worker }: Declared): WorkerClass | undefined => {
    const workerClass = worker && (classes.get(worker.symbol) ?? readWorker(worker, sources));
    if (workerClass) classes.set(worker.symbol, workerClass);
    return workerClass;
  };
  const layersOf = (declared: Declared): Layer[] => {
    const workerClass = classOf(declared);
    const onClass = workerClass ? classLayers(workerClass, markers, sources) : [];
    return declared.decorator ? [...onClass, declared.decorator] : onClass;
  };
  return byClient(all).flatMap((group) => {
    const { name, kind, inHub } = group[0];
    const fromHub = inHub ? hubLayers(name, group.map(layersOf), sources.report) : [];
    return group.map((declared) => {
      const workerClass = classOf(declared);
      const settled = settle(declared, workerClass, config.defaults, fromHub, markers, sources);
      const jobs = workerClass?.jobsAs(kind, settled.excluded) ?? [];
      return {
        ...settled,
        jobs: jobs.map((job) => readJob(job, sources)),
        functions: resolveFunctions(settled, sources),
      };
    });
  });
}
