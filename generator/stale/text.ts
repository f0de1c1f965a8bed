// The build and the running app both read a source with these, so they agree even where the
// patterns misread it.
import { isHook } from '../workers/hook-names.js';
import type { FileRecord } from './record.js';

const DECORATOR =
  /^[ \t]*(?:export )?(@(?:Worker|Pool|Batcher|Scheduler|Factory|Pipeline|Job|Cron|Every))\b/gm;
const FUNCTION = String.raw`\s*=\s*(?:async\b|function\b|<|\([^()]*\)\s*(?::|=>)|[\w$]+\s*=>)`;
const EXPORTS = [
  /^[ \t]*export\s+(?:async\s+)?function\b[\s*]*([\w$]+)/gm,
  /^[ \t]*export\s+(default)\s+(?!class\b)/gm,
  new RegExp(
    String.raw`^[ \t]*(?:export\s+const\s+|(?:module\.)?exports\.)([\w$]+)${FUNCTION}`,
    'gm',
  ),
];
const NOT_A_METHOD = /^(if|for|while|switch|catch|function|await|return|constructor)$/;

/** Takes out what a formatter would change. */
export function squeeze(text: string): string {
  return text
    .replace(/\s+/g, ' ')
    .replace(/(?<![\w$]) | (?![\w$])/g, '')
    .replace(/[,;](?=[)\]}>])/g, '')
    .replaceAll('"', "'");
}

export function countIn(text: string, excerpt: string): number {
  return text.split(excerpt).length - 1;
}

/** The decorators in a text and the names of what looks like a job, so that new ones can be noticed. */
export function findLandmarks(text: string, jobsAt: FileRecord['jobsAt']): string[] {
  const patterns = jobsAt.flatMap((at) => (at === 'exports' ? EXPORTS : [methodAt(at)]));
  return [DECORATOR, ...patterns]
    .flatMap((pattern) => [...text.matchAll(pattern)].map(([, name]) => name!))
    .filter((name) => !NOT_A_METHOD.test(name) && !isHook(name))
    .sort();
}

function methodAt(indent: number): RegExp {
  const modifiers = String.raw`(?:public |override |async |\* ?)*`;
  const rest = String.raw`(?:<[^()]*>)?\([^()]*\)(?::[^;=\n]*?)? ?\{`;
  return new RegExp(String.raw`^[ \t]{${indent}}${modifiers}([\w$]+)${rest}`, 'gm');
}
