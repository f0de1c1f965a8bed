import { setImmediate } from 'node:timers/promises';
import type { JobJson } from 'bullmq';
import { Alarm } from '../../base/alarm.js';
import type { Commit, Committed, Follower, Receipt } from '../bullmq/lines.js';
import { sizeOf } from '../format.js';
import { ignore } from '../link/session.js';
import { Claim, type ClaimHolder } from '../serving/claim.js';
import { Recorder, type Ending, type Finish } from '../serving/recorder.js';
import { announce, MOST_SHARED_BYTES, repliesOf, turnOf, type Turn } from './turn.js';

/** A call that takes longer than this no longer holds back those before and behind it. */
const SLOW_MS = 10;
/** A long stretch stores half of its calls, and gets as many more, while it runs the other half. */
const SMALLEST_HALF = 32;
/** Then it ends, since only the taking of a job makes delayed ones due. */
const LONGEST_MS = 250;

export interface StretchHolder extends ClaimHolder {
  /** Whether the node still starts calls. */
  readonly isServing: boolean;
  run(claim: Claim): void;
  /** How many calls like this one are over in a moment. */
  quickCalls(claim: Claim): number;
  /** The node's lock has passed from one job to another. */
  handOver(from: Claim, to: Claim): void;
}

export interface StretchStore {
  commit(commit: Commit): Promise<Committed>;
  dropReceipt(receipt: Receipt): Promise<void>;
}

/**
 * Some calls of one key that run one after another under the first one's lock, and are stored
 * together. Until then nobody is told of their outcomes, so to lose a stretch is to lose nothing.
 */
export class Stretch {
  /** When `ending`, it starts no more calls. */
  private phase: 'running' | 'ending' | 'lost' = 'running';
  /** The calls that have ended and are not being stored. The first is the leader's. */
  private turns: Turn[] = [];
  private bytes = 0;
  private state: string | undefined;
  private running: Claim | undefined;
  /** Jobs that were taken along, and are to go back. */
  private readonly unused: string[] = [];
  private storing: Promise<void> | undefined;
  private announcing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly holder: StretchHolder,
    private readonly store: StretchStore,
    private leader: Claim,
    private readonly followers: Follower[],
    private storedState: string | undefined,
  ) {
    this.state = storedState;
  }

  /** Resolves once its last call has ended. */
  async run(): Promise<void> {
    const { holder, followers } = this;
    const half = Math.max(followers.length / 2, SMALLEST_HALF);
    const until = performance.now() + LONGEST_MS;
    const slow = followers.length > 0 ? new Alarm(SLOW_MS, () => this.letOthersGo()) : undefined;
    let claim = this.leader;
    let ending = await this.endingOf(claim);
    while (isFinish(ending)) {
      this.add(claim, ending);
      if (followers.length === 0 && this.storing) await this.storing;
      const next = this.followerOf(claim);
      if (!next) break;
      claim = next;
      if (this.turns.length >= half && !this.storing) {
        this.storeBefore(next, performance.now() < until);
        // Or calls that need no I/O would all have run before the server heard of this.
        await setImmediate();
      }
      slow!.restart(SLOW_MS);
      ending = await this.endingOf(claim);
    }
    slow?.cancel();
    while (this.storing) await this.storing;
    holder.end(this.leader, async () => {
      const unfinished = isFinish(ending) ? undefined : claim;
      if (await this.storeAll(unfinished)) await new Recorder(holder, claim).record(ending);
      await this.announcing;
    });
  }

  private endingOf(claim: Claim): Promise<Ending> {
    return new Promise((resolve) => {
      this.running = claim;
      claim.state = this.state;
      claim.onEnd = (ending) => {
        this.running = undefined;
        resolve(ending);
      };
      this.holder.run(claim);
    });
  }

  private add(claim: Claim, finish: Finish): void {
    const turn = turnOf(this.holder, claim, finish, this.state);
    this.turns.push(turn);
    this.state = turn.state;
    if (turn.outcome) this.bytes += sizeOf(turn.outcome);
  }

  private followerOf(last: Claim): Claim | undefined {
    const mayGoOn = this.phase === 'running' && this.bytes <= MOST_SHARED_BYTES;
    const follower = this.followers[0];
    if (!follower || !mayGoOn || !this.holder.isServing) return undefined;
    const [id, name, data, timestamp] = follower;
    const job = { name, data, timestamp: Number(timestamp), attemptsMade: 0, attemptsStarted: 1 };
    const claim = new Claim(this.holder, id, this.leader.token, job as JobJson);
    // A method that is slow, or has not run here yet, leads a stretch of its own.
    if (claim.method !== last.method && this.holder.quickCalls(claim) === 0) return undefined;
    this.followers.shift();
    return claim;
  }

  private letOthersGo(): void {
    const { running, storing } = this;
    if (!running) return;
    if (storing) return void storing.then(() => this.running === running && this.letOthersGo());
    if (this.phase === 'running') this.phase = 'ending';
    this.storeBefore(running, false);
  }

  /** `next` becomes the leader. What cannot be stored now is tried again at the end. */
  private storeBefore(next: Claim, wantsMore: boolean): void {
    const { leader } = this;
    this.storing = this.commit(next, wantsMore).then((answer) => {
      this.storing = undefined;
      if (answer?.[0] !== 'stored' || next === leader) return;
      this.leader = next;
      this.holder.handOver(leader, next);
      this.followers.push(...(answer[1] ?? []));
    });
  }

  /** Says whether the node now has the lock of `unfinished`. */
  private async storeAll(unfinished: Claim | undefined): Promise<boolean> {
    if (this.phase === 'running') this.phase = 'ending';
    const answer = await this.commit(unfinished, false);
    if (answer?.[0] !== 'withdrawn') return answer?.[0] === 'stored' && unfinished !== undefined;
    // The calls behind it have seen its changes, so they have to run again.
    const at = this.turns.findIndex(({ ended }) => ended.id === answer[1]);
    const [withdrawn, ...later] = this.turns.splice(at).map(({ claim }) => claim);
    this.state = at === 0 ? this.storedState : this.turns[at - 1]!.state;
    this.add(withdrawn!, { is: 'discarded' });
    if (unfinished) later.push(unfinished);
    this.unused.push(...later.map(({ storedId }) => storedId));
    return this.storeAll(undefined);
  }

  /** Gives nothing if the server could not be asked. Then the lock runs out, and the calls run again. */
  private async commit(next: Claim | undefined, wantsMore: boolean): Promise<Committed | void> {
    const { turns, unused, followers, state, leader } = this;
    if (this.phase === 'lost') return ['lost'];
    if (this.phase === 'ending') unused.push(...followers.splice(0).map(([id]) => id));
    if (turns.length + unused.length === 0) return ['stored'];
    this.turns = [];
    this.bytes = 0;
    const after = followers.at(-1)?.[0] ?? next?.storedId;
    const commit: Commit = {
      key: leader.data.key!,
      id: leader.storedId,
      timestamp: leader.stored.timestamp,
      token: leader.token,
      ended: turns.map(({ ended }) => ended),
      unused,
      next:
        next && next !== leader
          ? { id: next.storedId, timestamp: next.stored.timestamp }
          : undefined,
      more: wantsMore ? { after: after!, held: followers.length, width: turns.length } : undefined,
      state: state === this.storedState ? undefined : (state ?? ''),
      replies: repliesOf(turns),
      receipt: `${leader.token}:${leader.storedId}`,
    };
    const answer = await this.store.commit(commit).catch(ignore);
    const is = answer?.[0] ?? 'lost';
    if (is !== 'stored') this.phase = is === 'withdrawn' ? 'ending' : 'lost';
    if (is === 'withdrawn') this.turns.unshift(...turns);
    if (is === 'lost' || is === 'withdrawn') return answer;
    this.storedState = state;
    unused.length = 0;
    this.announcing = Promise.all([this.announcing, this.tell(turns, commit).catch(ignore)]);
    return answer;
  }

  /** If the replies cannot be sent, the receipts stay for their callers to find. */
  private async tell(turns: readonly Turn[], { replies, receipt: name }: Commit): Promise<void> {
    await announce(this.holder, turns);
    for (const { node } of replies) await this.store.dropReceipt({ node, name });
  }
}

function isFinish(ending: Ending): ending is Finish {
  return ending.is === 'completed' || ending.is === 'failed' || ending.is === 'discarded';
}
