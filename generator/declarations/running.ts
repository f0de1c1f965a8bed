import type { ts } from 'ts-morph';
import type { Config } from '../config/config.js';
import type { Sources } from '../project/sources.js';
import { readJob, type Job } from '../workers/job.js';
import { readWorker } from '../workers/read-worker.js';
import type { WorkerClass } from '../workers/worker-class.js';
import type { Declared } from './collect.js';
import { resolveFunctions, type NamedFunction } from './functions.js';
import type { Markers } from './markers.js';
import { settle, type Settled } from './settle.js';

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

export function resolveDeclarations(
  all: readonly Declared[],
  config: Config,
  markers: Markers,
  sources: Sources,
): Declaration[] {
  const classes = new Map<ts.Symbol, WorkerClass>();
  return all.map((declared) => {
    const { worker, kind } = declared;
    const workerClass = worker && (classes.get(worker.symbol) ?? readWorker(worker, sources));
    if (workerClass) classes.set(worker.symbol, workerClass);
    const settled = settle(declared, workerClass, config.defaults, markers, sources);
    return {
      ...settled,
      jobs: (workerClass?.jobsAs(kind, settled.excluded) ?? []).map((job) => readJob(job, sources)),
      functions: resolveFunctions(settled, sources),
    };
  });
}
