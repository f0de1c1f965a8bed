// What the declarations were read from, in a form that can be compared with the sources in a few
// milliseconds, with no compiler. Bodies of functions are no part of it.
import { HEADER } from '../../templates/text.js';

export const RECORD_FILE = 'sources.lock';

/** Its paths are relative to the out folder. */
export interface SourceRecord {
  /** A folder stands for the config file that it has by default, or lacks. */
  readonly config: { readonly path: string; readonly digest: string };
  readonly files: Readonly<Record<string, FileRecord>>;
}

export interface FileRecord {
  /** Heads of classes and jobs, and constants, each as often as the squeezed text holds it. */
  readonly excerpts: readonly string[];
  /** Where a new job would show: among the exports, or at these depths of indentation. */
  readonly jobsAt: readonly ('exports' | number)[];
  readonly landmarks: readonly string[];
}

export function renderRecord(record: SourceRecord): string {
  return `${HEADER}\n${JSON.stringify(record, null, 2)}\n`;
}

export function parseRecord(text: string): SourceRecord {
  return JSON.parse(text.slice(text.indexOf('{'))) as SourceRecord;
}
