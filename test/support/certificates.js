import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A private CA, and from it a certificate for a server on loopback and one for a client, as PEM. */
export function makeCertificates({ clientName = 'app' } = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'poolgen-certificates-'));
  const read = (file) => readFileSync(join(cwd, file), 'utf8');
  const make = (name, commonName, ...more) => {
    const args = [
      ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'.split(' '),
      ...['-subj', `/CN=${commonName}`, '-keyout', `${name}.key`, '-out', `${name}.crt`, ...more],
    ];
    execFileSync('openssl', args, { cwd, stdio: 'pipe' });
    return { cert: read(`${name}.crt`), key: read(`${name}.key`) };
  };
  const signed = ['-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
  const names = ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  try {
    return {
      ca: make('ca', 'Test CA').cert,
      server: make('server', 'localhost', ...signed, ...names),
      client: make('client', clientName, ...signed),
    };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
