import { onTestFinished } from 'vitest';
import { testApp } from '../support/apps.js';
import { loadFixture } from '../support/fixture.js';
import { createGate, createLog } from './support.js';

export const fixture = await loadFixture('hubs');
const { journal } = await fixture.load('journal.js');

/** An app of the fixture. `options` are for the factory `name`, and `log` has what carts note. */
export function open(isolation, options = {}, name = 'carts') {
  const each = { isolation, ...(isolation !== 'inline' && { hosts: 1 }) };
  const factories = { carts: each, hub: each, [name]: { ...each, ...options } };
  const app = testApp(fixture, { isolation, factories });
  const log = createLog();
  const answers = new Map();
  journal.heard = (line) => {
    log.add(line);
    const answer = answers.get(line);
    answers.delete(line);
    return answer?.();
  };
  /** The next cart that notes this line waits there, until the gate is opened. */
  const holdAt = (line) => {
    const [gate, arrival] = [createGate(), createGate()];
    answers.set(line, () => (arrival.open(), gate.wait()));
    onTestFinished(gate.open);
    return { open: gate.open, reached: arrival.wait() };
  };
  const failAt = (line) => answers.set(line, () => Promise.reject(new Error(`No ${line}`)));
  return { app, ...app.clients, log, holdAt, failAt };
}

export async function itemsOf(source) {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
}
