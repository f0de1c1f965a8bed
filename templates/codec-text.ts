import { quote, WIDTH } from './text.js';

export function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** A value as source text. */
export function literal(value: string | number | boolean | null): string {
  return typeof value === 'string' ? quote(value) : String(value);
}

/** `return a && b && c;` in a function's body, over several lines when it is long. */
export function returnAll(conditions: string[]): string[] {
  const line = `return ${conditions.join(' && ')};`;
  if (line.length + 2 <= WIDTH) return [line];
  const last = conditions.length - 1;
  return ['return (', ...indent(conditions.map((c, i) => (i < last ? `${c} &&` : c))), ');'];
}

/** An array literal in a function's body, over several lines when it is long. */
export function arrayLiteral(prefix: string, items: string[]): string[] {
  const line = `${prefix}[${items.join(', ')}];`;
  if (line.length + 2 <= WIDTH) return [line];
  return [`${prefix}[`, ...indent(items.map((item) => `${item},`)), '];'];
}
