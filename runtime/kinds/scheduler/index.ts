import type { Declaration, Definition } from '../../app/definition.js';
import { createView, ownMethods } from '../../clients/view.js';
import { schedulerFields } from '../../options/schema.js';
import { SchedulerView, TickSender } from './client.js';
import { Scheduler } from './scheduler.js';

export function defineScheduler<Client>(declaration: Declaration): Definition<Client, Scheduler> {
  return {
    ...declaration,
    kind: 'scheduler',
    fields: schedulerFields(),
    createService: (child) => new Scheduler(child),
    createClient: (child) =>
      ownMethods(createView(SchedulerView, declaration.methods, new TickSender(child))) as Client,
  };
}
