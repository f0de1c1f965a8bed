import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import * as lazy from '../../dist/index-lazy.js';
import * as complete from '../../dist/index.js';
import { REPO } from '../generator/project.js';

/** The text of a built entry and of every chunk that loads with it. */
function loadedWith(entry) {
  const text = readFileSync(join(REPO, 'dist', entry), 'utf8');
  const chunks = text.match(/chunk-\w+\.c?js/g) ?? [];
  return [text, ...new Set(chunks)].map((each, i) => (i === 0 ? each : loadedWith(each))).join('');
}

it('gives Node and bundlers the same exports', () => {
  expect(Object.keys(lazy).sort()).toEqual(Object.keys(complete).sort());
});

it("throws errors of the entry's own class from a lazily loaded tasker", () => {
  expect(() => lazy.createTasker({ limit: -1 })).toThrow(lazy.PoolgenError);
});

it.each(['js', 'cjs'])("keeps the app's side out of the .%s files that a worker loads", (end) => {
  const appSide = /^\/\/ runtime\/(app|pool|hosts|kinds|clients|engine)\//m;
  expect(loadedWith(`runtime.${end}`)).toMatch(appSide);
  expect(
    appSide.exec(loadedWith(`worker.${end}`) + loadedWith(`index-lazy.${end}`))?.[0],
  ).toBeUndefined();
});

it.each(['js', 'cjs'])(
  'keeps other kinds out of the .%s files that an app of pools loads',
  (end) => {
    const otherKinds = /^\/\/ runtime\/(engine|dashboard|kinds\/(?!pool|create-pool))/m;
    expect(loadedWith(`runtime.${end}`)).toMatch(otherKinds);
    expect(otherKinds.exec(loadedWith(`core.${end}`))?.[0]).toBeUndefined();
  },
);
