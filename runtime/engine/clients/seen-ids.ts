import type { Child } from '../../app/child.js';
import { PoolgenError } from '../../base/errors.js';
import type { MemberNames } from '../../base/events.js';
import { SignalWatch } from '../../base/signal-watch.js';
import { TimeLimit } from '../../base/time-limit.js';
import { assertNotCancelled, deadlineError, deadlineOf } from '../../options/call.js';
import type { PooledService } from '../../app/pool-service.js';
import { pack, unpack, type Packed } from '../format.js';
import { orUndefined, type JobQuery } from '../listing.js';
import type { JobInfo, JobState } from '../types.js';
import {
  describeLocal,
  endDelay,
  localJobsIn,
  memberNamesOf,
  stateOf,
  type LocalCall,
} from './local-jobs.js';
import { NamedJob, type Waiting } from './named-job.js';

const MOST_IDS = 10_000;
/** Arguments are remembered along with an id only up to this size. */
const MOST_ARGUMENT_BYTES = 16_384;
const DROPPED: readonly string[] = ['POOLGEN_REMOVED', 'POOLGEN_STOPPED', 'POOLGEN_NO_WORKER_FREE'];

interface Entry {
  readonly id: string;
  readonly method: string;
  readonly args: Packed | undefined;
  readonly named: NamedJob;
  readonly names: MemberNames | undefined;
}

/** With no engine, this makes `$with({ id })`, `$job` and `$jobs` behave as they do with one. */
export class SeenIds {
  private readonly unfinished = new Map<string, Entry>();
  /** In the order in which they ended. */
  private readonly finished = new Map<string, Entry>();
  private readonly signals = new SignalWatch<(reason: unknown) => void>((leave, why) => leave(why));

  constructor(private readonly child: Child) {}

  /** Throws if the call cannot be made. */
  send(call: LocalCall): Promise<unknown> {
    const { child } = this;
    const { options, isCast } = call;
    const refusal = child.refusal();
    if (refusal) throw refusal;
    const label = `${child.name}.${call.sender.methods[call.method]!.name}`;
    assertNotCancelled(options, label);
    const earlier = this.find(options.id!);
    const named = earlier ?? this.start(call);
    if (named.refusal) return named.refusal;
    if (earlier) named.isShared = true;

    return new Promise((resolve, reject) => {
      const waiting: Waiting = { isCast, resolve, reject };
      const { signal, deadline } = options;
      if (signal || deadline !== undefined) {
        const leave = (reason: unknown): void => {
          if (!named.isShared) return named.abort(reason);
          named.delete(waiting);
          reject(reason);
        };
        const limit = new TimeLimit(deadlineOf(options), () => leave(deadlineError(label)));
        if (signal) this.signals.add(signal, leave);
        waiting.release = () => {
          limit.cancel();
          if (signal) this.signals.delete(signal, leave);
        };
      }
      named.add(waiting);
    });
  }

  state(id: string): JobState | undefined {
    const named = this.find(id);
    return named && stateOfNamed(named);
  }

  result(id: string): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const named = this.find(id);
      if (named) return named.add({ isCast: false, resolve, reject });
      reject(
        new PoolgenError('POOLGEN_REMOVED', `${this.child.name} has no job with the id ${id}`),
      );
    });
  }

  cancel(id: string): boolean {
    const named = this.unfinished.get(id)?.named;
    if (!named) return false;
    // Whoever cancels knows of it, so it is no `failed` event.
    named.hasCast = false;
    const message = `The job ${id} of ${this.child.name} was cancelled`;
    named.abort(new PoolgenError('POOLGEN_REMOVED', message));
    return true;
  }

  runNow(id: string): boolean {
    const job = this.unfinished.get(id)?.named.job;
    return job !== undefined && endDelay(job);
  }

  list({ states, offset, limit }: JobQuery): JobInfo[] {
    const { child } = this;
    const describers = states.flatMap((state): (() => JobInfo)[] => {
      if (state !== 'failed' && state !== 'completed') {
        return localJobsIn(child, state).map((job) => () => {
          const info = describeLocal(child, job);
          return { ...info, args: info.args ?? argsOf(this.unfinished.get(info.id)) };
        });
      }
      const entries = [...this.finished.values()].filter((it) => stateOfNamed(it.named) === state);
      return entries.reverse().map((entry) => () => {
        const { id, method, named, names } = entry;
        const failure = 'error' in named.ending! && named.ending;
        return { id, method, state, args: argsOf(entry), ...named.summary, ...failure, ...names };
      });
    });
    return describers.slice(offset, offset + limit).map((describe) => describe());
  }

  private find(id: string): NamedJob | undefined {
    return (this.unfinished.get(id) ?? this.finished.get(id))?.named;
  }

  private start(call: LocalCall): NamedJob {
    const { child } = this;
    const id = call.options.id!;
    const rules = { ...(child.service as PooledService).pool.rules, maxBytes: MOST_ARGUMENT_BYTES };
    const args = orUndefined(() => pack(call.args, rules));
    const method = child.definition.methods[call.method]!.name;
    const named = new NamedJob(call, this.end.bind(this, id));
    const names = memberNamesOf(named.job!);
    if (!named.refusal) this.unfinished.set(id, { id, method, args, named, names });
    return named;
  }

  /** A job that was taken back, or that its pool has dropped, frees its id. */
  private end(id: string, named: NamedJob): boolean {
    const { child, finished } = this;
    const entry = this.unfinished.get(id)!;
    this.unfinished.delete(id);
    const ending = named.ending!;
    if ('error' in ending) {
      const { error } = ending;
      const args = argsOf(entry);
      const values = args && (child.kind === 'batcher' ? { items: args } : { args });
      const { method, names } = entry;
      if (named.hasCast) child.emit('failed', { method, id, error, ...values, ...names });
      const isDropped = error instanceof PoolgenError && DROPPED.includes(error.code);
      if (isDropped || named.controller.signal.aborted || child.service.hasFailed) return false;
    }
    finished.set(id, entry);
    if (finished.size > MOST_IDS) finished.delete(finished.keys().next().value!);
    return true;
  }
}

function stateOfNamed({ job, ending }: NamedJob): JobState {
  if (job) return stateOf(job);
  return 'error' in ending! ? 'failed' : 'completed';
}

function argsOf(entry: Entry | undefined): unknown[] | undefined {
  const packed = entry?.args;
  return packed === undefined ? undefined : orUndefined(() => unpack(packed) as unknown[]);
}
