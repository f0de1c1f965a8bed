import { whenOf } from '../../kinds/scheduler/instants.js';
import type { Rule } from '../../kinds/scheduler/schedule.js';
import { digest } from '../format.js';
import { pause } from '../link/link.js';
import { ignore } from '../link/session.js';
import { ScheduleStore, type Cursor, type Deploy, type Snapshot } from './schedule-store.js';
import type { Draft, Schedules } from './schedules.js';

const MOST_EARLIER = 20;
const FORGET_NODE_MS = 600_000;
const GOODBYE_MS = 250;

/**
 * A node of release 0.1.0 declares its schedules again whenever it finds no declared entry. So a
 * build that declares none leaves this one, under a name that no schedule can have.
 */
const PLACEHOLDER = { name: '', entry: { declared: 'none' } };

/**
 * Keeps the engine's declared schedules those of the newest build. A build that starts is the
 * newest, unless the engine remembers it as replaced. Then it is a straggler or a rollback, and takes
 * over only once no node of its successor is left.
 */
export class Declarations {
  private readonly node = process.getBuiltinModule('node:crypto').randomBytes(9).toString('hex');
  private readonly rules: Map<string, { rule: Rule; declared: string }>;
  private readonly build: string;
  private standing: 'new' | 'settled' | { waitsFor: string } = 'new';
  /** The deploy of this build, in case the server loses it. */
  private own: Deploy | undefined;
  /** Where its schedules were last seen, for the same case. */
  private readonly cursors = new Map<string, Cursor>();
  private revives = false;
  /** While this node was cut off, others may have been too, so their silence counts from here. */
  private reconnected = { generation: 0, at: -Infinity };
  private greeting: Promise<unknown> | undefined;
  private hasLeft = false;

  constructor(private readonly schedules: Schedules) {
    this.rules = new Map(
      schedules.rules.declared().map((rule) => {
        const { method, timetable, timezone, overlap, missed } = rule;
        const declared = digest(JSON.stringify([whenOf(timetable), timezone, overlap, missed]));
        return [method, { rule, declared }];
      }),
    );
    const parts = [...this.rules].map(([name, { declared }]) => `${name} ${declared}`).sort();
    this.build = digest(JSON.stringify([schedules.service.child.supervisor.tree.revision, parts]));
  }

  get isSettled(): boolean {
    return this.standing === 'settled' && !this.revives;
  }

  /** The node starts to serve, which brings back cancelled schedules at the next `review`. */
  join(): void {
    this.revives = true;
    this.hasLeft = false;
  }

  /** Says whether it has changed a schedule. */
  async review(snapshot: Snapshot): Promise<boolean> {
    if (this.hasLeft) return false;
    const deploy = this.deployToHold(snapshot);
    const hasChanged = deploy !== undefined && (await this.declare(snapshot, deploy));
    if (deploy) [this.own, this.standing] = [deploy, 'settled'];
    this.revives = false;
    return hasChanged;
  }

  /** Tells the others that this build is served, and for how long to believe it. */
  async greet({ nodes }: Snapshot, patience: number): Promise<void> {
    if (this.hasLeft) return;
    const { store } = this.schedules;
    const seenAt = this.schedules.now();
    this.greeting = store.setNode(this.node, { build: this.build, seenAt, patience });
    // A full server silences every node, as an outage does.
    this.greeting.catch(() => (this.reconnected.generation = 0));
    await this.greeting;
    const gone = [...nodes].filter(
      ([node, it]) => node !== this.node && it.seenAt + it.patience + FORGET_NODE_MS < seenAt,
    );
    await store.deleteNodes(gone.map(([node]) => node));
  }

  /** Should the goodbye not arrive, the others wait out this node's silence. */
  async leave(): Promise<void> {
    const { greeting } = this;
    [this.hasLeft, this.standing, this.greeting] = [true, 'new', undefined];
    if (!greeting) return;
    const { queue } = this.schedules.service;
    const goodbye = greeting.then(() => new ScheduleStore(() => queue).deleteNodes([this.node]));
    await Promise.race([goodbye.catch(ignore), pause(GOODBYE_MS)]);
  }

  /** Absent if another build's declarations stand. */
  private deployToHold({ deploy, nodes }: Snapshot): Deploy | undefined {
    const { build, own } = this;
    const now = this.schedules.now();
    const { generation } = this.schedules.service.queue.link;
    if (generation !== this.reconnected.generation) {
      this.reconnected = { generation, at: this.standing === 'new' ? -Infinity : now };
    }
    if (deploy?.build === build) return deploy;
    if (!deploy) return own ?? { build, since: this.standing === 'new' ? now : 0, earlier: [] };
    if (this.standing === 'new' && deploy.earlier.includes(build)) {
      this.standing = { waitsFor: deploy.build };
    }
    if (typeof this.standing === 'object') {
      const isServed = [...nodes.values()].some(
        (node) =>
          node.build === deploy.build &&
          Math.max(node.seenAt, this.reconnected.at) + node.patience > now,
      );
      if (this.standing.waitsFor !== deploy.build) this.standing = 'settled';
      else if (isServed) return undefined;
    }
    if (this.standing === 'settled') return own && own.since > deploy.since ? own : undefined;
    const earlier = [deploy.build, ...deploy.earlier.filter((each) => each !== build)];
    return {
      build,
      since: Math.max(now, deploy.since + 1),
      earlier: earlier.slice(0, MOST_EARLIER),
    };
  }

  /** Schedules that are unchanged, or were added with `$schedule`, carry on. */
  private async declare(snapshot: Snapshot, deploy: Deploy): Promise<boolean> {
    const stored = new Map(snapshot.schedules.map((each) => [each.name, each]));
    const drafts: Draft[] = [];
    for (const [name, { rule, declared }] of this.rules) {
      const present = stored.get(name);
      stored.delete(name);
      if (present?.declared !== declared || (!present.rule && this.revives)) {
        const owes = rule.missed === 'all' && this.standing === 'settled' && !this.revives;
        // From 1970, so that nodes that boot together agree on the instants without a word.
        const from = owes ? this.cursors.get(name) : undefined;
        drafts.push({ name, rule, anchor: 0, declared, present, from });
      } else if (present.rule && present.cursor) {
        this.cursors.set(name, present.cursor);
      }
    }
    const changes = this.rules.size === 0 && !stored.delete(PLACEHOLDER.name) ? [PLACEHOLDER] : [];
    const news = deploy === snapshot.deploy ? undefined : deploy;
    for (const { name, cursor } of await this.schedules.put(drafts, { changes, deploy: news })) {
      if (cursor) this.cursors.set(name, cursor);
    }
    const deleted = [...stored.values()].filter(({ declared }) => declared !== undefined);
    await this.schedules.delete(deleted);
    return drafts.length + deleted.length > 0;
  }
}
