import type { Child } from '../../app/child.js';
import type { PooledService } from '../../app/pool-service.js';
import type { Pool } from '../../pool/pool.js';
import { continueTrace } from '../../tracing/trace-context.js';
import { PieceQueue, type Item, type Piece } from './item.js';
import type { Ledger } from './ledger.js';
import type { StageStats } from './types.js';

export interface StageParts {
  /** The pool or batcher. */
  readonly child: Child;
  readonly method: number;
  /** How many of the pipeline's stages it serves. */
  readonly sharers: number;
  readonly next: Stage | undefined;
  /** Kept over all runs. */
  readonly stats: StageStats;
  readonly ledger: Pick<Ledger, 'release' | 'fail'>;
  changed(): void;
}

/** The values of one key at one stage. */
export interface Line {
  calls: number;
  readonly waiting: PieceQueue;
  /** Of its latest call, for a stage that lets others join that one. */
  latest: object | undefined;
}

/**
 * Values on their way through one pool's method, or one batcher. It makes no more calls than the
 * queue there holds, and keeps the rest. So its calls can be forced: none is refused, and none is
 * blocked, which a stop would reject.
 */
export abstract class Stage {
  /** Values that have reached it and not left it. */
  size = 0;
  protected calls = 0;
  protected readonly pool: Pool;
  /** As declared. A batcher's pool has others. */
  protected readonly queueMax: number;
  private readonly arrivals = new PieceQueue();
  private readonly lines = new Map<string, Line>();
  /** Those with values that wait, and no call. */
  private readonly freed = new Set<Line>();

  constructor(protected readonly parts: StageParts) {
    this.pool = (parts.child.service as PooledService).pool;
    this.queueMax = parts.child.settings().queue.max;
  }

  /** Must lead to `succeed` or `fail`, unless it throws. */
  protected abstract call(piece: Piece, line: Line | undefined): void;

  /** Ends the calls that are under way in this process. */
  protected abstract cancel(reason: Error): void;

  /** It has values, and waits for the stages behind it to make room. */
  get isHeldBack(): boolean {
    return false;
  }

  /** How many values are in the stages behind it. */
  get sizeBehind(): number {
    const { next } = this.parts;
    return next === undefined ? 0 : next.size + next.sizeBehind;
  }

  /** How many calls it may have under way. */
  protected get width(): number {
    const { settings, supervisor } = this.pool;
    const room = settings.mode === 'next-available' ? 0 : this.queueMax;
    return Math.max(Math.floor((supervisor.capacity + room) / this.parts.sharers), 1);
  }

  /** Whether this pool serves it, or a stage behind it. */
  leadsTo(pool: Pool): boolean {
    return this.pool === pool || this.parts.next?.leadsTo(pool) === true;
  }

  /** Whether it, or a stage behind it, waits for a restart. */
  awaitsRestart(): boolean {
    return (this.size > 0 && !this.pool.isRunning) || this.parts.next?.awaitsRestart() === true;
  }

  /** Only notes the value, so it is safe in the middle of a pool's step. */
  accept(item: Item, value: unknown): void {
    this.size++;
    this.arrivals.push({ item, value, next: undefined });
  }

  /** Makes the calls that there is room for. */
  feed(): void {
    if (this.size === this.calls) return;
    const { width, arrivals } = this;
    if (this.freed.size > 0) this.feedLines(width);
    while (this.calls < width && arrivals.first !== undefined) {
      const piece = arrivals.shift()!;
      const line = this.lineOf(piece);
      const isNext =
        line === undefined || (line.waiting.first === undefined && this.mayGo(piece, line));
      if (isNext) this.start(piece, line);
      else line.waiting.push(piece);
    }
  }

  /** The run is over, or with a `reason` has been cut short. */
  close(reason: Error | undefined): void {
    if (reason) this.cancel(reason);
  }

  /** Whether the value may go now, and not overtake an earlier one of its key. */
  protected mayGo(_piece: Piece, line: Line): boolean {
    return line.calls === 0;
  }

  /** Something more has come of the item. */
  protected passOn(item: Item, value: unknown): void {
    const { next } = this.parts;
    if (next === undefined || item.open <= 0) return;
    item.open++;
    next.accept(item, value);
  }

  protected succeed({ item }: Piece): void {
    this.parts.stats.completed++;
    this.parts.ledger.release(item);
    this.finish(item);
  }

  protected fail({ item }: Piece, error: unknown): void {
    const { stats, ledger } = this.parts;
    stats.failed++;
    ledger.fail(item, error, stats.name);
    this.finish(item);
  }

  private feedLines(width: number): void {
    for (const line of this.freed) {
      if (this.calls >= width) return;
      this.freed.delete(line);
      const { waiting } = line;
      while (this.calls < width && waiting.first !== undefined && this.mayGo(waiting.first, line)) {
        this.start(waiting.shift()!, line);
      }
    }
  }

  private lineOf({ item: { key } }: Piece): Line | undefined {
    if (key === undefined) return undefined;
    let line = this.lines.get(key);
    if (line === undefined) {
      this.lines.set(key, (line = { calls: 0, waiting: new PieceQueue(), latest: undefined }));
    }
    return line;
  }

  private start(piece: Piece, line: Line | undefined): void {
    const { span } = piece.item;
    this.calls++;
    if (line !== undefined) line.calls++;
    try {
      if (span === undefined) this.call(piece, line);
      else continueTrace(span.trace.carrier, () => this.call(piece, line));
    } catch (error) {
      // Later, as any other outcome comes, so that nothing changes in the middle of `feed`.
      queueMicrotask(() => this.fail(piece, error));
    }
  }

  private finish({ key }: Item): void {
    this.size--;
    this.calls--;
    this.parts.changed();
    if (key === undefined) return;
    const line = this.lines.get(key)!;
    if (--line.calls > 0) return;
    if (line.waiting.first === undefined) this.lines.delete(key);
    else this.freed.add(line);
  }
}
