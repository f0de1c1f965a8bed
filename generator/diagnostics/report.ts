import { relativePath } from '../project/paths.js';
import { hideCredentials } from './credentials.js';
import { BuildError, type Diagnostic } from './diagnostic.js';
import { lineAndColumn, type Place } from './place.js';

/** Collects the mistakes of one run, so that the user sees them all at once. */
export class Report {
  // A class that several declarations run is read several times, but each mistake counts once.
  private readonly errors = new Map<string, Diagnostic>();
  private readonly doubts = new Map<string, Diagnostic>();

  constructor(private readonly cwd: string) {}

  error(place: Place, cause: string, fix: string): void {
    this.add(this.errors, place, cause, fix);
  }

  /** For what may fail at run time, and does not stop the build. */
  warning(place: Place, cause: string, fix: string): void {
    this.add(this.doubts, place, cause, fix);
  }

  get warnings(): Diagnostic[] {
    return inOrder(this.doubts);
  }

  /** For a mistake after which nothing more can be read. */
  fatal(place: Place, cause: string, fix: string): never {
    this.error(place, cause, fix);
    throw this.toError();
  }

  /** A copy for a reading that may be done again, and whose mistakes count only if it is not. */
  fork(): Report {
    const fork = new Report(this.cwd);
    fork.adopt(this);
    return fork;
  }

  adopt(other: Report): void {
    for (const [key, diagnostic] of other.errors) this.errors.set(key, diagnostic);
    for (const [key, diagnostic] of other.doubts) this.doubts.set(key, diagnostic);
  }

  throwIfFailed(): void {
    if (this.errors.size > 0) throw this.toError();
  }

  nameOf(file: string): string {
    return relativePath(this.cwd, file);
  }

  /** As `file:line:column`, for a message that points at a second place. */
  where(place: Place): string {
    const { line, column } = lineAndColumn(place);
    return `${this.nameOf(place.file)}:${line}:${column}`;
  }

  private toError(): BuildError {
    return new BuildError(inOrder(this.errors));
  }

  private add(found: Map<string, Diagnostic>, place: Place, cause: string, fix: string): void {
    const key = `${place.file}:${place.start}:${cause}`;
    if (found.has(key)) return;
    const { line, column } = lineAndColumn(place);
    const source = /.*/.exec(place.text.slice(place.start - column + 1))![0];
    found.set(key, {
      file: this.nameOf(place.file),
      line,
      column,
      source: hideCredentials(source),
      length: place.end - place.start,
      cause: hideCredentials(cause),
      fix,
    });
  }
}

function inOrder(found: ReadonlyMap<string, Diagnostic>): Diagnostic[] {
  return [...found.values()].sort((a, b) =>
    a.file === b.file ? a.line - b.line || a.column - b.column : a.file < b.file ? -1 : 1,
  );
}
