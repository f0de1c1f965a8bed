import type { Child } from '../app/child.js';
import type { Declaration, Definition } from '../app/definition.js';
import { whileHeld } from '../base/keep-alive.js';
import { bindAll, RoutingSender } from '../clients/broadcast.js';
import { checkOut, use, type LeaseView } from '../clients/lease-view.js';
import { ManagedView } from '../clients/managed-view.js';
import type { LeaseOptions } from '../clients/types.js';
import { createView, Methods, METHODS, ownMethods, SENDER, View } from '../clients/view.js';
import { findConflicts } from '../options/conflicts.js';
import { kindFields } from '../options/schema.js';
import { checkNow, type PoolSettings, type SizeRange } from '../options/settings.js';
import { Pool } from '../pool/pool.js';
import { PoolCrew, type SizedCrew } from '../pool/sized-crew.js';

class PoolView extends ManagedView<RoutingSender> {
  get $all(): object {
    return createView(Methods<RoutingSender>, this[METHODS], this[SENDER], bindAll);
  }

  get $size(): number {
    return this[SENDER].pool.crew.size;
  }

  $worker(index: number): View {
    const sender = this[SENDER];
    const pinned = sender.pinnedTo(() => (sender.pool.crew as SizedCrew).slotAt(index));
    return createView(View, this[METHODS], pinned);
  }

  $use<T>(act: (worker: LeaseView) => T | Promise<T>, options?: LeaseOptions): Promise<T> {
    return use(this[SENDER], act, options);
  }

  $checkout(options?: LeaseOptions): Promise<LeaseView> {
    return checkOut(this[SENDER], options);
  }

  async $resize(size: unknown): Promise<void> {
    const { child, pool } = this[SENDER];
    const given = { size: size ?? NaN };
    const checked = checkNow(`${child.name}.$resize`, kindFields.pool, given, (options) =>
      findConflicts('pool', options),
    );
    await whileHeld((pool.crew as SizedCrew).resize(checked.size as number | SizeRange));
  }
}

/** A pool whose workers are whichever `createCrew` says. */
export function definePoolOf<Client>(
  declaration: Declaration,
  createCrew: (pool: Pool, settings: PoolSettings) => SizedCrew,
): Definition<Client> {
  return {
    ...declaration,
    kind: 'pool',
    createService(child: Child) {
      const settings = child.settings<PoolSettings>();
      return new Pool(child, settings, (pool) => createCrew(pool, settings));
    },
    createClient: (child) =>
      ownMethods(createView(PoolView, declaration.methods, new RoutingSender(child))) as Client,
  };
}

export function definePool<Client>(declaration: Declaration): Definition<Client> {
  return definePoolOf(declaration, (pool, { size }) => new PoolCrew(pool, size));
}
