import { isPlainObject } from '../../runtime/options/check.js';
import { EnvText } from '../../runtime/options/deferred.js';
import { SCHEMA_NAME, serverOf } from '../../runtime/options/engine.js';
import { holdsCredentials } from '../diagnostics/credentials.js';
import type { Report } from '../diagnostics/report.js';
import { partAt, type Placed } from '../options/placed.js';

export function checkEngine(engine: unknown, config: Placed, report: Report): void {
  const schema = isPlainObject(engine) ? engine.schema : undefined;
  if (typeof schema === 'string' && !SCHEMA_NAME.test(schema)) {
    report.error(
      partAt(config, 'engine', 'schema')!.place,
      'engine.schema is not a name that BullMQ takes.',
      'Use up to 63 letters, digits and _, and start with no digit.',
    );
  }
  const url = isPlainObject(engine) ? engine.url : engine;
  if (url === undefined) return;
  const { place } = partAt(config, 'engine', 'url') ?? partAt(config, 'engine')!;
  if (showsCredentials(url)) {
    report.error(
      place,
      'The engine URL holds credentials, which would be written into generated code.',
      'Put the URL in an environment variable, and write engine: ${POOLGEN_ENGINE}',
    );
  } else if (typeof url === 'string' && url !== '' && !serverOf(url)) {
    report.error(
      place,
      'The engine is not a redis://, rediss:// or postgres:// URL.',
      'Give such a URL, or leave it empty to run in this process.',
    );
  }
}

/** Of text with variables, only the literal parts and the defaults reach generated code. */
function showsCredentials(url: unknown): boolean {
  if (!(url instanceof EnvText)) return holdsCredentials(String(url));
  const literal = url.template.replace(/\$\{\w+(?::-([^}]*))?\}/g, '$1');
  // A user's name beside a password that comes from a variable gives nothing away.
  return holdsCredentials(literal.replace(/:\/\/[^:@/]*:@/, '://'));
}
