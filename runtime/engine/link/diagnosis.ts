import { messageOf, PoolgenError } from '../../base/errors.js';

/** Why repeating an operation would not help. An error with no diagnosis is an outage. */
export interface Diagnosis {
  /** `login` is a mistake that fresh credentials may mend. */
  readonly kind: 'size' | 'full' | 'login' | 'mistake';
  readonly remedy: string;
}

/** What we can tell ourselves to be wrong with the settings or the server. */
export class Mistake extends Error implements Diagnosis {
  readonly kind = 'mistake';

  constructor(
    cause: string,
    readonly remedy: string,
  ) {
    super(cause);
  }
}

export const USE_CLUSTER = 'Have engine.connection return { cluster: [{ host, port }] }';
const MIGRATE = 'Run "poolgen migrate --grant ROLE" as a role that may create the schema';

/** Each pattern is tried on the error's code, a space, and its message. */
const SIGNS: readonly (readonly [RegExp, Diagnosis['kind'], string])[] = [
  [
    /^54000 |invalid memory alloc request|invalid bulk length|exceeds maximum allowed size/,
    'size',
    'Store the value elsewhere, and send a reference to it',
  ],
  [/\bOOM command not allowed/, 'full', 'Let its queues drain, or raise maxmemory'],
  [/^53[12]00 /, 'full', 'Let its queues drain, or give it more room'],
  [
    /\b(WRONGPASS|NOAUTH)\b|^28(000|P01) |authentication failed|no such user|password must be a/,
    'login',
    'Check the user and the password, and whether the server asks for TLS',
  ],
  [/\bNOPERM\b|can't (run|access) /, 'mistake', "Allow that in the user's ACL"],
  [/DB index is out of range|SELECT is not allowed/, 'mistake', 'Name a database that it has'],
  [/\bDENIED Redis is running in protected/, 'mistake', 'Give the server a password'],
  [/\bWRONGTYPE\b/, 'mistake', 'Other data has the same keys, so choose another engine.prefix'],
  [/\bCROSSSLOT\b/, 'mistake', USE_CLUSTER],
  [/\bNo such master with that name/, 'mistake', 'Check the name that engine.connection returns'],
  [/^3D000 |no such database/, 'mistake', 'Create the database, or name another'],
  [/^42501 /, 'mistake', MIGRATE],
  [/^(42P01|42883) /, 'mistake', 'Run "poolgen migrate". A pooler must be in session mode'],
  [/BullMQ: .* requires /, 'mistake', 'Upgrade it'],
  [/unsupported startup parameter/, 'mistake', 'Leave it out, as the pooler does not pass it on'],
  [
    /^(\w*(SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY))\w*|CERT_\w+|ERR_TLS_CERT_ALTNAME_INVALID) /,
    'login',
    "Check the server's certificate and name. A private CA is given by engine.connection",
  ],
  [
    /^ERR_SSL_\w*ALERT_\w*(CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE)/,
    'login',
    'Have engine.connection return a client certificate that the server accepts',
  ],
  [/^ERR_OSSL_/, 'mistake', 'Check the certificates and the key of engine.connection'],
  [
    /^ERR_SSL_WRONG_VERSION_NUMBER |does not support SSL/,
    'mistake',
    'TLS was asked for, and this port does not offer it',
  ],
];

export function diagnose(error: unknown): Diagnosis | undefined {
  if (error instanceof Mistake) return error;
  const text = `${String((error as { code?: unknown } | undefined)?.code)} ${messageOf(error)}`;
  const sign = SIGNS.find(([pattern]) => pattern.test(text));
  return sign && { kind: sign[1], remedy: sign[2] };
}

export function tooLarge(what: string, bytes: number, maxBytes: number): PoolgenError {
  const message = `${what} takes ${bytes} bytes as it is stored, and the engine's server takes at most ${maxBytes}`;
  return new PoolgenError('POOLGEN_TOO_LARGE', message);
}

/** The cause leaves the URL out, as it may hold a password. */
export function badUrl(cause = 'its URL is not valid'): Mistake {
  return new Mistake(cause, 'In a user or a password, write % as %25, / as %2F and # as %23');
}

export function tlsSwitchedOff(): Mistake {
  const cause = 'its URL asks for TLS, and engine.connection switches that off';
  return new Mistake(cause, 'Make them agree');
}
