import { audit, database, reports, upkeep } from './generated/pools/index.js';

export const near: string[] = await database.query('select 1');
export const far: string[] = await reports.query('select 1');
await audit.push('row');
await upkeep.prune();

// @ts-expect-error A worker on another machine cannot be held.
await reports.$checkout();
