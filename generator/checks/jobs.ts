import { ts } from 'ts-morph';
import type { Markers } from '../declarations/markers.js';
import type { Running } from '../declarations/running.js';
import { isDistributed } from '../declarations/settle.js';
import { placeOfName } from '../diagnostics/place.js';
import { closest } from '../diagnostics/suggest.js';
import type { Sources } from '../project/sources.js';
import { readBatch } from '../workers/batch.js';
import { contextPositions, type Job } from '../workers/job.js';
import { BATCH_HANDLER, isHook } from '../workers/worker-class.js';

export function checkJobs(running: Running, siblings: readonly Running[], sources: Sources): void {
  if (running.kind === 'batcher') checkBatchHandler(running, sources);
  for (const [name, node] of running.class.untyped) {
    if (running.excluded.has(name)) continue;
    sources.report.warning(
      placeOfName(node),
      `${running.class.name}.${name} has the type any, so it is not a job.`,
      'If it is a function, give it a type or wrap it in one. Otherwise, list it under exclude.',
    );
  }
  for (const job of running.jobs) {
    const refuse = (cause: string, fix: string, node: ts.Node = job.node): void =>
      sources.report.error(placeOfName(node), `${running.class.name}.${job.name} ${cause}.`, fix);
    const rename = 'Rename it, or list it under exclude.';
    if (job.name === 'then') refuse('would make the client look like a promise to await', rename);
    if (job.name.startsWith('$'))
      refuse("starts with $, which is kept for the client's own methods", rename);
    if (job.stream && isDistributed(running.options)) {
      const cause = `is a stream, which cannot go through the engine of the distributed ${running.kind} ${running.name}`;
      refuse(cause, 'Return an array, or move it to a pool that is not distributed.');
    }
    if (job.stream && !job.calls.every((call) => call.stream)) {
      refuse('is a stream in some overloads but not in others', 'Split it into two methods.');
    }
    if (contextPositions(job, job.calls, sources).length > 1) {
      refuse(
        'takes its context in more than one position',
        'Give it one, the same in each overload.',
      );
    }
    const tick = job.calls.flatMap((call) => call.contexts).find(({ isTick }) => isTick);
    if (tick && !siblings.some(({ kind }) => kind === 'scheduler')) {
      refuse("takes a Tick, which only a scheduler's jobs get", 'Use JobContext.', tick.node);
    }
  }
}

function checkBatchHandler(
  { class: worker, jobs, options, ...declared }: Running,
  sources: Sources,
): void {
  const [job]: readonly (Job | undefined)[] = jobs;
  if (!job) {
    const likely = closest(
      BATCH_HANDLER,
      worker.methods.map(({ name }) => name),
    );
    const fix = likely ? `Rename ${likely} to onBatch.` : 'Add a method onBatch(items: Item[]).';
    const cause = `The batcher ${declared.name} needs ${worker.name} to have an onBatch method.`;
    return sources.report.error(declared.worker!.place, cause, fix);
  }
  const refuse = (cause: string, fix: string): void =>
    sources.report.error(placeOfName(job.node), `${worker.name}.onBatch ${cause}.`, fix);
  const batch = readBatch(job.widest, options.indexed === true, sources);
  if (!job.isPublic) refuse('is not public', 'Make it public.');
  if (job.stream) refuse('cannot be a stream', 'Return an array with one result for each item.');
  if (!batch) {
    refuse('must take the batch as one array or Iterable', 'Write onBatch(items: Item[]).');
  } else if (!batch.item) {
    refuse('must take pairs, since indexed is set', 'Write onBatch(items: [number, Item][]).');
  }
}

/** A decorator on a method that nothing runs would be ignored without a word. */
export function checkMethodMarkers(
  all: readonly Running[],
  markers: Markers,
  sources: Sources,
): void {
  const nodesOf = (some: readonly Running[]): Set<ts.Node> =>
    new Set(some.flatMap(({ jobs }) => jobs.map(({ node }) => node)));
  const scheduled = nodesOf(all.filter(({ kind }) => kind === 'scheduler'));
  const run = nodesOf(all.filter(({ kind }) => kind !== 'pipeline'));
  const classes = new Set(all.flatMap((running): ts.Node[] => running.class.declarations));
  for (const node of markers.methods) {
    const isStatic = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static;
    const name = node.name.getText();
    // A base class's method may be overridden, and an unused class may be waiting for its config.
    const isUnused = !run.has(node) && !classes.has(node.parent);
    // A decorated class that nothing runs has a mistake of its own, which has been reported.
    if (isUnused && markers.on(node.parent).length > 0) continue;
    for (const marker of markers.on(node)) {
      if (!run.has(node) && (!isUnused || isStatic || isHook(name))) {
        const cause = `@${marker.name} has no effect here, since ${name} is not a job.`;
        sources.report.error(
          marker.place,
          cause,
          'Put it on a public instance method that is no hook.',
        );
      } else if (
        marker.name !== 'Job' &&
        !scheduled.has(node) &&
        !(isUnused && isBase(node, all))
      ) {
        const cause = `@${marker.name} has no effect, since no scheduler runs this class.`;
        sources.report.error(marker.place, cause, 'Put @Scheduler on the class.');
      }
    }
  }
}

function isBase({ parent }: ts.MethodDeclaration, all: readonly Running[]): boolean {
  const extendsIt = (type: ts.Type): boolean =>
    type.symbol?.valueDeclaration === parent || (type.getBaseTypes() ?? []).some(extendsIt);
  const isAbstract = ts.getCombinedModifierFlags(parent) & ts.ModifierFlags.Abstract;
  return isAbstract !== 0 || all.some((running) => extendsIt(running.class.type));
}
