import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import { types } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { PoolgenError } from '../../runtime/base/errors.js';
import { loadErrorClasses, sendableThrown } from '../../runtime/wire/index.js';
import { copy, FLAT, THREAD } from './support/send.js';

let constructed = 0;

class HttpError extends RangeError {
  constructor(status, options) {
    super(`status ${status.toFixed()}`, options);
    this.name = 'HttpError';
    this.status = status;
    constructed++;
  }

  get retryable() {
    return this.status >= 500;
  }
}

class Unlisted extends HttpError {}

class Guarded extends Error {
  #code = 'E_GUARDED';

  get code() {
    return this.#code;
  }

  get name() {
    return #code in this ? 'Guarded' : 'Unknown';
  }
}

const Namesake = class HttpError extends Error {};

beforeAll(() =>
  loadErrorClasses({
    './http.ts': async () => ({ HttpError, Guarded, helper: () => {}, limit: 5 }),
    './other.ts': async () => ({ HttpError: Namesake }),
  }),
);

const rethrown = (thrown, rules = THREAD) => copy(sendableThrown(thrown, rules), { rules });

function caught(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
}

test('a subclass keeps its code, cause, cycle and stack, and loses only functions and symbols', () => {
  const error = new HttpError(503, { cause: new TypeError('below') });
  const request = { url: '/a', retry() {}, id: Symbol(), hooks: [() => {}], done: new WeakSet() };
  Object.assign(error, { code: 'E_HTTP', self: error, log() {}, request, again: request });
  const before = constructed;
  const received = rethrown(error, FLAT);

  expect(Object.getPrototypeOf(received)).toBe(HttpError.prototype);
  expect([types.isNativeError(received), received.retryable]).toEqual([true, true]);
  expect(constructed).toBe(before);
  expect(Object.keys(received)).toEqual(['name', 'status', 'code', 'self', 'request', 'again']);
  expect([received.message, received.stack]).toEqual(['status 503', error.stack]);
  expect([received.cause.constructor, received.cause.stack]).toEqual([
    TypeError,
    error.cause.stack,
  ]);
  expect(received.self).toBe(received);
  expect(received.again).toBe(received.request);
  expect(received.request).toStrictEqual({ url: '/a', hooks: [undefined], done: undefined });
});

test.each([
  new Error('a'),
  new EvalError('a'),
  new ReferenceError(),
  new SyntaxError('a'),
  new URIError('a'),
  new PoolgenError('POOLGEN_TIMEOUT', 'a'),
  new DOMException('a', 'AbortError'),
  new Namesake('a'),
  caught(() => readFileSync(new URL('missing', import.meta.url))),
])('$name arrives as itself, anywhere in a value', (error) => {
  const received = copy(new Map([[1, [error]]])).get(1)[0];
  expect(received).toBeInstanceOf(error.constructor);
  for (const key of ['name', 'message', 'stack', 'code']) expect(received[key]).toBe(error[key]);
  expect({ ...received }).toEqual({ ...error });
});

test('an AggregateError keeps its errors', () => {
  const received = copy(new AggregateError([new HttpError(404), 'text'], 'both'));
  expect(received).toBeInstanceOf(AggregateError);
  expect(received.errors).toEqual([expect.any(HttpError), 'text']);
});

test('a class that is not listed arrives as its nearest known ancestor', () => {
  expect(Object.getPrototypeOf(copy(new Unlisted(400)))).toBe(HttpError.prototype);
  const internal = copy(caught(() => Buffer.alloc('big')));
  expect([internal.constructor, internal.code]).toEqual([TypeError, 'ERR_INVALID_ARG_TYPE']);
  expect(copy(runInNewContext('new RangeError("far")'))).toBeInstanceOf(RangeError);
});

test('a name and a code behind private fields arrive as data', () => {
  const received = rethrown(new Guarded('a'));
  expect(received).toBeInstanceOf(Guarded);
  expect([received.name, received.code]).toEqual(['Guarded', 'E_GUARDED']);
});

describe('whatever a job throws is sent', () => {
  test.each(['text', undefined, null, 0, { code: 7 }])('%o, as it is', (thrown) => {
    expect(rethrown(thrown)).toEqual(thrown);
  });

  test('a value that cannot be, as an error that says why', () => {
    expect(rethrown({ callback() {} })).toMatchObject({
      code: 'POOLGEN_NOT_SENDABLE',
      message: expect.stringMatching(/what the job threw .* at .callback is a function/),
    });
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    expect(rethrown(proxy)).toBeInstanceOf(PoolgenError);
  });

  test('an error over the limits, without its bulk', () => {
    const error = Object.assign(new HttpError(500), { body: 'x'.repeat(9000), rows: [[[[1]]]] });
    for (const limit of [{ maxBytes: 2000 }, { maxDepth: 2 }]) {
      const received = rethrown(error, { ...THREAD, ...limit });
      expect(received).toBeInstanceOf(HttpError);
      expect(received).toMatchObject({ message: 'status 500', status: 500 });
      expect(received.rows).toBeUndefined();
    }
  });

  test('an error whose getter throws, without that property', () => {
    const error = Object.defineProperty(new Error('kept'), 'broken', {
      enumerable: true,
      get: () => JSON.parse('{'),
    });
    expect([rethrown(error).message, 'broken' in rethrown(error)]).toEqual(['kept', false]);
  });
});
