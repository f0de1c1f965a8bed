import type { Child } from '../app/child.js';
import { shutDown, type StopOptions } from '../app/shutdown.js';
import { PoolgenError } from '../base/errors.js';
import type { Stats } from '../pool/stats.js';
import type { Sender } from './sender.js';
import type { Managed, Pausable } from './types.js';
import { SENDER, View } from './view.js';

export function clearedError(name: string): PoolgenError {
  return new PoolgenError('POOLGEN_REMOVED', `The job was removed by ${name}.$clear()`);
}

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

  async $clear(): Promise<number> {
    const { child } = this[SENDER];
    return child.started?.clear(clearedError(child.name)) ?? 0;
  }

  $stop(options?: StopOptions): Promise<void> {
    return shutDown([this[SENDER].child], options);
  }

  $restart(): Promise<void> {
    return this[SENDER].child.restart();
  }

  $pause(): void {
    this[SENDER].child.service.pause();
  }

  $resume(): void {
    this[SENDER].child.service.resume();
  }
}
