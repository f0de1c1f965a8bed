import { basename } from 'node:path';
import { ts } from 'ts-morph';
import { CONFIG_NAMES, type Config } from '../config/config.js';
import { digestOfConfig } from '../config/digest.js';
import type { Markers } from '../declarations/markers.js';
import { isRunning, type Declaration } from '../declarations/running.js';
import { isJavaScript, relativePath } from '../project/paths.js';
import type { Sources } from '../project/sources.js';
import { functionIn } from '../workers/worker-class.js';
import type { FileRecord, SourceRecord } from './record.js';
import { countIn, findLandmarks, squeeze } from './text.js';

interface Draft {
  readonly excerpts: Set<string>;
  readonly jobsAt: Set<FileRecord['jobsAt'][number]>;
}

export function recordSources(
  config: Config,
  declarations: readonly Declaration[],
  markers: Markers,
  sources: Sources,
): SourceRecord {
  const drafts = new Map<ts.SourceFile, Draft>();
  const draftOf = (node: ts.Node): Draft => {
    const source = node.getSourceFile();
    const draft = drafts.get(source) ?? { excerpts: new Set(), jobsAt: new Set() };
    if (sources.isOwn(source)) drafts.set(source, draft);
    return draft;
  };
  const add = (node: ts.Node, text: string): unknown => draftOf(node).excerpts.add(squeeze(text));

  for (const node of markers.constantsRead) add(node, withNextMark(node));
  for (const { class: worker, jobs, kind } of declarations.filter(isRunning)) {
    if (worker.isModule && kind !== 'batcher') draftOf(worker.target.file).jobsAt.add('exports');
    for (const node of worker.declarations) {
      add(node, textOf(node, node.getStart(), node.members.pos));
      const indent = node.members[0] && indentOf(node.members[0]);
      if (indent && kind !== 'batcher') draftOf(node).jobsAt.add(indent);
    }
    for (const { node, signatures } of jobs) {
      const overloads = signatures.flatMap(({ declaration }) => declaration ?? []);
      for (const each of [node, ...overloads]) for (const head of headsOf(each)) add(each, head);
    }
  }

  const { file, root, out } = config;
  const isDefault = file === undefined || CONFIG_NAMES.some((name) => name === basename(file));
  const files = [...drafts]
    .map(([source, draft]) => [relativePath(out, source.fileName), finish(source, draft)] as const)
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    config: {
      path: relativePath(out, isDefault ? root : file) || '.',
      digest: digestOfConfig(config),
    },
    files: Object.fromEntries(files),
  };
}

function finish({ text }: ts.SourceFile, draft: Draft): FileRecord {
  const squeezed = squeeze(text);
  const jobsAt = [...draft.jobsAt];
  const excerpts = [...draft.excerpts].flatMap((excerpt) =>
    new Array<string>(countIn(squeezed, excerpt)).fill(excerpt),
  );
  return { excerpts, jobsAt, landmarks: findLandmarks(text, jobsAt) };
}

/** A function up to its body and, in JavaScript, the comment that holds its types. */
function headsOf(node: ts.Node): string[] {
  const body = functionIn(node)?.body;
  if (!body) return ts.isFunctionLike(node) ? [node.getText()] : [];
  // An unnamed function's head says little, and could stand anywhere. Its export's head holds it.
  if (ts.isArrowFunction(node) || ts.isFunctionExpression(node)) return [];
  const head = textOf(node, node.getStart(), ts.isBlock(body) ? body.statements.pos : body.pos);
  if (!isJavaScript(node.getSourceFile().fileName)) return [head];
  return [head, ...ts.getJSDocCommentsAndTags(body.parent).map((comment) => comment.getText())];
}

/** Without what follows it, `size = 4` would still be found in `size = 40`. */
function withNextMark(node: ts.Node): string {
  const following = textOf(node, node.end, node.end + 100);
  return node.getText() + (/^\s*\S/.exec(following)?.[0] ?? '');
}

function indentOf(node: ts.Node): number {
  return /(?<=\n)[ \t]*$/.exec(textOf(node, node.pos, node.getStart()))?.[0].length ?? 0;
}

function textOf(node: ts.Node, start: number, end: number): string {
  return node.getSourceFile().text.slice(start, end);
}
