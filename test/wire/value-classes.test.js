// Instances of classes in the encodings: those under `values`, and the built-in ones.
import { execFileSync } from 'node:child_process';
import { PassThrough } from 'node:stream';
import { MIMEType } from 'node:util';
import { describe, expect, test } from 'vitest';
import { defineValue } from '../../runtime/wire/define-value.js';
import {
  fromBytes,
  loadErrorClasses,
  registerValues,
  toBytes,
  transfer,
} from '../../runtime/wire/index.js';
import { projectRules } from '../../runtime/wire/project.js';
import { root } from '../support/fixture.js';
import { copy, FLAT, refusal, send, THREAD } from './support/send.js';

let projects = 0;

/** Registers a module as a project's, and returns the options that send as that project does. */
function project(module, home = { package: `project-${++projects}`, out: 'pools' }) {
  registerValues({ './values.ts': module }, home);
  return { home, rules: { ...THREAD, ...projectRules({ home, entry: {} }) } };
}

function boxes(Base = Object) {
  class Box extends Base {
    constructor(held) {
      super();
      this.held = held;
    }
  }
  return [Box, defineValue(Box, { encode: (box) => box.held, decode: (held) => new Box(held) })];
}

describe('a class under values', () => {
  test('keeps identity, nests, and moves what it holds', () => {
    const [Box, box] = boxes();
    const bytes = new Uint8Array([1, 2]);
    const shared = new Box(new Box(bytes));
    const [first, second, after] = copy(transfer([shared, shared, bytes]), project({ box }));
    expect(first).toStrictEqual(new Box(new Box(new Uint8Array([1, 2]))));
    expect([first === second, first.held.held === after, bytes.length]).toEqual([true, true, 0]);
  });

  test('may be part of a cycle, unless its own data leads back to it', () => {
    const [Box, box] = boxes();
    const options = project({ box });
    const parent = {};
    parent.box = new Box(parent);
    const received = copy(parent, options);
    expect(received.box.held).toBe(received);
    expect(refusal(parent.box, options).message).toBe(
      'the value at .encode().box is an instance of Box inside its own encoded data',
    );
    const error = copy(Object.assign(new Error(), { box: parent.box }), options);
    expect(error.box).toStrictEqual(new Box({ box: undefined }));
  });

  test('stands for its subclasses, unless they have a definition of their own', () => {
    const [Box, box] = boxes();
    const [Crate, crate] = boxes(Box);
    class Carton extends Crate {}
    const received = copy([new Box(1), new Crate(2), new Carton(3)], project({ box, crate }));
    expect(received).toStrictEqual([new Box(1), new Crate(2), new Crate(3)]);
  });

  test('is known from when it is registered, even if it was sent before', () => {
    const [Box, box] = boxes();
    expect(copy(new Box(1))).toStrictEqual({ held: 1 });
    expect(copy(new Box(1), project({ box }))).toStrictEqual(new Box(1));
  });

  test('is found in a CommonJS module, and refused under a name that is taken', () => {
    const [Box, box] = boxes();
    expect(copy(new Box(1), project({ default: { box } }))).toBeInstanceOf(Box);
    const modules = { './a.ts': { box }, './b.ts': { box: boxes()[1] } };
    expect(() => registerValues(modules)).toThrow('./b.ts exports the value box');
  });

  test.each([
    [undefined, {}, 'a class first'],
    [() => {}, {}, 'a class first'],
    [Object, {}, 'other than Object'],
    [class {}, { encode() {} }, 'a function as decode'],
    [class {}, undefined, 'a function as encode'],
  ])('is defined by a class and two functions, case %#', (Class, encoding, message) => {
    expect(() => defineValue(Class, encoding)).toThrow(message);
  });
});

describe('in one process', () => {
  test('two projects may use one name for two classes, and two names for one', () => {
    const [[Ours, ours], [Theirs, theirs]] = [boxes(), boxes()];
    const shouting = defineValue(Ours, {
      encode: (box) => `${box.held}!`,
      decode: (text) => new Ours(text),
    });
    const [app, library] = [project({ box: ours }), project({ box: theirs, loud: shouting })];
    expect(copy([new Ours('a'), new Theirs('b')], app)).toStrictEqual([
      new Ours('a'),
      { held: 'b' },
    ]);
    expect(copy([new Ours('a'), new Theirs('b')], library)).toStrictEqual([
      new Ours('a!'),
      new Theirs('b'),
    ]);
  });

  test('a project may be loaded again, and both copies of its class go on working', () => {
    const [[Old, before], [New, after]] = [boxes(), boxes()];
    const options = project({ box: before });
    project({ box: after }, options.home);
    const received = copy([new Old(1), new New(2)], options);
    expect(received).toStrictEqual([new New(1), new New(2)]);
    class Heir extends Old {}
    const isA = [received[0] instanceof Old, new Old() instanceof New, received[0] instanceof Heir];
    expect([...isA, null instanceof Old]).toEqual([true, true, false, false]);
  });

  test('the ES module and the CommonJS runtime know the same classes', () => {
    const script = `
      const [{ defineValue }, { registerValues }] = [require('poolgen'), require('poolgen/runtime/worker')];
      class Box {}
      import('poolgen/runtime/worker').then(({ cloneValue }) => {
        const crosses = () => cloneValue(new Box(), ${JSON.stringify(FLAT)}) instanceof Box;
        const before = crosses();
        registerValues({ a: { box: defineValue(Box, { encode: () => 0, decode: () => new Box() }) } });
        const isFetchLoaded = process.moduleLoadList.some((name) => name.includes('undici'));
        console.log(JSON.stringify([before, crosses(), isFetchLoaded]));
      });`;
    const output = execFileSync(process.execPath, ['-e', script], { cwd: root });
    expect(JSON.parse(output)).toEqual([false, true, false]);
  });

  test('what is stored goes by its name, when its project has another', () => {
    const [Box, parcel] = boxes();
    const bytes = toBytes(new Box(1), project({ parcel }).rules);
    bytes[1] ^= 1;
    expect(fromBytes(bytes)).toStrictEqual(new Box(1));
    project({ parcel: boxes()[1] });
    expect(() => fromBytes(bytes)).toThrow(/parcel could not be decoded: several projects/);
  });
});

describe.each([THREAD, FLAT])('built-in classes (flat: $flat)', (rules) => {
  test('URL, URLSearchParams and Headers arrive as themselves', () => {
    const url = new URL('https://user:word@a.example:8/p%20q?x=1&x=2#end');
    const pairs = [
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
    ];
    const sent = [url, url, new URLSearchParams({ '?a b': '&é' }), new Headers(pairs)];
    const [first, second, params, headers] = copy(sent, { rules });
    expect([first instanceof URL, first.href, first === second]).toEqual([true, url.href, true]);
    expect([params instanceof URLSearchParams, ...params]).toEqual([true, ['?a b', '&é']]);
    expect([headers instanceof Headers, ...headers]).toEqual([true, ...pairs]);
  });

  test.each([
    ['Request', new Request('https://a.example')],
    ['Response', new Response('text')],
    ['AbortSignal', AbortSignal.abort()],
    ['AbortController', new AbortController()],
    ['FormData', new FormData()],
    ['TextDecoder', new TextDecoder()],
    ['EventTarget', new EventTarget()],
    ['MIMEType', new MIMEType('a/b')],
    ['NumberFormat', new Intl.NumberFormat()],
    ['Generator', (function* () {})()],
    ['Array Iterator', [].values()],
    ['Headers Iterator', new Headers().keys()],
    ['PassThrough', new PassThrough()],
    [
      'Secret',
      new (class Secret {
        #text = '';
        tell() {
          return this.#text;
        }
      })(),
    ],
  ])('%s is refused by name, and left out of an error', (name, value) => {
    expect(refusal({ value }, { rules }).message).toBe(
      `the value at .value is an instance of ${name}, which cannot be sent`,
    );
    expect(copy(Object.assign(new Error(), { value }), { rules }).value).toBeUndefined();
  });
});

test('a File keeps its name', async () => {
  const file = copy(new File(['text'], 'a.txt', { type: 'text/plain', lastModified: 5 }));
  expect([file.name, file.type, file.lastModified, await file.text()]).toEqual([
    'a.txt',
    'text/plain',
    5,
    'text',
  ]);
});

test('a worker that release 0.1.0 embedded gets no tag that it does not know', () => {
  const rulesOf = (tree) => ({ ...FLAT, ...projectRules(tree) });
  const error = Object.assign(new Error(), { url: new URL('https://a.example') });
  const arrives = (tree) => copy(error, { rules: rulesOf(tree) }).url instanceof URL;
  expect(arrives({ entry: { source: '' } })).toBe(false);
  expect(arrives({ entry: { beside: '' } })).toBe(true);
  expect(arrives({ entry: { source: '' }, home: { out: '' } })).toBe(true);
});

describe('an error', () => {
  class Listed extends Error {
    #status = 503;
    tries = 1;
    get status() {
      return this.#status;
    }
    get isSpent() {
      return this.tries > 2;
    }
  }
  class Unlisted extends Listed {
    get hint() {
      return 'wait';
    }
  }

  test('brings what its getters hold, where they would not work on arrival', async () => {
    await loadErrorClasses({ './listed.ts': async () => ({ Listed }) });
    const received = copy(copy(new Unlisted()));
    expect([received instanceof Listed, received.status, received.hint]).toEqual([
      true,
      503,
      'wait',
    ]);
    received.tries = 3;
    expect([received.isSpent, Object.keys(received)]).toEqual([true, ['tries']]);
  });

  test('of a CommonJS package arrives as itself, however the package exports it', async () => {
    const [Member, Whole, Static, Compiled] = [0, 1, 2, 3].map(() => class extends Error {});
    const lazy = { enumerable: true, get: () => JSON.parse('{') };
    await loadErrorClasses({
      members: async () => ({ default: Object.defineProperty({ Member }, 'optional', lazy) }),
      whole: async () => ({ default: Object.assign(Whole, { Static }) }),
      compiled: async () => ({ default: { default: Compiled } }),
    });
    for (const Class of [Member, Whole, Static, Compiled])
      expect(copy(new Class())).toBeInstanceOf(Class);
  });
});

test('a class that extends a built-in one is not taken for it by a codec', () => {
  const codec = { write: (w, v) => w.date(v), read: (r) => r.date() };
  const [Stamp, stamp] = boxes(Date);
  expect(copy(new Stamp('UTC'), { codec, ...project({ stamp }) }).held).toBe('UTC');
  expect(send(new Date(), { codec, ...project({}) }).typed).toBe(true);
});
