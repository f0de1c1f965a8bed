import { unescape } from 'node:querystring';
import { isPlainObject } from '../../options/check.js';

/** A secret parameter, in a query or in a connection string such as `host=db password='a b'`. */
const PARAMETER =
  /((?:^|[?&;\s])[\w.-]*(?:pass(?:word)?|pwd|secret|token|key)=)('[^']*'|[^&;\s]+)/gi;
/** A password may hold an unescaped `@` or `/`, but `host:80/@path` has no password. */
const USER = /^((?:[a-z][\w+.:-]*:\/\/)?)(?![\w+.:-]*:\/\/)([^/:[]*:(?!\d+\/).*|[^/]*)@/i;
const MASK = '***';
/** Masking a shorter password wherever it occurs would garble messages, and so give it away. */
const SHORTEST_SECRET = 4;

/** An endpoint as its workers get it, and as everyone else may see it. */
export class Address {
  /** The URL without its credentials. */
  readonly label: string;
  /** Each text that must not be shown, with what takes its place. */
  private readonly masks = new Map<string, string>();

  constructor(readonly url: string) {
    const secrets: string[] = [];
    this.label = url
      .replace(PARAMETER, (whole, name: string, value: string) => {
        this.masks.set(whole, name + MASK);
        secrets.push(value.replace(/^'(.*)'$/, '$1'));
        return name + MASK;
      })
      .replace(USER, (whole, scheme: string, user: string) => {
        this.masks.set(whole, scheme);
        // With no password, the user's name may be a token.
        secrets.push(user.slice(user.indexOf(':') + 1) || user.slice(0, -1));
        return scheme;
      });
    for (const secret of secrets.flatMap((text) => [text, unescape(text)])) {
      if (secret.length >= SHORTEST_SECRET) this.masks.set(secret, MASK);
    }
  }

  /** Takes the credentials out of what a worker threw, since drivers like to quote their URL. */
  screen<T>(thrown: T): T {
    return this.masks.size === 0 ? thrown : (this.screenValue(thrown, new Map()) as T);
  }

  /** An error is changed in place, to keep its class. Data is copied, as a driver may be using it. */
  private screenValue(value: unknown, seen: Map<unknown, unknown>): unknown {
    if (typeof value === 'string') {
      return [...this.masks].reduce((text, [secret, mask]) => text.replaceAll(secret, mask), value);
    }
    if (value instanceof URL) return this.screenValue(value.href, seen);
    if (seen.has(value)) return seen.get(value);
    if (!(value instanceof Error || Array.isArray(value) || isPlainObject(value))) return value;

    const screened = value instanceof Error ? value : Array.isArray(value) ? [] : {};
    seen.set(value, screened);
    for (const key of Object.getOwnPropertyNames(value)) {
      const { enumerable = false } = Object.getOwnPropertyDescriptor(value, key)!;
      const part = this.screenValue(Reflect.get(value, key), seen);
      const configurable = !(Array.isArray(value) && key === 'length');
      Reflect.defineProperty(screened, key, {
        value: part,
        enumerable,
        configurable,
        writable: true,
      });
    }
    return screened;
  }
}
