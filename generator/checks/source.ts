import type { Running } from '../declarations/running.js';
import { placeOfName } from '../diagnostics/place.js';
import { closest } from '../diagnostics/suggest.js';
import { entryFields } from '../options/config-schema.js';
import { placeInLayers } from '../options/layer.js';
import type { Sources } from '../project/sources.js';
import { isUntyped } from '../workers/batch.js';
import { SOURCE_HOOKS, SOURCE_READER } from '../workers/hook-names.js';
import type { Job } from '../workers/job.js';
import { findMisfit } from './joints.js';

const READ_USAGE = 'Write async *read(job?: JobContext), and yield each item.';
const HOOK_USAGE = { onAck: 'onAck(item)', onFail: 'onFail(item, error)' };

/** The `read` of a pipeline's source, if it has one that gives items. */
export function readerOf({ jobs }: Running): Job | undefined {
  return jobs.find(({ name, stream }) => name === SOURCE_READER && stream);
}

/** `siblings` are all the declarations that run the same class. */
export function checkSource(
  running: Running,
  siblings: readonly Running[],
  sources: Sources,
): void {
  const { class: source, jobs, name } = running;
  if (siblings.every(({ kind }) => kind === 'pipeline')) checkWorkerOptions(running, sources);
  const refuse = (job: Pick<Job, 'name' | 'node'>, cause: string, fix: string): void =>
    sources.report.error(placeOfName(job.node), `${source.name}.${job.name} ${cause}.`, fix);
  const read = jobs.find((job) => job.name === SOURCE_READER);
  if (!read) {
    const cause = `The pipeline ${name} needs ${source.name} to have a read method.`;
    return sources.report.error(running.worker!.place, cause, READ_USAGE);
  }
  if (!read.stream) return refuse(read, 'is not an async generator', READ_USAGE);
  if (!read.isPublic) refuse(read, 'is not public', 'Make it public.');
  const { parameters, contexts, result: item } = read.widest;
  // In JavaScript, nothing marks the first parameter as the context.
  const extra = parameters.find(({ position, type, optional, rest }) =>
    position === 0 ? !isUntyped(type) && !rest : !optional && !rest,
  );
  if (extra) refuse(read, `gets only a JobContext, but it takes ${extra.name}`, READ_USAGE);
  if (contexts.some(({ isTick }) => isTick)) refuse(read, 'gets no Tick', READ_USAGE);

  for (const hook of SOURCE_HOOKS) {
    const job = jobs.find((each) => each.name === hook);
    if (job) {
      const misfit = job.contextAt === undefined ? findHookMisfit(job) : 'gets no JobContext';
      if (misfit) refuse(job, misfit, `Write ${HOOK_USAGE[hook]}.`);
      continue;
    }
    for (const method of source.methods.filter((each) => isMisspelt(each.name, hook))) {
      const fix = `Did you mean ${hook}? If not, rename it.`;
      refuse(method, 'is not a hook, so it would never run as one', fix);
    }
  }

  function findHookMisfit(job: Job): string | undefined {
    const count = job.name === 'onAck' ? 1 : 2;
    return findMisfit(job, source, { type: item, from: SOURCE_READER }, count, sources);
  }
}

/** `@Worker` also takes options that only jobs have. */
function checkWorkerOptions({ options, layers }: Running, { report }: Sources): void {
  for (const key of Object.keys(options).filter((each) => !(each in entryFields('pipeline')))) {
    const cause = `${key} has no effect on the source of a pipeline.`;
    report.error(
      placeInLayers(layers, [key], 'key'),
      cause,
      "Set it on a stage's pool, or remove it.",
    );
  }
}

function isMisspelt(name: string, hook: string): boolean {
  return new RegExp(`^${hook}(ed|ure|nowledged?)?$`, 'i').test(name) || !!closest(name, [hook], 1);
}
