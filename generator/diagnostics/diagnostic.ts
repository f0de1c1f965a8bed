/** One mistake in what the user wrote. */
export interface Diagnostic {
  /** Relative to the working folder, with forward slashes. */
  readonly file: string;
  /** Counts from 1, as `column` does. */
  readonly line: number;
  readonly column: number;
  /** The text of that line, and how many of its characters are at fault. */
  readonly source: string;
  readonly length: number;
  readonly cause: string;
  readonly fix: string;
}

/** How each part of a diagnostic is coloured. */
export type Palette = Record<'bold' | 'dim' | 'red' | 'yellow' | 'cyan', (text: string) => string>;

const PLAIN: Palette = { bold: String, dim: String, red: String, yellow: String, cyan: String };
const EXCERPT = 160;

/** The build failed, and left the old output as it was. */
export class BuildError extends Error {
  override readonly name = 'BuildError';

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(formatDiagnostics(diagnostics));
  }
}

export function formatDiagnostics(diagnostics: readonly Diagnostic[], palette = PLAIN): string {
  const total = `Found ${diagnostics.length} ${diagnostics.length === 1 ? 'error' : 'errors'}.`;
  return [...diagnostics.map((each) => formatDiagnostic(each, 'error', palette)), total].join(
    '\n\n',
  );
}

export function formatWarning(warning: Diagnostic, palette = PLAIN): string {
  return formatDiagnostic(warning, 'warning', palette);
}

function formatDiagnostic(
  diagnostic: Diagnostic,
  severity: 'error' | 'warning',
  { bold, dim, red, yellow, cyan }: Palette,
): string {
  const alarm = severity === 'error' ? red : yellow;
  const { file, line, column, source, length, cause, fix } = diagnostic;
  const lines = [`${bold(`${file}:${line}:${column}`)}: ${alarm(severity)}: ${cause}`];
  if (source.trim()) {
    const from = column > EXCERPT ? column - EXCERPT / 2 : 0;
    const excerpt = source.slice(from, from + EXCERPT);
    const before = excerpt.slice(0, column - 1 - from).replace(/[^\t]/g, ' ');
    const marks = '^'.repeat(Math.max(1, Math.min(length, excerpt.length - before.length)));
    const gutter = ' '.repeat(String(line).length);
    lines.push(
      `  ${dim(`${line} |`)} ${excerpt}`,
      `  ${dim(`${gutter} |`)} ${before}${alarm(marks)}`,
    );
  }
  return [...lines, `  ${cyan('fix')}: ${fix}`].join('\n');
}
