import { messageOf, PoolgenError } from '../../base/errors.js';
import { serverOf, type ServerKind } from '../../options/engine.js';
import type { EngineSettings } from '../settings.js';
import { diagnose, Mistake } from './diagnosis.js';
import { Peers } from './peers.js';
import { openPostgres } from './postgres.js';
import { openRedis } from './redis.js';
import { Secrets } from './secrets.js';
import type { ClientOptions, Scope, Session } from './session.js';

const VERDICTS = {
  size: ['POOLGEN_TOO_LARGE', 'refuses a value for its size'],
  full: ['POOLGEN_QUEUE_FULL', 'is full'],
  login: ['POOLGEN_BAD_CONFIG', 'cannot be used'],
  mistake: ['POOLGEN_BAD_CONFIG', 'cannot be used'],
  outage: ['POOLGEN_ENGINE_UNAVAILABLE', 'is unavailable'],
} as const;

/** Options that pg has and ioredis has not. */
const POSTGRES_OPTIONS = ['connectionString', 'database', 'user', 'ssl'];
const POSTGRES_PORT = 5432;

/** Opens sessions as the settings and the user's function say, and keeps their credentials. */
export class Connector {
  server: ServerKind | undefined;
  private readonly peers: Peers;
  private readonly secrets = new Secrets();

  /** `places` are where the optional packages are looked for. */
  constructor(
    private readonly settings: EngineSettings,
    places: readonly string[],
  ) {
    this.server = settings.server;
    this.peers = new Peers(places);
  }

  async open(scope: Scope): Promise<Session> {
    const { settings, peers } = this;
    const given = await this.ask();
    const named = kindOf(given);
    this.server ??= named ?? (Number(given.port) === POSTGRES_PORT ? 'postgres' : 'redis');
    if (this.server === 'postgres') {
      return openPostgres({ settings, peers, given, scope }, () => this.ask());
    }
    return openRedis({ settings, peers, given, scope });
  }

  /** The result has no `cause`, since a driver's error can carry the password in its properties. */
  explain(error: unknown): PoolgenError {
    if (error instanceof PoolgenError) return error;
    const diagnosis = diagnose(error);
    const [code, verdict] = VERDICTS[diagnosis?.kind ?? 'outage'];
    const cause = this.secrets.hideIn(
      messageOf(error) || String((error as { code?: string }).code),
    );
    const engine = this.server ? `${this.server} engine` : 'engine';
    const rest = diagnosis ? `${cause.replace(/\.$/, '')}. ${diagnosis.remedy}` : cause;
    return new PoolgenError(code, `The ${engine} ${verdict}: ${rest}`);
  }

  private async ask(): Promise<ClientOptions> {
    const { connection, url } = this.settings;
    this.secrets.note({ url });
    if (!connection) return {};
    const connect = await connection.load().catch((error: unknown) => {
      throw new Mistake(`engine.connection did not load: ${messageOf(error)}`, 'Mend its module');
    });
    let given: unknown;
    try {
      given = await connect();
    } catch (error) {
      const cause = `engine.connection threw: ${messageOf(error)}`;
      const { syscall } = Object(error) as NodeJS.ErrnoException;
      // Whatever else went wrong may pass, as when the service that gives out tokens is away.
      throw syscall === 'open' ? new Mistake(cause, 'Check the file') : new Error(cause);
    }
    // A client has a `connect` of its own, and its fields are no options.
    if (typeof given !== 'object' || !given || Array.isArray(given) || 'connect' in given) {
      const remedy = 'Return an object of options for ioredis or pg, and not a URL or a client';
      throw new Mistake('engine.connection returned no options', remedy);
    }
    this.secrets.note(given);
    const named = kindOf(given as ClientOptions);
    if (named && named !== (this.server ?? named)) {
      const remedy = `Return options for ${this.server === 'redis' ? 'ioredis' : 'pg'}`;
      throw new Mistake(`engine.connection returned options for ${named}`, remedy);
    }
    return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  }
}

function kindOf(given: ClientOptions): ServerKind | undefined {
  if (typeof given.url === 'string') return serverOf(given.url);
  if (POSTGRES_OPTIONS.some((key) => given[key] !== undefined)) return 'postgres';
  return (given.tls ?? given.sentinels ?? given.cluster) ? 'redis' : undefined;
}
