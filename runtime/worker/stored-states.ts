import type { WorkerContext } from '../base/context.js';
import { inContext } from '../base/errors.js';
import type { Rules } from '../wire/payload.js';
import { fromBase64, storedRules, toBase64, type StoredRules } from '../wire/stored.js';
import { Instance, Unsendable, type Hooks } from './instance.js';
import { fieldsOf, openSnapshot, setField, takeSnapshot } from './snapshot.js';

/** As docs/stored-format.md describes it. */
interface Saved {
  readonly state: unknown;
  readonly bare?: readonly object[];
  /** The state is what `onHibernate` returned, and not the fields. */
  readonly custom?: true;
  /** Fields that a new instance has, and that this one had deleted. */
  readonly deleted?: readonly string[];
}

/** A distributed factory's member. It starts from stored state, and saves that after every job. */
export class StoredInstance extends Instance {
  private id = '';
  private initialFields: string[] = [];
  private readonly rules: StoredRules;

  constructor(
    seat: number,
    worker: Hooks,
    private readonly stored: string | undefined,
    rules: Rules,
  ) {
    super(seat, worker);
    this.rules = storedRules(rules);
  }

  override async start(context: WorkerContext): Promise<void> {
    const { worker, stored } = this;
    this.id = context.id;
    await worker.onInit?.(context);
    this.initialFields = Object.keys(worker);
    if (stored === undefined) return;
    const { custom, deleted = [], bare = [], ...saved } = fromBase64(stored) as Saved;
    const state = openSnapshot({ ...saved, bare });
    if (!custom || !worker.onWake) mergeFields(worker, state as object, deleted);
    await worker.onWake?.(state);
  }

  /** Hibernation has nothing left to save. */
  override save(): Promise<{ value: unknown }> {
    return Promise.resolve({ value: undefined });
  }

  /** Passes a job's result on, once `report` has had the state that the job has left. */
  saveAfter(result: unknown, report: (state: string) => void): unknown {
    const { worker } = this;
    const isAsync = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function';
    if (!isAsync && !worker.onHibernate) {
      report(this.encode(undefined));
      return result;
    }
    return Promise.resolve(result).then(async (value) => {
      report(this.encode(worker.onHibernate && (await worker.onHibernate())));
      return value;
    });
  }

  private encode(returned: unknown): string {
    const { worker } = this;
    const custom = worker.onHibernate !== undefined && worker.onWake !== undefined;
    try {
      const { state, bare } = takeSnapshot(custom ? returned : fieldsOf(worker), !custom);
      const deleted = custom ? [] : this.initialFields.filter((key) => !Object.hasOwn(worker, key));
      const saved: Saved = {
        state,
        ...(bare.length > 0 && { bare }),
        ...(custom && { custom }),
        ...(deleted.length > 0 && { deleted }),
      };
      return toBase64(saved, this.rules);
    } catch (error) {
      throw new Unsendable(inContext(error, `The state of the member ${JSON.stringify(this.id)}`));
    }
  }
}

/**
 * The class may have changed. A field that it has gained keeps its initial value. One that it has
 * lost is kept for the nodes that still have it, unless it would hide a method or an accessor.
 */
function mergeFields(worker: object, fields: object, deleted: readonly string[]): void {
  for (const key of deleted) Reflect.deleteProperty(worker, key);
  for (const key of Object.keys(fields)) {
    if (Object.hasOwn(worker, key) || !(key in worker)) setField(worker, fields, key);
  }
}

/** What the dispatcher of a distributed factory names, so that no other bundle holds this code. */
export const storedStates = StoredInstance;
