import { unescape } from 'node:querystring';

const SECRET_KEY = /password|passphrase|token|secret|^key$/i;
const URL_KEY = /^(url|connectionString)$/;
const DEEPEST = 4;
/** Tokens rotate for as long as the process lives, and only recent ones can be in an error. */
const MOST_KEPT = 64;

/** Drivers and servers quote what they were given. This takes credentials out of their text. */
export class Secrets {
  private readonly known = new Set<string>();

  /** Notes those that are anywhere in a client's options. */
  note(options: object, depth = 0): void {
    if (depth > DEEPEST || ArrayBuffer.isView(options)) return;
    for (const [key, value] of Object.entries(options) as [string, unknown][]) {
      if (typeof value === 'object' && value) this.note(value, depth + 1);
      else if (typeof value !== 'string') continue;
      else if (SECRET_KEY.test(key)) this.add(value);
      else if (URL_KEY.test(key)) {
        // Not by a parser, since a URL that is refused holds a password too.
        const inUser = /^[^:]*:\/\/[^:]*:(.*)@/.exec(value)?.[1];
        const inQuery = /[?&]password=([^&]*)/i.exec(value)?.[1];
        for (const secret of [value, inUser, inQuery]) this.add(secret);
      }
    }
  }

  hideIn(text: string): string {
    // Redis quotes the start of a command that it does not know, which may be half a token.
    const short = text.replace(/,? with args beginning with.*/s, '');
    return [...this.known]
      .sort((a, b) => b.length - a.length)
      .reduce((clean, secret) => clean.replaceAll(secret, '***'), short);
  }

  private add(secret: string | undefined): void {
    for (const form of secret ? [secret, unescape(secret)] : []) {
      this.known.delete(form);
      this.known.add(form);
    }
    for (const oldest of this.known) if (this.known.size > MOST_KEPT) this.known.delete(oldest);
  }
}
