import type { JobJson } from 'bullmq';
import { Alarm } from '../../base/alarm.js';
import type { Commit, Committed, Follower, Hold, Receipt } from '../bullmq/lines.js';
import { sizeOf, type Replies } from '../format.js';
import { ignore } from '../link/session.js';
import { Claim, type ClaimHolder } from '../serving/claim.js';
import { Recorder, type Ending, type Finish } from '../serving/recorder.js';
import { MOST_SHARED_BYTES, turnOf, type Turn } from './turn.js';

/** A call that takes longer than this no longer holds back those before and behind it. */
const SLOW_MS = 10;

export interface StretchHolder extends ClaimHolder {
  /** Whether the node still starts calls. */
  readonly isServing: boolean;
  run(claim: Claim): void;
  /** The node's lock has passed from one job to another. */
  handOver(from: Claim, to: Claim): void;
}

export interface StretchStore {
  commit(commit: Commit): Promise<Committed>;
  dropReceipt(receipt: Receipt): Promise<void>;
}

export function holdOf({ data, storedId: id, stored, token }: Claim): Hold {
  return { key: data.key!, id, timestamp: stored.timestamp, token };
}

/**
 * Some calls of one key that run one after another under the first one's lock, and are stored
 * together. Until then nobody is told of their outcomes, so to lose a stretch is to lose nothing.
 */
export class Stretch {
  private turns: Turn[] = [];
  private bytes = 0;
  /** Jobs that were taken along, and are to go back. */
  private readonly unused: string[] = [];
  private isLost = false;

  constructor(
    private readonly holder: StretchHolder,
    private readonly store: StretchStore,
    private leader: Claim,
    private readonly followers: Follower[],
    private storedState: string | undefined,
  ) {}

  private get state(): string | undefined {
    return this.turns.length > 0 ? this.turns.at(-1)!.state : this.storedState;
  }

  /** Resolves once its last call has ended. */
  async run(): Promise<void> {
    const { holder } = this;
    let claim = this.leader;
    let storing: Promise<void> | undefined;
    const slow =
      this.followers.length > 0
        ? new Alarm(SLOW_MS, () => void (storing = this.storeEarlier(claim)))
        : undefined;
    for (;;) {
      const ending = await this.endingOf(claim);
      if (storing) await storing;
      if (isFinish(ending)) this.add(claim, ending);
      const next = isFinish(ending) ? this.nextFollower() : undefined;
      if (next) {
        claim = next;
        slow!.restart(SLOW_MS);
        continue;
      }
      slow?.cancel();
      return holder.end(this.leader, async () => {
        const isHeld = await this.storeAll(isFinish(ending) ? undefined : claim);
        if (isHeld) await new Recorder(holder, claim).record(ending);
      });
    }
  }

  private endingOf(claim: Claim): Promise<Ending> {
    return new Promise((resolve) => {
      claim.state = this.state;
      claim.onEnd = resolve;
      this.holder.run(claim);
    });
  }

  private add(claim: Claim, finish: Finish): void {
    const turn = turnOf(this.holder, claim, finish, this.state);
    this.turns.push(turn);
    if (turn.outcome) this.bytes += sizeOf(turn.outcome);
  }

  private nextFollower(): Claim | undefined {
    if (!this.holder.isServing || this.bytes > MOST_SHARED_BYTES) return undefined;
    const [id, name, data, timestamp] = this.followers.shift() ?? [];
    if (id === undefined) return undefined;
    const job = { name, data, timestamp: Number(timestamp), attemptsMade: 0, attemptsStarted: 1 };
    return new Claim(this.holder, id, this.leader.token, job as JobJson);
  }

  /** The running call becomes the leader. Should that not work now, it is tried again at its end. */
  private async storeEarlier(running: Claim): Promise<void> {
    const { leader } = this;
    const [is] = await this.commit(running).catch(() => []);
    if (is !== 'stored' || running === leader) return;
    this.leader = running;
    this.holder.handOver(leader, running);
  }

  /** Says whether the node now has the lock of `unfinished`. */
  private async storeAll(unfinished: Claim | undefined): Promise<boolean> {
    const [is, withdrawnId] = await this.commit(unfinished);
    if (is !== 'withdrawn') return is === 'stored' && unfinished !== undefined;
    // The calls behind it have seen its changes, so they have to run again.
    const at = this.turns.findIndex(({ ended }) => ended.id === withdrawnId);
    const [withdrawn, ...later] = this.turns.splice(at).map(({ claim }) => claim);
    this.add(withdrawn!, { is: 'discarded' });
    this.unused.push(...[...later, unfinished ?? []].flat().map(({ storedId }) => storedId));
    return this.storeAll(undefined);
  }

  private async commit(unfinished: Claim | undefined): Promise<Committed> {
    const { turns, unused, state, leader } = this;
    unused.push(...this.followers.splice(0).map(([id]) => id));
    if (this.isLost) return ['lost'];
    if (turns.length + unused.length === 0) return ['stored'];
    const replies = repliesOf(turns);
    const receipt = `${leader.token}:${leader.storedId}`;
    const answer = await this.store.commit({
      ...holdOf(leader),
      ended: turns.map(({ ended }) => ended),
      unused,
      next: unfinished && unfinished !== leader ? holdOf(unfinished) : undefined,
      state: state === this.storedState ? undefined : (state ?? ''),
      replies,
      receipt,
    });
    const [is] = answer;
    this.isLost = is === 'lost' || is === 'released';
    if (is === 'lost' || is === 'withdrawn') return answer;
    this.turns = [];
    this.storedState = state;
    unused.length = 0;
    // If the replies cannot be sent, their callers find the receipts.
    await this.announce(turns)
      .then(() =>
        Promise.all(replies.map(({ node }) => this.store.dropReceipt({ node, name: receipt }))),
      )
      .catch(ignore);
    return answer;
  }

  private async announce(turns: readonly Turn[]): Promise<void> {
    const { holder } = this;
    if (turns.some(({ failure }) => failure)) await holder.trimFailed();
    await Promise.all(
      turns.flatMap(({ claim, outcome, failure }) =>
        outcome ? new Recorder(holder, claim).announce(outcome, failure) : [],
      ),
    );
  }
}

function isFinish(ending: Ending): ending is Finish {
  return ending.is === 'completed' || ending.is === 'failed' || ending.is === 'discarded';
}

function repliesOf(turns: readonly Turn[]): Commit['replies'] {
  const byNode = new Map<string, Replies>();
  for (const { claim, outcome } of turns) {
    const { replyTo, serial } = claim.data;
    if (!replyTo || !outcome) continue;
    if (!byNode.has(replyTo)) byNode.set(replyTo, []);
    byNode.get(replyTo)!.push([serial!, outcome]);
  }
  return [...byNode].map(([node, replies]) => ({ node, text: JSON.stringify(replies) }));
}
