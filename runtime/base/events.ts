import { channel, type Channel } from 'node:diagnostics_channel';
import { EventEmitter } from 'node:events';
import { sharedScope } from './caller.js';

/** Which member of a factory it is about. */
export interface MemberNames {
  /** Its `$id`. */
  member?: string;
  /** Its `$class`, in a factory that has several. */
  memberClass?: string;
}

export interface WorkerEvent extends MemberNames {
  /** The declaration's name. */
  name: string;
  /** The worker's slot. */
  worker: number;
  endpoint?: string;
}

export interface JobEvent {
  name: string;
  method: string;
  /** The job's id. A hook that failed has none. */
  id?: string;
}

export interface AppEvents {
  /** A worker has run `onInit` and takes jobs. */
  ready: WorkerEvent;
  /** Something failed for good, and no caller is waiting to hear it. */
  failed: JobEvent & MemberNames & { error: unknown; args?: unknown[]; items?: unknown[] };
  /** `attempt` has failed, and the next one follows in `delay` milliseconds. */
  retry: JobEvent & MemberNames & { error: unknown; attempt: number; delay: number };
  crash: WorkerEvent & { error: Error };
  /** Without `worker`, the app's supervisor restarts the whole declaration. */
  restart: Partial<WorkerEvent> & { name: string };
  gaveUp: MemberNames & { name: string; error: Error };
  /** An attempt has been running for `elapsed` milliseconds. `count` is 1 for its first warning. */
  overrun: JobEvent & MemberNames & { worker: number; elapsed: number; count: number };
  hibernate: WorkerEvent;
  wake: WorkerEvent;
  endpointUp: { name: string; endpoint: string };
  endpointDown: { name: string; endpoint: string; error: unknown };
}

export type EventName = keyof AppEvents;

export class AppEmitter extends EventEmitter<{ [Name in EventName]: [AppEvents[Name]] }> {}

const channels: Record<string, Channel> = {};

/** Kept for good: when Node 20 collects a channel, it can forget a newer one of the same name. */
export function channelOf(name: string): Channel {
  return (channels[name] ??= channel(`poolgen:${name}`));
}

/** Emits an event of one declaration. */
export type Emit = <Name extends EventName>(
  name: Name,
  event: Omit<AppEvents[Name], 'name'>,
) => void;

/**
 * Listeners run in a microtask, so that nothing they do can land in the middle of a transition,
 * and in the shared scope, so that no job is taken to wait for their calls.
 */
export function announce<Name extends EventName>(
  app: AppEmitter,
  name: Name,
  event: AppEvents[Name],
): void {
  const emitter = app as EventEmitter;
  const diagnostics = channelOf(name);
  if (name !== 'failed' && emitter.listenerCount(name) === 0 && !diagnostics.hasSubscribers) return;
  sharedScope.runInAsyncScope(queueMicrotask, undefined, () => {
    if (diagnostics.hasSubscribers) diagnostics.publish({ ...event, app });
    if (emitter.emit(name, event) || name !== 'failed') return;
    const { name: owner, method, error } = event as AppEvents['failed'];
    console.error('poolgen: %s.%s failed:', owner, method, error);
  });
}
