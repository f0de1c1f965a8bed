import { messageOf } from '../../base/errors.js';

/** Why repeating an operation would not help. An error with no diagnosis is an outage. */
export interface Diagnosis {
  /** `login` is a mistake that fresh credentials may mend. */
  readonly kind: 'size' | 'full' | 'login' | 'mistake';
  readonly remedy: string;
}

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
  [/^3D000 |no such database/, 'mistake', 'Create the database, or name another'],
  [/^42501 /, 'mistake', MIGRATE],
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
  const text = `${String((error as { code?: unknown } | undefined)?.code)} ${messageOf(error)}`;
  const sign = SIGNS.find(([pattern]) => pattern.test(text));
  return sign && { kind: sign[1], remedy: sign[2] };
}
