import type { Host } from '../../hosts/host.js';
import type { Exit, Fault } from '../../pool/exits.js';
import type { Job } from '../../pool/job.js';
import { PlainSupervisor } from '../../pool/sized-supervisor.js';
import type { SlotState } from '../../pool/slot-state.js';
import type { Slot } from '../../pool/slot.js';
import type { SupervisorParts } from '../../pool/supervisor.js';

export interface SourceListener {
  /** The worker has come up, or is on its way out. */
  changed(): void;
  /** Whether items have yet to get their hooks. */
  hasItems(): boolean;
  /** Its `restart` type says that it is not to come back. It has crashed, if there is a `cause`. */
  gone(cause: Error | undefined): void;
}

/**
 * The one worker of a source. A `read` that throws counts as a crash. A source that is beyond its
 * budget gets a last instance, which reads nothing, for the hooks of the items in flight.
 */
export class SourceSupervisor extends PlainSupervisor {
  readonly slot = this.slotAt(0);
  private thrown: Error | undefined;
  /** What follows the last instance. */
  private verdict: (() => void) | undefined;

  constructor(
    parts: SupervisorParts,
    private readonly listener: SourceListener,
  ) {
    super(parts, 1);
  }

  get mayRead(): boolean {
    return this.slot.state === 'ready' && this.verdict === undefined;
  }

  isReplacing(host: Host<Job>): boolean {
    return this.slot.host === host && this.slot.intent === 'restart';
  }

  /** The instance on this host ends as after a crash, but with its `onStop`. */
  readFailed(host: Host<Job>, error: Error): void {
    if (this.slot.host !== host) return;
    this.thrown = error;
    this.slot.leave('restart');
  }

  /** No item is left, so a last instance has done its work. */
  drained(): void {
    if (this.verdict !== undefined && this.slot.state === 'ready') this.slot.leave('restart');
  }

  override changed(from: SlotState, to: SlotState): void {
    super.changed(from, to);
    this.listener.changed();
  }

  override ready(slot: Slot): void {
    // There are no retries for `onError` to decide about after a crash.
    slot.hasOnError = false;
    super.ready(slot);
  }

  override exited(slot: Slot, given: Exit): void {
    const { thrown, verdict } = this;
    const exit: Exit = thrown ? { kind: 'crashed', error: thrown } : given;
    this.thrown = this.verdict = undefined;
    if (verdict === undefined || !this.lifecycle.isRunning) return super.exited(slot, exit);
    if ('error' in exit) this.emit('crash', { ...slot.event, error: exit.error });
    verdict();
  }

  /** The slot stays, for hooks that are still due and for the next run. */
  override remove(slot: Slot, cause?: Error): void {
    const end = (): void => {
      slot.rest('vacant');
      this.listener.gone(cause);
    };
    if (cause === undefined) end();
    else this.afterHooks(slot, end);
  }

  protected override exhausted(slot: Slot, fault: Fault): void {
    this.afterHooks(slot, () => super.exhausted(slot, fault));
  }

  private afterHooks(slot: Slot, verdict: () => void): void {
    if (slot.failedStarts > 0 || !this.listener.hasItems()) return verdict();
    this.verdict = verdict;
    slot.start();
  }
}
