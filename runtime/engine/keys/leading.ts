import type { WorkerSettings } from '../../options/settings.js';
import { commit, dropReceipts, open } from '../bullmq/lines.js';
import type { Commit, Committed, Opened, Receipt } from '../bullmq/lines.js';
import type { RawQueue } from '../bullmq/raw.js';
import { gather } from '../gather.js';
import type { Claim } from '../serving/claim.js';
import { Stretch, type StretchHolder, type StretchStore } from './stretch.js';
import { MOST_SHARED_BYTES } from './turn.js';

/** The keys of a node share this many followers, so that no key's turn keeps the others waiting. */
const FOLLOWERS = 2048;
const FOLLOWERS_PER_KEY = { least: 16, most: 512 };
/** Few enough that the server works on one group while this thread reads the answers of the last. */
const KEYS_PER_GROUP = 64;

/** Runs the jobs with a key that a node has taken, each if and when it is its key's turn. */
export class Leading implements StretchStore {
  /** By key, the end of the last stretch that has begun. */
  private readonly stretches = new Map<string, Promise<void>>();
  private opening = 0;

  constructor(
    private readonly holder: StretchHolder,
    private readonly rateLimit: WorkerSettings['rateLimit'],
  ) {}

  readonly commit = gather<Commit, Committed>(
    (commits) => this.ask((raw) => commit(raw, commits, this.holder.settings)),
    { most: MOST_SHARED_BYTES, weigh: weightOf },
  );

  readonly dropReceipt = gather<Receipt, void>((receipts) =>
    this.ask((raw) => dropReceipts(raw, receipts)),
  );

  private readonly open = gather<Claim, Opened>(
    (claims) => {
      const openings = claims.map((claim) => ({
        key: claim.data.key!,
        id: claim.storedId,
        timestamp: claim.stored.timestamp,
        token: claim.token,
        width: this.widthFor(claim),
      }));
      return this.ask((raw) =>
        open(raw, openings, this.rateLimit?.perKey ? this.rateLimit : undefined),
      );
    },
    { most: KEYS_PER_GROUP, weigh: () => 1 },
  );

  async start(claim: Claim): Promise<void> {
    const { holder, stretches } = this;
    this.opening++;
    const opened = await this.open(claim).catch(() => undefined);
    this.opening--;
    if (!opened) return claim.handBack();
    if (opened[0] === 'gone') return holder.end(claim, () => Promise.resolve());
    if (opened[0] === 'limited') return claim.handBack(opened[1]);
    const [, state, followers] = opened;
    const stretch = new Stretch(holder, this, claim, followers ?? [], state ?? undefined);
    const key = claim.data.key!;
    // A node that has lost a key may get it back while its earlier stretch still runs.
    const end = stretches.get(key)?.then(() => stretch.run()) ?? stretch.run();
    stretches.set(key, end);
    await end;
    if (stretches.get(key) === end) stretches.delete(key);
  }

  private widthFor(claim: Claim): number {
    // A rate limit counts jobs as they are taken. A job that has outlived a node may have killed it.
    if (this.rateLimit || claim.stored.stalledCounter > 0) return 0;
    const { least, most } = FOLLOWERS_PER_KEY;
    const share = Math.max(Math.floor(FOLLOWERS / (this.stretches.size + this.opening)), least);
    return Math.min(share, most, this.holder.quickCalls(claim));
  }

  private ask<T>(operation: (raw: RawQueue) => Promise<T>): Promise<T> {
    const { holder } = this;
    return holder.patiently(() => holder.queue.raw(operation));
  }
}

/** About its bytes, and no less than its share of a group. */
function weightOf({ state = '', ended, replies }: Commit): number {
  let bytes = state.length;
  for (const { outcome = '' } of ended) bytes += outcome.length + 64;
  for (const { text } of replies) bytes += text.length;
  return Math.max(bytes, MOST_SHARED_BYTES / KEYS_PER_GROUP);
}
