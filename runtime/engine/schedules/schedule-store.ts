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
}

/** The tick that is due next, or is running. */
export interface Cursor {
  readonly id: string;
  readonly at: number;
}

const SCHEDULE = `poolgen.${VERSION}.schedule.`;
const CURSOR = `poolgen.${VERSION}.tick.`;

/** A scheduler's schedules, among the metadata of its queue. */
export class ScheduleStore {
  constructor(private readonly queue: () => StoredQueue) {}

  async all(): Promise<Revision[]> {
    const fields = await this.queue().run((backend) => backend.getQueueMeta());
    return Object.entries(fields)
      .filter(([field]) => field.startsWith(SCHEDULE))
      .map(([field, packed]) => revisionOf(unescapeName(field.slice(SCHEDULE.length)), packed))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async get(name: string): Promise<Revision | undefined> {
    const packed = await this.read(SCHEDULE, name);
    return packed === null ? undefined : revisionOf(name, packed);
  }

  async set(name: string, entry: Entry): Promise<Revision> {
    const packed = pack(entry);
    await this.write(SCHEDULE, name, packed);
    return revisionOf(name, packed);
  }

  async delete(name: string): Promise<void> {
    const fields = [SCHEDULE, CURSOR].map((kind) => kind + escapeName(name));
    await this.queue().run((backend) => backend.removeQueueMetaFields(fields));
  }

  async cursor(name: string): Promise<Cursor | undefined> {
    const packed = await this.read(CURSOR, name);
    return packed === null ? undefined : (unpack(packed) as Cursor);
  }

  setCursor(name: string, cursor: Cursor): Promise<void> {
    return this.write(CURSOR, name, pack(cursor));
  }

  private read(kind: string, name: string): Promise<string | null> {
    return this.queue().run((backend) => backend.getQueueMetaField(kind + escapeName(name)));
  }

  private async write(kind: string, name: string, packed: string): Promise<void> {
    await this.queue().run((backend) =>
      backend.setQueueMeta({ [kind + escapeName(name)]: packed }),
    );
  }
}

function revisionOf(name: string, packed: string): Revision {
  return { ...(unpack(packed) as Entry), name, revision: digest(packed).slice(0, 12) };
}
