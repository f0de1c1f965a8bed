import type { ts } from 'ts-morph';
import { isRunning, type Declaration, type Running } from '../declarations/running.js';
import { isDistributed } from '../declarations/settle.js';
import { stagesOf, type StageReference } from '../declarations/stages.js';
import { suggest } from '../diagnostics/suggest.js';
import type { Sources } from '../project/sources.js';
import { readBatch } from '../workers/batch.js';
import { findMisfit, findTypeMisfit, mayBeGeneric, resultFor, type Flowing } from './joints.js';
import { readerOf } from './source.js';

type Refuse = (cause: string, fix: string) => undefined;

/** Follows the source's item through the stages. Each mistake is reported where its stage is named. */
export function checkStages(
  pipeline: Declaration,
  all: readonly Declaration[],
  sources: Sources,
): void {
  const unchecked = sources.checker.getAnyType();
  const item = isRunning(pipeline) ? readerOf(pipeline)?.widest.result : undefined;
  let value: Flowing = { type: item ?? unchecked, from: `${pipeline.class?.name}.read` };
  for (const stage of stagesOf(pipeline, all)) {
    const refuse: Refuse = (cause, fix) =>
      void sources.report.error(stage.place, `In the pipeline ${pipeline.name}, ${cause}.`, fix);
    const owner = ownerOf(stage, all, refuse);
    const check = owner?.kind === 'batcher' ? checkBatcher : checkMethod;
    const type = owner && check(stage, owner, value, refuse, sources);
    value = { type: type ?? unchecked, from: stage.text ?? '' };
  }
}

function ownerOf(
  { option, text, owner }: StageReference,
  all: readonly Declaration[],
  refuse: Refuse,
): Running | undefined {
  if (text === undefined) {
    const cause = `${option} is read at build time, so it cannot hold a variable`;
    return refuse(cause, 'Write the name itself.');
  }
  const wanted = option === 'into' ? "a batcher, or a pool's method" : "a pool's method";
  if (owner === undefined) {
    const choices = all.flatMap(({ kind, name, jobs }) => {
      if (kind === 'pool') return jobs.map((job) => `${name}.${job.name}`);
      return kind === 'batcher' && option === 'into' ? [name] : [];
    });
    return refuse(
      `${text} names nothing that is declared`,
      suggest(text, choices, `Name ${wanted}.`),
    );
  }
  if (owner.kind === 'pool' || (owner.kind === 'batcher' && option === 'into')) {
    // If it runs nothing, that has been reported.
    return isRunning(owner) ? owner : undefined;
  }
  const fix = owner.kind === 'batcher' ? 'Put it under into.' : `Name ${wanted}.`;
  return refuse(`${option} cannot take the ${owner.kind} ${owner.name}`, fix);
}

function checkMethod(
  { text, method }: StageReference,
  { name, jobs, options, class: worker }: Running,
  value: Flowing,
  refuse: Refuse,
  sources: Sources,
): ts.Type | undefined {
  const job = jobs.find((each) => each.name === method);
  if (!job) {
    const choices = jobs.map((each) => `${name}.${each.name}`);
    const cause = method ? `has no job ${method}` : 'is named without a method';
    return refuse(`the pool ${name} ${cause}`, suggest(text!, choices, 'Give it a public method.'));
  }
  if (options.mode === 'broadcast') {
    const cause = `${name} has mode: broadcast, so its calls have no one result`;
    return refuse(cause, 'Declare another pool of the class.');
  }
  const misfit = findMisfit(job, worker, value, 1, sources);
  if (misfit)
    refuse(`${text} ${misfit}`, 'Change it, or put a stage before it that gives what it takes.');
  return misfit ? job.widest.result : resultFor(job, worker, value, sources);
}

function checkBatcher(
  { method }: StageReference,
  { name, jobs: [job], options, class: worker }: Running,
  value: Flowing,
  refuse: Refuse,
  sources: Sources,
): undefined {
  if (method) return refuse(`the batcher ${name} is named with a method`, `Write into: ${name}.`);
  if (isDistributed(options) && options.maxWait === Infinity) {
    const cause = `${name} is distributed with maxWait: never, so a short batch would never be sent`;
    refuse(cause, `Give ${name} a maxWait.`);
  }
  const item = job && readBatch(job.widest, options.indexed === true, sources)?.item;
  if (!item || (!item.isTypeParameter() && mayBeGeneric(item, job.widest, worker, sources))) return;
  const misfit = findTypeMisfit(item, value, sources);
  if (misfit)
    refuse(`${name} ${misfit}`, 'Change its items, or put a stage before it that gives them.');
}
