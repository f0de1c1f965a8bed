import type { Child } from '../../app/child.js';
import type { PooledService } from '../../app/pool-service.js';
import { inContext, PoolgenError } from '../../base/errors.js';
import { tracesJobs } from '../../pool/channels.js';
import { keyText, splitPath, valueAt } from '../../pool/keys.js';
import type { Pool } from '../../pool/pool.js';
import { startSpan } from '../../tracing/spans.js';
import type { Unsent } from '../../worker/source.js';
import type { BatcherSettings } from '../batcher/types.js';
import { BatchStage } from './batch-stage.js';
import { CallStage } from './call-stage.js';
import type { Item } from './item.js';
import type { Ledger } from './ledger.js';
import type { Stage, StageParts } from './stage.js';
import { StreamStage } from './stream-stage.js';
import type { PipelineSettings, StageName, StageStats } from './types.js';

export interface FlowParts extends Pick<StageParts, 'changed'> {
  /** The pipeline's. */
  readonly child: Child;
  /** The source's. */
  readonly pool: Pool;
  readonly names: readonly StageName[];
  readonly stats: readonly StageStats[];
  readonly ledger: Ledger;
}

/** The stages of one run, joined. */
export class Flow {
  /** Last first, the order in which they are fed. */
  private readonly stages: Stage[] = [];
  private readonly settings: PipelineSettings;
  private readonly keyPath: string[] | undefined;

  /** Throws if a stage's options are bad, or do not suit a pipeline. */
  constructor(private readonly parts: FlowParts) {
    const { child, names, stats, ledger, changed } = parts;
    this.settings = parts.pool.settings as PipelineSettings;
    this.keyPath = this.settings.key === undefined ? undefined : splitPath(this.settings.key);
    for (const [index, [name, method]] of [...names.entries()].reverse()) {
      const owner = child.supervisor.find(name)!;
      const stage = this.createStage({
        ...{ child: owner, next: this.stages.at(-1), stats: stats[index]! },
        method: method ? owner.definition.methods.findIndex((each) => each.name === method) : 0,
        sharers: names.filter(([each]) => each === name).length,
        ...{ ledger, changed },
      });
      this.stages.push(stage);
    }
  }

  /** In the order of the stages. */
  get backlogs(): number[] {
    return this.stages.map(({ size }) => size).reverse();
  }

  admit(item: Item): void {
    const { child, pool, ledger } = this.parts;
    const { value } = item;
    if (tracesJobs)
      item.span = startSpan({ kind: child.kind, name: child.name, method: 'item' }, {});
    const unsent = pool.copies && (value as Partial<Unsent> | undefined)?.['poolgen.unsent'];
    if (unsent) return ledger.fail(item, inContext(unsent, `An item of ${child.name}`), 'read');
    try {
      const key = this.keyPath && valueAt(value, this.keyPath);
      if (key !== undefined) item.key = keyText(key, { ...pool.rules, flat: true });
    } catch (error) {
      return ledger.fail(item, inContext(error, `The key of an item of ${child.name}`), 'read');
    }
    const first = this.stages.at(-1);
    if (first === undefined) ledger.release(item);
    else first.accept(item, value);
  }

  feed(): void {
    for (const stage of this.stages) stage.feed();
  }

  /**
   * Sends a short batch that nothing could fill. The source is `dry` if it gives no more for now,
   * and `full` if it gives more only once an item has ended.
   */
  flushIfStuck(source: 'open' | 'full' | 'dry'): void {
    const { stages } = this;
    const [last] = stages;
    if (!(last instanceof BatchStage) || last.size === 0) return;
    const before = stages.find((stage) => stage !== last && stage.size > 0);
    if (before === undefined && source === 'dry') return last.flush();
    const isStarved = before ? before.isHeldBack : source === 'full';
    if ((isStarved || last.isFull) && last.isWaiting) last.flush();
  }

  /** With a `reason`, the calls that are under way in this process are cancelled. */
  close(reason?: Error): void {
    for (const stage of this.stages) stage.close(reason);
    this.stages.length = 0;
  }

  private createStage(parts: StageParts): Stage {
    const { child, method } = parts;
    const { service } = child;
    const settings = (service as PooledService).pool.settings as BatcherSettings;
    const refuse = (cause: string): never => {
      const message = `${child.name} cannot be a stage of ${this.parts.child.name} ${cause}`;
      throw new PoolgenError('POOLGEN_BAD_CONFIG', message);
    };
    if (settings.mode === 'broadcast') refuse('with mode: broadcast');
    if (child.definition.methods[method]!.stream) {
      return new StreamStage(parts, this.settings.inFlight);
    }
    if ('flush' in service) return new BatchStage(parts);
    if (settings.maxWait === Infinity) {
      refuse('with maxWait: never, since another node cannot be told to send a short batch');
    }
    return new CallStage(parts);
  }
}
