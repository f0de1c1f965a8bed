import type { Child } from '../app/child.js';
import type { Declaration, Definition } from '../app/definition.js';
import { PoolService } from '../app/pool-service.js';
import { whileHeld } from '../base/keep-alive.js';
import { LocalGroupSender } from '../clients/broadcast.js';
import { checkOut, LocalLeaseSender, use, type LeaseView } from '../clients/lease.js';
import { ManagedView } from '../clients/managed-view.js';
import type { LeaseSender, PoolSender, Sender } from '../clients/sender.js';
import type { LeaseOptions } from '../clients/types.js';
import { allOf, createView, METHODS, ownMethods, SENDER, View } from '../clients/view.js';
import { sizeConflicts } from '../options/conflicts.js';
import { poolFields, type Fields } from '../options/schema.js';
import { checkNow, type PoolSettings, type SizeRange } from '../options/settings.js';
import type { Pool } from '../pool/pool.js';
import { PlainSupervisor, type SizedSupervisor } from '../pool/sized-supervisor.js';
import { createPool } from './create-pool.js';

class LocalPoolSender extends LocalGroupSender implements PoolSender {
  get workers(): SizedSupervisor {
    return this.pool.supervisor as SizedSupervisor;
  }

  worker(index: number): Sender {
    return this.pinnedTo(() => {
      // A pool with endpoints may have to start to have any workers.
      if (this.workers.slots.size === 0) this.pool.launchOnFirstUse();
      return this.workers.slotAt(index);
    });
  }

  checkOut(): Promise<LeaseSender> {
    return LocalLeaseSender.checkOut(this);
  }
}

class PoolView extends ManagedView<LocalPoolSender> {
  get $all(): object {
    return allOf(this[SENDER]);
  }

  get $size(): number {
    return this[SENDER].workers.size;
  }

  $worker(index: number): View {
    return createView(View, this[METHODS], this[SENDER].worker(index));
  }

  $use<T>(act: (worker: LeaseView) => T | Promise<T>, options?: LeaseOptions): Promise<T> {
    return use(this[SENDER], act, options);
  }

  $checkout(options?: LeaseOptions): Promise<LeaseView> {
    return checkOut(this[SENDER], options);
  }

  async $resize(size: unknown): Promise<void> {
    const { child, workers } = this[SENDER];
    const given = { size: size ?? NaN };
    const checked = checkNow(
      `${child.name}.$resize`,
      child.definition.fields,
      given,
      sizeConflicts,
    );
    await whileHeld(workers.resize(checked.size as number | SizeRange));
  }
}

/** A declaration with a pool's client, whichever its workers are. */
export function definePoolOf<Client>(
  declaration: Declaration,
  fields: Fields,
  poolFor: (child: Child) => Pool<SizedSupervisor>,
): Definition<Client> {
  return {
    ...declaration,
    kind: 'pool',
    fields,
    createService: (child) => new PoolService(poolFor(child)),
    createClient: (child) =>
      ownMethods(createView(PoolView, declaration.methods, new LocalPoolSender(child))) as Client,
  };
}

export function definePool<Client>(declaration: Declaration): Definition<Client> {
  return definePoolOf(declaration, poolFields(), (child) => {
    const settings = child.settings<PoolSettings>();
    return createPool(child, settings, (parts) => new PlainSupervisor(parts, settings.size));
  });
}
