import { tracesJobs } from '../../pool/channels.js';
import { activeSpan } from '../../tracing/spans.js';
import type { CallSettings } from '../../options/call.js';
import type { Batch } from './batch.js';
import type { Link } from '../../base/chain.js';

/** One push, from the call until its outcome. */
export class Item implements Link<Item> {
  isSettled = false;
  /** A cast has these only while it waits for room. */
  resolve: ((value: unknown) => void) | undefined = undefined;
  reject: ((error: unknown) => void) | undefined = undefined;
  /** Absent while it waits for room, and once it is withdrawn from a sent batch. */
  batch: Batch | undefined = undefined;
  previous: Item | undefined = undefined;
  next: Item | undefined = undefined;
  /** Lets go of its signal and its deadline. */
  release: (() => void) | undefined = undefined;
  /** Set while accepted work waits for it. */
  stopWaiting: (() => void) | undefined = undefined;
  readonly span = tracesJobs ? activeSpan() : undefined;

  /** Items share a batch by `partition`. Under `distinct`, they share a place in it by `identity`. */
  constructor(
    readonly value: unknown,
    readonly serial: number,
    readonly partition: string,
    readonly identity: string | undefined,
    readonly call: CallSettings | undefined,
    readonly isCast: boolean,
    readonly atFront: boolean,
  ) {}
}

// One executor for all pushes, in place of a closure for each.
let promised: Item | undefined;
function capture(resolve: (value: unknown) => void, reject: (error: unknown) => void): void {
  promised!.resolve = resolve;
  promised!.reject = reject;
  promised = undefined;
}

export function promiseOf(item: Item): Promise<unknown> {
  promised = item;
  return new Promise(capture);
}
