import type { Child } from '../../app/child.js';
import type { CallSettings } from '../../options/call.js';
import { ignore } from '../link/session.js';

const MOST_IDS = 10_000;

/** With no engine, this makes `$with({ id })` deduplicate as it does with one. */
export class SeenIds {
  private readonly outcomes = new Map<string, Promise<unknown>>();

  constructor(private readonly child: Child) {}

  async send(
    method: number,
    { id, signal }: CallSettings,
    isCast: boolean,
    call: () => Promise<unknown>,
  ): Promise<unknown> {
    const { outcomes, child } = this;
    const refusal = child.refusal();
    if (refusal) throw refusal;
    const earlier = outcomes.get(id!);
    if (earlier) return isCast ? undefined : earlier;

    const outcome = call();
    outcomes.set(id!, outcome);
    if (outcomes.size > MOST_IDS) outcomes.delete(outcomes.keys().next().value!);
    outcome.catch((error: { code?: unknown } | undefined) => {
      if (signal?.aborted || error?.code === 'POOLGEN_REMOVED') outcomes.delete(id!);
    });
    // A call that was refused has rejected by now, and has not used up its id.
    await Promise.race([outcome, Promise.resolve()]).catch((error: unknown) => {
      outcomes.delete(id!);
      throw error;
    });
    if (!isCast) return outcome;
    const { name } = child.definition.methods[method]!;
    outcome.then(ignore, (error: unknown) =>
      child.emit('failed', { method: name, id: id!, error }),
    );
  }
}
