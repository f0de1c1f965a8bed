// Values whose own properties hide, or lie about, what the encodings want to know.
import { describe, expect, test } from 'vitest';
import { sendableThrown } from '../../runtime/wire/index.js';
import { copy, refusal, THREAD } from './support/send.js';

const withField = (object, key, value) => Object.defineProperty(object, key, { value });
const withFailingGetter = (object, key) =>
  Object.defineProperty(object, key, {
    enumerable: true,
    get() {
      throw new Error('not now');
    },
  });

describe.each(['name', 'message', 'code', 'stack', 'cause'])('an error whose %s is', (key) => {
  test.each([
    ['a symbol', (error) => withField(error, key, Symbol('odd'))],
    ['an object with no prototype', (error) => withField(error, key, Object.create(null))],
    ['an array', (error) => withField(error, key, ['TypeError'])],
    ['a getter that throws', (error) => withFailingGetter(error, key)],
  ])('%s arrives with the rest', (_, spoil) => {
    const error = spoil(Object.assign(new Error('text'), { status: 7 }));
    const [received, after] = copy([error, 'after']);
    expect([received instanceof Error, received.status, after]).toEqual([true, 7, 'after']);
    error.large = new Uint8Array(100_000);
    expect(sendableThrown(error, { ...THREAD, maxBytes: 10_000 }).status).toBe(7);
  });
});

test('a getter that throws, deep inside an error, is left out', () => {
  const details = withFailingGetter({ kept: 1 }, 'late');
  expect(copy(Object.assign(new Error(), { details })).details).toEqual({ kept: 1 });
});

test('own properties do not hide what a RegExp or a boxed primitive holds', () => {
  const pattern = withField(withField(/a/g, 'source', 1), 'flags', null);
  const boxed = withField(Object(5), 'valueOf', () => ({}));
  const shared = {};
  const received = copy([pattern, boxed, shared, shared]);
  expect(received).toEqual([/a/g, Object(5), {}, {}]);
  expect(received[2]).toBe(received[3]);
});

test('a long array with no prototype arrives as an array', () => {
  const list = Array(200).fill('a');
  expect(copy(Object.setPrototypeOf([...list], null))).toEqual(list);
});

test('a refusal names the class, whatever the field `constructor` holds', () => {
  const values = [null, { name: Symbol() }].map((c) => withField(new WeakMap(), 'constructor', c));
  for (const value of values) {
    expect(refusal(value).message).toBe(
      'the value is an instance of WeakMap, which cannot be sent',
    );
  }
});

test('a revoked proxy is refused, and as a thrown value becomes an error', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(refusal({ proxy }).message).toMatch(/^the value at .proxy could not be read/);
  expect(sendableThrown(proxy, THREAD).code).toBe('POOLGEN_NOT_SENDABLE');
});
