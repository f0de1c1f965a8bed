import { Alarm } from '../../base/alarm.js';
import { messageOf, PoolgenError } from '../../base/errors.js';
import type { ServerKind } from '../../options/engine.js';
import { refusalCode } from '../bullmq/codes.js';
import type { EngineSettings } from '../settings.js';
import { ServerClock } from './clock.js';
import { Connector } from './connector.js';
import { diagnose, tooLarge } from './diagnosis.js';
import { Lifetime } from './lifetime.js';
import { ignore, type Session } from './session.js';
import { Watchdog } from './watchdog.js';

export { refusalCode };

const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 1000;
/** Short, because Redis wakes no node for a job that was handed back. */
const LONGEST_READ_MS = 1000;

/** A wait that does not keep the process alive. */
export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => new Alarm(ms, resolve));
}

interface Connected {
  readonly life: Lifetime;
  readonly watchdog: Watchdog;
  readonly opened: Promise<Session>;
  /** Set once it is ready. */
  session?: Session;
}

/** An app's way to the server. It connects on demand, and again after every break. */
export class Link {
  /** Counts the sessions that have come up, so that others can tell that there was a break. */
  generation = 0;
  isClosed = false;
  /** The size of the largest value that the server takes. It is read along with the clock. */
  maxBytes = Infinity;
  private readonly clock = new ServerClock();
  private readonly connector: Connector;
  private current: Connected | undefined;
  private wasRefused = false;

  /** `places` are where the optional packages are looked for. */
  constructor(
    readonly settings: EngineSettings,
    places: readonly string[],
  ) {
    this.connector = new Connector(settings, places);
  }

  /** With no URL, it is known once the link has been ready. */
  get server(): ServerKind | undefined {
    return this.connector.server;
  }

  /** How far the server's clock is ahead of this node's. It is 0 until the link has been ready. */
  get clockOffset(): number {
    return this.clock.offset;
  }

  /** How long a read may wait on the server's side without looking like a dead link. */
  get blockMs(): number {
    return Math.ceil(Math.min(this.settings.timeout / 2, LONGEST_READ_MS));
  }

  /** The server's time, in whole milliseconds since 1970. */
  now(): number {
    return Date.now() + this.clock.offset;
  }

  ready(): Promise<void> {
    return this.run(() => Promise.resolve());
  }

  /** The limit is known inside an operation. */
  assertFits(bytes: number, what: string): void {
    if (bytes > this.maxBytes) throw tooLarge(what, bytes, this.maxBytes);
  }

  /**
   * Repeats `operation` through an outage, so it must be safe to repeat. Rejects with
   * POOLGEN_ENGINE_UNAVAILABLE once the outage has lasted for the engine's `timeout`. What
   * repeating cannot mend rejects at once: with POOLGEN_TOO_LARGE, POOLGEN_QUEUE_FULL for a server
   * that is out of memory, or POOLGEN_BAD_CONFIG.
   */
  async run<T>(operation: (session: Session) => Promise<T>): Promise<T> {
    let giveUpAt: number | undefined;
    for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LONGEST_RETRY_MS)) {
      if (this.isClosed) throw new PoolgenError('POOLGEN_STOPPED', 'The engine has been stopped');
      const link = (this.current ??= this.connect());
      try {
        const session = link.session ?? (await link.opened);
        if (link !== this.current) continue;
        if (this.clock.isStale) this.measure(session).catch(ignore);
        return await link.watchdog.watch(operation(session));
      } catch (error) {
        if (refusalCode(error) !== undefined || error instanceof PoolgenError) throw error;
        if (this.isClosed) continue;
        const mayPass = this.mayPass(error, link, giveUpAt === undefined);
        giveUpAt ??= performance.now() + this.settings.timeout;
        const left = giveUpAt - performance.now();
        if (!mayPass || left <= 0 || link.watchdog.hasTimedOut) throw this.connector.explain(error);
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
    this.current?.life.broke(new Error('the engine has been stopped'));
  }

  /** Whether the operation is worth repeating. It ends a session in which it would not be. */
  private mayPass(error: unknown, link: Connected, isFirst: boolean): boolean {
    const kind = diagnose(error)?.kind;
    const message = messageOf(error);
    const needsNewSession =
      // A token has run out. The server and the function may be slow to agree on the next one.
      (kind === 'login' && this.generation > 0 && this.settings.connection !== undefined) ||
      // The limit on size has been lowered. A new session knows it, and which value is at fault.
      (isFirst && message.includes('invalid bulk length')) ||
      // After a failover, the old primary still answers.
      /READONLY|read-only/.test(message);
    if (needsNewSession) link.life.broke(new Error('the connection closed'));
    return needsNewSession || kind === undefined;
  }

  private connect(): Connected {
    const life = new Lifetime((error) => {
      this.current = undefined;
      watchdog.failAll(error);
    });
    const watchdog = new Watchdog(this.settings.timeout, life.broke);
    const opened = watchdog.watch(this.open(life)).then(
      (session) => {
        this.generation++;
        this.wasRefused = false;
        return (link.session = session);
      },
      (error: unknown) => {
        this.wasRefused = diagnose(error) !== undefined;
        life.broke(error);
        throw error;
      },
    );
    const link: Connected = { life, watchdog, opened };
    return link;
  }

  private async open(life: Lifetime): Promise<Session> {
    // A serving node tries for ever, and must not flood the server with logins that fail.
    if (this.wasRefused && this.generation > 0) await pause(this.blockMs / 2);
    const session = await this.connector.open(life);
    await this.measure(session);
    return session;
  }

  private async measure(session: Session): Promise<void> {
    await this.clock.set(() => session.time());
    this.maxBytes = await session.maxBytes();
  }
}
