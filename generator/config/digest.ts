import { createHash } from 'node:crypto';
import { relativePath } from '../project/paths.js';
import type { Config, ConfigPath } from './config.js';

/** A short hash of plain data. */
export function digestOf(data: unknown): string {
  const text = JSON.stringify(data, (_, value: unknown) =>
    typeof value === 'bigint' || value === Infinity ? String(value) : value,
  );
  return createHash('sha256').update(text).digest('hex').slice(0, 12);
}

/** Changes with what a config means, and not with how it is written. */
export function digestOfConfig(config: Config): string {
  const { root, out, emit, imports, tsconfig, bundle, app, defaults } = config;
  const paths = (list: readonly ConfigPath[] = []): string[] => list.map(({ path }) => path);
  const entries = config.entries.map(({ kind, name, layer: { values } }) => {
    const [worker, source] = [values.worker, values.source].map((each) =>
      typeof each === 'string' ? plainReference(each) : undefined,
    );
    const workers = (values.workers as unknown[] | undefined)?.map?.((each) =>
      plainReference(String(each)),
    );
    return [kind, name, { ...values, worker, workers, source }];
  });
  return digestOf([
    [relativePath(root, out), emit, imports, tsconfig?.path],
    bundle && [paths(bundle.external), paths(bundle.include)],
    [config.errors, config.values].map((list) => paths(list).map(plainReference)),
    [app.values, defaults?.values ?? {}, entries],
  ]);
}

/** A module's path may be written with either slash, and with any ending that leads to it. */
function plainReference(reference: string): string {
  return reference.replaceAll('\\', '/').replace(/^\.\/|\.[cm]?[jt]sx?(?=#|$)/g, '');
}
