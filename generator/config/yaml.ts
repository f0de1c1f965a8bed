import { isAlias, isMap, isScalar, isSeq, parseAllDocuments } from 'yaml';
import type { ParsedNode, YAMLError, YAMLMap } from 'yaml';
import { isPlainObject } from '../../runtime/options/check.js';
import { env, hasVariables } from '../../runtime/options/variables.js';
import { placeOfFile, type Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { suggest } from '../diagnostics/suggest.js';
import { placedList, placedObject, type Placed } from '../options/placed.js';

/** How many values all aliases together may stand for. */
const MAX_ALIASED = 200_000;
const MAX_DEPTH = 100;

/** What comes along with text copied from a web page. YAML's own errors for these mislead. */
const PASTED: readonly (readonly [RegExp, cause: string, fix: string])[] = [
  [/^ *(- *)?([\w-]+:)?\u00A0/m, 'This is a no-break space.', 'Replace it with a plain space.'],
  [/^`(?=``)/m, 'This is a Markdown fence, not YAML.', 'Remove the lines that start with ```.'],
];

export function parseYaml(file: string, text: string, report: Report): Placed {
  const at = (start: number, end: number): Place => ({ file, text, start, end });
  for (const [pattern, cause, fix] of PASTED) {
    const found = pattern.exec(text);
    const end = found ? found.index + found[0].length : 0;
    if (found) report.fatal(at(end - 1, end), cause, fix);
  }
  // The library's own check of keys takes quadratic time.
  const documents = parseAllDocuments(text, { uniqueKeys: false, prettyErrors: false });
  const errors = documents.flatMap((document) => document.errors);
  // What follows a syntax error is mostly its echo.
  const [error] = errors.sort((a, b) => a.pos[0] - b.pos[0]);
  if (error) report.fatal(at(...error.pos), ...explain(error, text));

  const [first, second] = documents.flatMap(({ contents }) =>
    contents && !(isScalar(contents) && contents.value === null) ? [contents] : [],
  );
  if (second) {
    const place = at(second.range[0], second.range[1]);
    report.fatal(place, 'A second YAML document starts here.', 'Remove the --- above this line.');
  }
  if (!first) return placedObject(new Map(), placeOfFile(file));
  return new YamlReader(at, report).read(first, 0);
}

function explain(error: YAMLError, text: string): [cause: string, fix: string] {
  const [start] = error.pos;
  const line = /.*/.exec(text.slice(text.lastIndexOf('\n', start - 1) + 1))![0];
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(line)) {
    return ['This line is indented with a tab, which YAML forbids.', 'Indent with spaces.'];
  }
  if (error.code === 'RESOURCE_EXHAUSTION') return TOO_DEEP;
  const cause = `This is not valid YAML: ${error.message.replace(/\.$/, '')}.`;
  if (error.code === 'BAD_DQ_ESCAPE') return [cause, 'Use forward slashes, or single quotes.'];
  if (/[{[].*\$\{/.test(line)) return [cause, "Inside { } and [ ], quote a variable: '${NAME}'."];
  if (/[:-] +[@*`%]/.test(line)) return [cause, 'Quote a value that starts with @, *, ` or %.'];
  return [cause, 'Check the indentation, and quote text that holds a colon, a bracket or a #.'];
}

const TOO_DEEP: [cause: string, fix: string] = [
  `The config is nested more than ${MAX_DEPTH} levels deep.`,
  'Move the data to a file of its own, and read that in onInit.',
];

/** Turns nodes into values with their places. It resolves anchors and merge keys on the way. */
class YamlReader {
  private readonly anchors = new Map<string, { placed: Placed; size: number }>();
  private size = 0;
  private aliased = 0;

  constructor(
    private readonly at: (start: number, end: number) => Place,
    private readonly report: Report,
  ) {}

  read(node: ParsedNode, depth: number): Placed {
    const place = this.at(node.range[0], node.range[1]);
    if (depth > MAX_DEPTH) this.report.fatal(place, ...TOO_DEEP);
    if (isAlias(node)) return this.readAlias(node.source, place);
    const before = this.size++;
    let placed: Placed;
    if (isMap(node)) {
      placed = this.readMap(node, place, depth);
    } else if (isSeq(node)) {
      const items = node.items.map((item) => this.read(item, depth + 1));
      placed = placedList(items, place);
    } else {
      // Tags and YAML 1.1 make dates and binary data too. As plain data, those stay text.
      const isText = typeof node.value === 'symbol' || node.value instanceof Object;
      const value = isText ? node.source : node.value;
      const isVariable = typeof value === 'string' && hasVariables(value);
      placed = { value: isVariable ? env(value) : value, place };
    }
    if (node.anchor) this.anchors.set(node.anchor, { placed, size: this.size - before });
    return placed;
  }

  private readAlias(name: string, place: Place): Placed {
    const anchor = this.anchors.get(name);
    if (!anchor) {
      const fix = suggest(name, [...this.anchors.keys()], 'Define it first, or quote this text.');
      this.report.fatal(place, `No anchor &${name} is complete before this alias.`, fix);
    }
    this.size += anchor.size;
    this.aliased += anchor.size;
    if (this.aliased > MAX_ALIASED) {
      const cause = `The aliases up to here expand to more than ${MAX_ALIASED} values.`;
      this.report.fatal(place, cause, 'Use fewer aliases inside anchors.');
    }
    return anchor.placed;
  }

  private readMap(node: YAMLMap.Parsed, place: Place, depth: number): Placed {
    const parts = new Map<string, Placed>();
    const written = new Map<string, Place>();
    for (const pair of node.items) {
      const key = this.read(pair.key, depth + 1);
      const name = isScalar(pair.key) ? pair.key.source : String(key.value);
      const part = pair.value ? this.read(pair.value, depth + 1) : { ...key, value: null };
      const earlier = written.get(name);
      if (key.parts) {
        this.report.error(key.place, 'A key must be text.', 'Quote it.');
      } else if (name === '<<') {
        this.merge(part, parts);
      } else if (earlier) {
        const cause = `The key ${name} is given twice, first at ${this.report.where(earlier)}.`;
        this.report.error(key.place, cause, 'Keep one of them.');
      } else {
        written.set(name, key.place);
        parts.set(name, { ...part, key: key.place });
      }
    }
    return placedObject(parts, place);
  }

  private merge(merged: Placed, into: Map<string, Placed>): void {
    for (const source of Array.isArray(merged.value) ? merged.parts!.values() : [merged]) {
      if (!isPlainObject(source.value)) {
        this.report.error(source.place, 'Only keys and values can be merged.', 'Merge a mapping.');
        continue;
      }
      for (const [name, part] of source.parts!) if (!into.has(name)) into.set(name, part);
    }
  }
}
