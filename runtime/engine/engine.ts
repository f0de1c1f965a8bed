import type { Supervisor } from '../app/supervisor.js';
import { Inbox } from './calls/inbox.js';
import { Link } from './link/link.js';
import { placesOf } from './link/peers.js';
import { Mailer } from './serving/mailer.js';
import type { EngineSettings } from './settings.js';

const engines = new WeakMap<Supervisor, Engine>();

/** What the distributed declarations of one app share. It ends when the last of them stops. */
export class Engine {
  readonly link: Link;
  readonly inbox: Inbox;
  readonly mailer: Mailer;
  private users = 0;

  private constructor(
    private readonly supervisor: Supervisor,
    settings: EngineSettings,
  ) {
    this.link = new Link(settings, placesOf(supervisor.tree));
    this.inbox = new Inbox(this.link, supervisor.tree.errors);
    this.mailer = new Mailer(this.link, this.inbox);
  }

  static acquire(supervisor: Supervisor, settings: EngineSettings): Engine {
    const engine = engines.get(supervisor) ?? new Engine(supervisor, settings);
    engines.set(supervisor, engine);
    engine.users++;
    return engine;
  }

  async release(): Promise<void> {
    if (--this.users > 0) return;
    engines.delete(this.supervisor);
    await this.inbox.close();
    this.link.close();
  }
}
