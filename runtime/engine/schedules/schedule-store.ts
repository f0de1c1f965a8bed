import type { Missed, Overlap } from '../../options/types.js';
import { digest, escapeName, pack, unescapeName, unpack, VERSION } from '../format.js';
import type { StoredQueue } from '../stored-queue.js';

/** A schedule as every node reads it. */
export interface StoredRule {
  readonly method: string;
  /** An interval in milliseconds, a cron expression, or one moment. */
  readonly when: number | string | Date;
  readonly timezone?: string;
  readonly overlap: Overlap;
  readonly missed: Missed;
  /** Intervals are counted from here. */
  readonly anchor: number;
}

export interface Entry {
  /** Absent from a declared schedule that has been cancelled. */
  readonly rule?: StoredRule;
  /** A digest of the declaration that the schedule came from, whatever has changed it since. */
  readonly declared?: string;
}

export interface Revision extends Entry {
  readonly name: string;
  /** Changes with the entry. A tick of another revision is out of date. */
  readonly revision: string;
  /** It may be of an earlier revision. */
  readonly cursor?: Cursor | undefined;
}

/** The tick that is due next, or is running. It is written before that tick's job. */
export interface Cursor {
  readonly id: string;
  readonly at: number;
}

/** Which build's declared schedules stand. */
export interface Deploy {
  readonly build: string;
  readonly since: number;
  /** The builds that it has replaced, latest first. */
  readonly earlier: readonly string[];
}

/** A node that serves, and counts as gone when it has been silent for `patience`. */
export interface Presence {
  readonly build: string;
  readonly seenAt: number;
  readonly patience: number;
}

/** Everything, as it was at one moment. */
export interface Snapshot {
  readonly schedules: readonly Revision[];
  readonly deploy: Deploy | undefined;
  readonly nodes: ReadonlyMap<string, Presence>;
}

export interface Change {
  readonly name: string;
  readonly entry?: Entry;
  readonly cursor?: Cursor | undefined;
}

const SCHEDULE = `poolgen.${VERSION}.schedule.`;
const CURSOR = `poolgen.${VERSION}.tick.`;
const DEPLOY = `poolgen.${VERSION}.deploy`;
const NODE = `poolgen.${VERSION}.node.`;

/** A scheduler's schedules, among the metadata of its queue. Each method is one atomic operation. */
export class ScheduleStore {
  constructor(private readonly queue: () => StoredQueue) {}

  async snapshot(): Promise<Snapshot> {
    const fields = await this.queue().run((backend) => backend.getQueueMeta());
    const under = (kind: string): [string, string][] =>
      Object.entries(fields)
        .filter(([field]) => field.startsWith(kind))
        .map(([field, packed]) => [field.slice(kind.length), packed]);
    return {
      schedules: under(SCHEDULE)
        .map(([key, packed]) => read(unescapeName(key), packed, fields[CURSOR + key]))
        .sort((a, b) => (a.name < b.name ? -1 : 1)),
      deploy: fields[DEPLOY] === undefined ? undefined : (unpack(fields[DEPLOY]) as Deploy),
      nodes: new Map(under(NODE).map(([node, packed]) => [node, unpack(packed) as Presence])),
    };
  }

  async get(name: string): Promise<Revision | undefined> {
    const fields = fieldsOf(name);
    const [packed, cursor] = await this.queue().run((backend) =>
      backend.getQueueMetaFields(fields),
    );
    return packed ? read(name, packed, cursor) : undefined;
  }

  async write(changes: readonly Change[], deploy?: Deploy): Promise<void> {
    const fields: Record<string, string> = deploy ? { [DEPLOY]: pack(deploy) } : {};
    for (const { name, entry, cursor } of changes) {
      if (entry) fields[SCHEDULE + escapeName(name)] = pack(entry);
      if (cursor) fields[CURSOR + escapeName(name)] = pack(cursor);
    }
    if (Object.keys(fields).length === 0) return;
    await this.queue().run((backend) => backend.setQueueMeta(fields));
  }

  delete(names: readonly string[]): Promise<void> {
    return this.remove(names.flatMap(fieldsOf));
  }

  async setNode(node: string, presence: Presence): Promise<void> {
    await this.queue().run((backend) => backend.setQueueMeta({ [NODE + node]: pack(presence) }));
  }

  deleteNodes(nodes: readonly string[]): Promise<void> {
    return this.remove(nodes.map((node) => NODE + node));
  }

  private async remove(fields: string[]): Promise<void> {
    if (fields.length === 0) return;
    await this.queue().run((backend) => backend.removeQueueMetaFields(fields));
  }
}

export function revisionOf(entry: Entry): string {
  return revisionOfPacked(pack(entry));
}

export function cursorAt(
  { name, revision }: Pick<Revision, 'name' | 'revision'>,
  at: number,
): Cursor {
  return { id: `${name}@${at}.${revision}`, at };
}

/** Absent if the cursor is of an earlier revision. */
export function currentCursor({ cursor, revision }: Revision): Cursor | undefined {
  return cursor?.id.endsWith(revision) ? cursor : undefined;
}

function revisionOfPacked(packed: string): string {
  return digest(packed).slice(0, 12);
}

function fieldsOf(name: string): string[] {
  return [SCHEDULE, CURSOR].map((kind) => kind + escapeName(name));
}

function read(name: string, packed: string, cursor: string | null | undefined): Revision {
  return {
    ...(unpack(packed) as Entry),
    name,
    revision: revisionOfPacked(packed),
    cursor: cursor ? (unpack(cursor) as Cursor) : undefined,
  };
}
