import { shutDown, type StopOptions } from '../app/shutdown.js';
import type { Stats } from '../pool/stats.js';
import type { Managed, Pausable } from './types.js';
import { SENDER, View } from './view.js';
import type { Sender } from './sender.js';
import type { Child } from '../app/child.js';

/** The management methods that every kind's client has. */
export class ManagedView<S extends Sender & { child: Child }>
  extends View<S>
  implements Managed, Pausable
{
  $stats(): Stats {
    return this[SENDER].child.service.stats();
  }

  async $idle(): Promise<void> {
    await this[SENDER].child.started?.idle();
  }

  $stop(options?: StopOptions): Promise<void> {
    return shutDown([this[SENDER].child], options);
  }

  $restart(): Promise<void> {
    const { child } = this[SENDER];
    return child.supervisor.restart([child]);
  }

  $pause(): void {
    this[SENDER].child.service.pool.dispatch.pause();
  }

  $resume(): void {
    this[SENDER].child.service.pool.dispatch.resume();
  }
}
