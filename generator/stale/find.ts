import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { findConfig, interpretConfig } from '../config/config.js';
import { digestOfConfig } from '../config/digest.js';
import { readConfigText } from '../config/text.js';
import { parseYaml } from '../config/yaml.js';
import { BuildError } from '../diagnostics/diagnostic.js';
import { Report } from '../diagnostics/report.js';
import { absolutePath, isFile, relativePath } from '../project/paths.js';
import { parseRecord, RECORD_FILE, type FileRecord, type SourceRecord } from './record.js';
import { countIn, findLandmarks, squeeze } from './text.js';

/**
 * Says what has changed in the declarations since this out folder was built, if anything. A source
 * that is not there counts as unchanged, since a deployment may leave it out.
 */
export function findStale(out: string): string | undefined {
  const record = readRecord(absolutePath(out, RECORD_FILE));
  if (!record) return undefined;
  const shown = (file: string): string => relativePath(process.cwd(), file);
  for (const [path, built] of Object.entries(record.files)) {
    const file = absolutePath(out, path);
    if (isFile(file) && hasChanged(readFileSync(file, 'utf8'), built)) {
      return `a declaration in ${shown(file)} has changed`;
    }
  }
  const config = changedConfig(absolutePath(out, record.config.path), record.config.digest);
  return config && `${shown(config)} has changed`;
}

/** Generated files that were committed can be left with the marks of a merge conflict. */
function readRecord(file: string): SourceRecord | undefined {
  try {
    return parseRecord(readFileSync(file, 'utf8'));
  } catch {
    return undefined;
  }
}

function hasChanged(text: string, { excerpts, jobsAt, landmarks }: FileRecord): boolean {
  const squeezed = squeeze(text);
  const timesIn = (list: readonly string[], item: string): number =>
    list.filter((each) => each === item).length;
  const now = findLandmarks(text, jobsAt);
  return (
    excerpts.some((excerpt) => countIn(squeezed, excerpt) < timesIn(excerpts, excerpt)) ||
    now.some((landmark) => timesIn(now, landmark) > timesIn(landmarks, landmark))
  );
}

function changedConfig(path: string, digest: string): string | undefined {
  const report = new Report(path);
  let file: string | undefined = path;
  try {
    if (!isFile(path)) file = findConfig(path, undefined, report);
    if (file === undefined) return undefined;
    const source = parseYaml(file, readConfigText(file, report), report);
    const config = interpretConfig(dirname(file), file, source, report);
    report.throwIfFailed();
    return digestOfConfig(config) === digest ? undefined : file;
  } catch (error) {
    if (error instanceof BuildError) return file;
    throw error;
  }
}
