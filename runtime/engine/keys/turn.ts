import type { Commit, Ended } from '../bullmq/lines.js';
import { failureOf, sizeOf, type Outcome, type Replies } from '../format.js';
import type { Claim, ClaimHolder } from '../serving/claim.js';
import { Recorder, type Finish } from '../serving/recorder.js';

/** A stretch ends once its outcomes come to this, and so does a group of commits. */
export const MOST_SHARED_BYTES = 2 ** 17;

/** A call of a stretch that has ended, and that the server does not know of yet. */
export interface Turn {
  readonly claim: Claim;
  readonly ended: Ended;
  readonly outcome?: Outcome | undefined;
  readonly failure?: { readonly error: unknown };
  /** The member's state after it. */
  readonly state: string | undefined;
}

/** `before` is the state that the call began with. Only a success changes it. */
export function turnOf(
  holder: ClaimHolder,
  claim: Claim,
  finish: Finish,
  before: string | undefined,
): Turn {
  if (finish.is === 'discarded') return { claim, ended: endedOf(claim), state: before };
  try {
    if (finish.is === 'failed') return failed(holder, claim, finish.error, before);
    const { outcome } = finish;
    assertFits(holder, claim, outcome, claim.state);
    const ended = endedOf(claim, claim.hasId ? 'completed' : undefined, outcome);
    // A call whose caller was told that it is cancelled must leave no trace.
    const isGuarded = claim.state !== before && ended.timestamp !== undefined;
    return {
      claim,
      ended: isGuarded ? { ...ended, isGuarded } : ended,
      outcome,
      state: claim.state,
    };
  } catch (tooLarge) {
    return failed(holder, claim, tooLarge, before);
  }
}

export function repliesOf(turns: readonly Turn[]): Commit['replies'] {
  const byNode = new Map<string, Replies>();
  for (const { claim, outcome } of turns) {
    const { replyTo, serial } = claim.data;
    if (!replyTo || !outcome) continue;
    const replies = byNode.get(replyTo);
    if (replies) replies.push([serial!, outcome]);
    else byNode.set(replyTo, [[serial!, outcome]]);
  }
  return Array.from(byNode, ([node, replies]) => ({ node, text: JSON.stringify(replies) }));
}

/** Tells those who wait for these calls, which are stored. */
export async function announce(holder: ClaimHolder, turns: readonly Turn[]): Promise<void> {
  if (turns.some(({ failure }) => failure)) await holder.trimFailed();
  const told: Promise<void>[] = [];
  for (const { claim, outcome, failure } of turns) {
    if (!outcome) continue;
    const { replyTo, serial } = claim.data;
    const isPlain = !failure && !claim.hasId;
    if (isPlain && holder.mailer.sendHere(replyTo!, serial, outcome)) continue;
    told.push(new Recorder(holder, claim).announce(outcome, failure));
  }
  if (told.length > 0) await Promise.all(told);
}

function failed(holder: ClaimHolder, claim: Claim, error: unknown, state?: string): Turn {
  const outcome = failureOf(error);
  assertFits(holder, claim, outcome);
  const keptAs = holder.owner.removals.has(error as object) ? undefined : 'failed';
  return { claim, ended: endedOf(claim, keptAs, outcome), outcome, failure: { error }, state };
}

function endedOf(claim: Claim, keptAs?: Ended['keptAs'], outcome?: Outcome): Ended {
  const { storedId: id, terms, data, stored } = claim;
  const mayBeWithdrawn =
    claim.hasId || data.isTimer || terms.abortable || terms.deadline !== undefined;
  if (!keptAs) return mayBeWithdrawn ? { id, timestamp: stored.timestamp } : { id };
  return { id, timestamp: stored.timestamp, keptAs, outcome: JSON.stringify(outcome) };
}

/** A commit is one value to the server. It may hold an outcome twice, beside those of other calls. */
function assertFits(holder: ClaimHolder, claim: Claim, outcome?: Outcome, state = ''): void {
  const bytes = state.length + (outcome ? 2 * sizeOf(outcome) : 0) + 3 * MOST_SHARED_BYTES;
  const { link } = holder.queue;
  if (bytes > link.maxBytes) link.assertFits(bytes, `What ${claim.label} has to store`);
}
