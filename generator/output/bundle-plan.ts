import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Place } from '../diagnostics/place.js';
import type { Report } from '../diagnostics/report.js';
import { packageAround, packageNameOf } from '../project/packages.js';
import { isFile } from '../project/paths.js';
import { doubtAbout, GRADES, needOf, type Need } from './bundle-needs.js';
import { installedFolder, packageOf } from './bundle-packages.js';
import type { BundleJob } from './bundle-run.js';
import type { Import, SurveyedFile } from './bundle-survey.js';

/** A package that workers load from the disk. */
export interface External {
  readonly name: string;
  /** Follows the name. */
  readonly reason: string;
  /**
   * Whether a copy is embedded all the same, for where it is not installed. A program may never
   * touch the part that needs files, and then runs as one file.
   */
  readonly spare: 'none' | 'silent' | 'with-warning';
}

const SPARES = {
  unbundlable: 'none',
  native: 'with-warning',
  files: 'with-warning',
  optional: 'silent',
} as const;

const POOLGEN = /^poolgen(-runtime)?(\/|$)/;

/** Decides which imports lead out of the bundle, and reports what cannot be decided. */
export class Planner {
  private readonly home: string;
  private readonly listed: ReadonlySet<unknown>;
  private readonly included: ReadonlySet<unknown>;
  /** The project's code: what is reached through no package's name, and linked TypeScript. */
  private readonly own = new Set<SurveyedFile>();
  /** The project's imports of each package, by its name. */
  private readonly direct = new Map<string, Import[]>();
  private readonly needs = new Map<string, Need | undefined>();
  private readonly packages = new Map<SurveyedFile, ReturnType<typeof packageOf>>();

  constructor(
    private readonly job: BundleJob,
    private readonly files: readonly SurveyedFile[],
    private readonly report: Report,
  ) {
    this.home = packageAround(job.out).folder ?? job.root;
    this.listed = new Set(job.external.map(({ path }) => path));
    this.included = new Set(job.include.map(({ path }) => path));
    for (const file of files) this.packages.set(file, packageOf(file.path));
    this.own.add(files.find(({ path }) => path === job.entry)!);
    for (const file of this.own) {
      for (const each of file.imports) {
        const name = packageNameOf(each.specifier);
        if (this.listed.has(name) || this.entersPackage(each, name)) {
          this.direct.set(name!, [...(this.direct.get(name!) ?? []), each]);
        } else if (each.target && !POOLGEN.test(each.specifier)) this.own.add(each.target);
      }
    }
  }

  plan(): Map<Import, External> {
    this.checkLists();
    for (const file of this.own) this.warnAboutOwn(file);
    const plan = new Map<Import, External>();
    for (const [name, imports] of this.direct) {
      const external = this.listed.has(name) ? listedAs(name) : this.judge(name, imports);
      if (!external) continue;
      for (const each of imports) {
        if (this.isSameAtHome(name, each)) plan.set(each, external);
        else this.reportUnreachable(external, each);
      }
    }
    // A package that stays embedded may import one that is listed.
    const embedded = new Set(this.own);
    for (const file of embedded) {
      for (const each of file.imports) {
        const name = packageNameOf(each.specifier);
        if (!each.target && this.listed.has(name)) plan.set(each, listedAs(name!));
        else if (each.target && plan.get(each)?.spare !== 'none') embedded.add(each.target);
      }
    }
    return plan;
  }

  private entersPackage(
    { importer, specifier, target }: Import,
    name: string | undefined,
  ): boolean {
    if (!name || !target || POOLGEN.test(specifier) || /\.[cm]?tsx?$/.test(target.path))
      return false;
    const folder = installedFolder(name, dirname(importer));
    if (!folder || folder === this.home || !target.path.startsWith(`${folder}/`)) return false;
    // A linked package that imports this project's clients is a part of it.
    return ![...reachedFrom([target])].some(({ path }) => dirname(path) === this.job.out);
  }

  /** By the greatest need of the package and of all that it leads to: pnpm resolves no others. */
  private judge(name: string, imports: readonly Import[]): External | undefined {
    if (this.included.has(name)) return undefined;
    const reached = [...reachedFrom(imports.map(({ target }) => target!))];
    const itself = this.packages.get(imports[0]!.target!)?.folder;
    const found = reached.flatMap((file): Need[] => {
      const owner = this.packages.get(file);
      if (!owner || this.included.has(owner.name)) return [];
      const needs = [...this.listedBeyondHome(file), this.needIn(owner.folder) ?? []].flat();
      if (owner.folder === itself) return needs;
      return needs.map(({ grade, reason }) => ({
        // It may use the other package only if that works, or only on demand.
        grade: grade === 'native' ? 'optional' : grade,
        reason: `imports ${owner.name}, which ${reason}`,
      }));
    });
    const [need] = found.sort((a, b) => GRADES.indexOf(a.grade) - GRADES.indexOf(b.grade));
    if (need === undefined) return undefined;
    const { grade, reason } = need;
    if (grade !== 'unknown') return { name, reason, spare: SPARES[grade] };
    this.report.warning(
      this.placeOfImport(imports[0]!),
      `${name} ${reason}, which may fail in a bundle.`,
      `List ${name} under bundle.external and install it beside the app, or under bundle.include if it works embedded.`,
    );
    return undefined;
  }

  private needIn(folder: string): Need | undefined {
    if (!this.needs.has(folder)) {
      const files = this.files.filter((file) => this.packages.get(file)?.folder === folder);
      this.needs.set(folder, needOf(folder, files));
    }
    return this.needs.get(folder);
  }

  /** A listed package that the project does not depend on can be found only from its importer. */
  private listedBeyondHome({ imports }: SurveyedFile): Need[] {
    return imports.flatMap((each) => {
      const name = packageNameOf(each.specifier)!;
      if (each.target || !this.listed.has(name)) return [];
      if ((this.direct.has(name) || this.declares(name)) && this.isSameAtHome(name, each))
        return [];
      return { grade: 'unbundlable', reason: `imports ${name}, which is under bundle.external` };
    });
  }

  private declares(name: string): boolean {
    return Object.entries(packageAround(this.home)).some(
      ([key, names]) => /dependencies$/i.test(key) && Object.hasOwn(Object(names) as object, name),
    );
  }

  private isSameAtHome(name: string, { importer }: Import): boolean {
    const atHome = installedFolder(name, this.home);
    return atHome === (installedFolder(name, dirname(importer)) ?? atHome);
  }

  private checkLists(): void {
    const importers = this.files.flatMap(({ imports }) => imports);
    for (const { path: name, place } of [...this.job.external, ...this.job.include]) {
      if (packageNameOf(name) !== name) {
        const fix = 'Write one name for each package, such as sharp or @aws-sdk/client-s3.';
        this.report.error(place, `${name} is not the name of a package.`, fix);
      } else if (this.listed.has(name) && this.included.has(name)) {
        const cause = `${name} is under both bundle.external and bundle.include.`;
        this.report.error(place, cause, 'Keep one of them.');
      } else if (this.listed.has(name)) {
        const users = importers.filter(({ specifier }) => packageNameOf(specifier) === name);
        const folders = [this.home, ...users.map(({ importer }) => dirname(importer))];
        if (folders.some((folder) => installedFolder(name, folder))) continue;
        const cause = `${name} is under bundle.external, and is not installed.`;
        this.report.error(place, cause, 'Install it, or take it off the list.');
      }
    }
  }

  private reportUnreachable({ name, reason, spare }: External, from: Import): void {
    this.report[spare === 'none' ? 'error' : 'warning'](
      this.placeOfImport(from),
      `${name} ${reason}, and the project that declares the workers does not have this version of it.`,
      `Add ${name} to that project's dependencies, which is where bundle.external looks.`,
    );
  }

  private warnAboutOwn(file: SurveyedFile): void {
    const doubt = dirname(file.path) === this.job.out ? undefined : doubtAbout(file);
    if (!doubt) return;
    this.report.warning(
      this.placeIn(file.path, (text) => doubt.sign.exec(text)),
      `This module ${doubt.reason}. In a bundle, it runs from the folder of the app's main file.`,
      'Deploy what it loads there, or move it into a package that is listed under bundle.external.',
    );
  }

  private placeOfImport({ importer, specifier }: Import): Place {
    const escaped = specifier.replace(/\W/g, '\\$&');
    return this.placeIn(importer, (text) => new RegExp(`(['"])${escaped}\\1`).exec(text));
  }

  private placeIn(file: string, find: (text: string) => RegExpExecArray | null): Place {
    if (dirname(file) === this.job.out || !isFile(file)) return this.job.place;
    const text = readFileSync(file, 'utf8');
    const match = find(text);
    const start = match?.index ?? 0;
    return { file, text, start, end: start + (match?.[0].length ?? 0) };
  }
}

function listedAs(name: string): External {
  return { name, reason: 'is under bundle.external', spare: 'none' };
}

/** These files and all that they import, apart from poolgen's own runtime. */
function reachedFrom(files: readonly SurveyedFile[]): Set<SurveyedFile> {
  const reached = new Set(files);
  for (const { imports } of reached) {
    for (const { specifier, target } of imports) {
      if (target && !POOLGEN.test(specifier)) reached.add(target);
    }
  }
  return reached;
}
