import { Alarm } from '../../base/alarm.js';
import { messageOf, PoolgenError } from '../../base/errors.js';
import { withoutCredentials, type EngineSettings } from '../settings.js';
import { ServerClock } from './clock.js';
import { diagnose, type Diagnosis } from './diagnosis.js';
import { postgresDriver } from './postgres.js';
import { redisDriver } from './redis.js';
import { ignore, type Driver, type Session } from './session.js';
import { Watchdog } from './watchdog.js';

const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 1000;
/** Short, because Redis wakes no node for a job that was handed back. */
const LONGEST_READ_MS = 1000;

/** A wait that does not keep the process alive. */
export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => new Alarm(ms, resolve));
}

/** BullMQ refused an operation, as for a job that is gone. Trying again would change nothing. */
export function refusalCode(error: unknown): number | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'number' ? code : undefined;
}

const VERDICTS = {
  size: ['POOLGEN_TOO_LARGE', 'refuses a value for its size'],
  full: ['POOLGEN_QUEUE_FULL', 'is full'],
  login: ['POOLGEN_BAD_CONFIG', 'cannot be used'],
  mistake: ['POOLGEN_BAD_CONFIG', 'cannot be used'],
} as const;

interface Connected {
  readonly session: Session;
  readonly watchdog: Watchdog;
  readonly ready: Promise<void>;
  isReady: boolean;
}

/** An app's way to the server. It connects on demand, and again after every break. */
export class Link {
  /** Counts the sessions that have come up, so that others can tell that there was a break. */
  generation = 0;
  isClosed = false;
  /** The size of the largest value that the server takes. It is read with each session. */
  maxBytes = Infinity;
  private readonly clock = new ServerClock();
  private driver: Driver | undefined;
  private current: Connected | undefined;

  /** `places` are where the optional packages are looked for. */
  constructor(
    readonly settings: EngineSettings,
    private readonly places: readonly string[],
  ) {}

  /** With no URL, it is known once the link has been ready. */
  get server(): 'redis' | 'postgres' | undefined {
    return this.settings.server;
  }

  /** How far the server's clock is ahead of this node's. It is 0 until the link has been ready. */
  get clockOffset(): number {
    return this.clock.offset;
  }

  /** The server's time, in whole milliseconds since 1970. */
  now(): number {
    return Date.now() + this.clock.offset;
  }

  ready(): Promise<void> {
    return this.run(() => Promise.resolve());
  }

  /** Call it inside the operation: Redis drops a connection that sends more, with all that is on it. */
  assertFits(bytes: number, what: string): void {
    if (bytes <= this.maxBytes) return;
    const message = `${what} takes ${bytes} bytes as it is stored, and the ${this.server} engine takes at most ${this.maxBytes}`;
    throw new PoolgenError('POOLGEN_TOO_LARGE', message);
  }

  /** How long a read may wait on the server's side without looking like a dead link. */
  get blockMs(): number {
    return Math.ceil(Math.min(this.settings.timeout / 2, LONGEST_READ_MS));
  }

  /**
   * Repeats `operation` through an outage, so it must be safe to repeat. Rejects with
   * POOLGEN_ENGINE_UNAVAILABLE once the outage has lasted for the engine's `timeout`. What
   * repeating cannot mend rejects at once: with POOLGEN_TOO_LARGE, POOLGEN_QUEUE_FULL for a server
   * that is out of memory, or POOLGEN_BAD_CONFIG.
   */
  async run<T>(operation: (session: Session) => Promise<T>): Promise<T> {
    this.driver ??= (this.settings.server === 'redis' ? redisDriver : postgresDriver)(this.places);
    let giveUpAt: number | undefined;
    let hasReread = false;
    for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LONGEST_RETRY_MS)) {
      if (this.isClosed) throw new PoolgenError('POOLGEN_STOPPED', 'The engine has been stopped');
      let link: Connected | undefined;
      try {
        link = this.current ??= this.connect(this.driver);
        if (!link.isReady) await link.ready;
        if (link !== this.current) continue;
        if (this.clock.isStale) this.measure(link.session).catch(ignore);
        return await link.watchdog.watch(operation(link.session));
      } catch (error) {
        if (refusalCode(error) !== undefined || error instanceof PoolgenError) throw error;
        const diagnosis = diagnose(error);
        // The limit has been lowered. With the new one, the operation can tell which value is at fault.
        if (link && !hasReread && /invalid bulk length/.test(messageOf(error))) {
          hasReread = true;
          this.drop(link, error);
          continue;
        }
        if (diagnosis) throw this.failure(error, diagnosis);
        // After a failover, the old primary still answers.
        if (link && /READONLY|read-only/.test(messageOf(error))) this.drop(link, error);
        if (this.isClosed) continue;
        giveUpAt ??= performance.now() + this.settings.timeout;
        const left = giveUpAt - performance.now();
        if (left <= 0 || link?.watchdog.hasTimedOut) throw this.failure(error);
        await pause(Math.min(wait * (0.5 + Math.random() / 2), left));
      }
    }
  }

  /** For a part of an operation. A driver may leave it unsettled when the session breaks. */
  watch<T>(part: Promise<T>): Promise<T> {
    return this.current?.watchdog.watch(part) ?? part;
  }

  close(): void {
    this.isClosed = true;
    if (this.current) this.drop(this.current, new Error('the engine has been stopped'));
  }

  private connect(driver: Driver): Connected {
    const onBroken = (error: unknown): void => this.drop(link, error);
    const session = driver(this.settings, onBroken);
    const watchdog = new Watchdog(this.settings.timeout, onBroken);
    const ready = watchdog.watch(session.ready().then(() => this.measure(session))).then(
      () => {
        link.isReady = true;
        this.generation++;
      },
      (error: unknown) => {
        onBroken(error);
        throw error;
      },
    );
    const link: Connected = { session, watchdog, ready, isReady: false };
    return link;
  }

  private async measure(session: Session): Promise<void> {
    await this.clock.set(() => session.time());
    this.maxBytes = await session.maxBytes();
  }

  private drop(link: Connected, error: unknown): void {
    if (this.current !== link) return;
    this.current = undefined;
    link.watchdog.failAll(error);
    link.session.close();
  }

  /** It has no `cause`, since a driver's error can carry the password among its properties. */
  private failure(error: unknown, diagnosis?: Diagnosis): PoolgenError {
    const { server, url } = this.settings;
    const cause = messageOf(error) || String((error as { code?: string }).code);
    const [code, verdict] = diagnosis
      ? VERDICTS[diagnosis.kind]
      : (['POOLGEN_ENGINE_UNAVAILABLE', 'is unavailable'] as const);
    const message = `The ${server} engine ${verdict}: ${withoutCredentials(cause, url)}`;
    return new PoolgenError(
      code,
      diagnosis ? `${message.replace(/\.$/, '')}. ${diagnosis.remedy}` : message,
    );
  }
}
