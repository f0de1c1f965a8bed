import { onTestFinished } from 'vitest';
import { isFullForm } from './form.js';

export const EVERY_ISOLATION = ['thread', 'process', 'inline'];

/**
 * For behaviour that threads and processes get from the same code. Starting processes takes much of
 * the suite's time, so here they are only in its full form.
 */
export const ISOLATIONS = isFullForm ? EVERY_ISOLATION : ['thread', 'inline'];

/** An independent app that is stopped when the test ends, however it ends. */
export function testApp(fixture, options) {
  const app = fixture.createApp(options);
  onTestFinished(() => app.stop({ timeout: 0 }));
  return app;
}

/** Collects an app's events of one name. `until(n)` resolves once there are that many. */
export function record(app, name) {
  const events = [];
  let check = () => {};
  app.on(name, (event) => {
    events.push(event);
    check();
  });
  const until = (count) =>
    new Promise((resolve) => {
      check = () => events.length >= count && resolve([...events]);
      check();
    });
  return Object.defineProperty(events, 'until', { value: until });
}

/** The reason for which a promise rejects. It is watched from now on, so it is never unhandled. */
export function failureOf(promise) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${String(value)}`)),
    (error) => error,
  );
}
