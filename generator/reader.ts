import type { ts } from 'ts-morph';
import { INDEX_FILE, renderFiles, type Files } from '../templates/index.js';
import type { AppModel } from '../templates/model.js';
import { checkDeclarations } from './checks/index.js';
import { checkToolchain } from './checks/toolchain.js';
import type { Config } from './config/config.js';
import { collectDeclarations } from './declarations/collect.js';
import { resolveAppFunctions } from './declarations/functions.js';
import { Markers } from './declarations/markers.js';
import { resolveListed, resolveModule } from './declarations/references.js';
import { resolveDeclarations, type Declaration } from './declarations/running.js';
import type { Report } from './diagnostics/report.js';
import { describeApp } from './model.js';
import type { OutFolder } from './output/folder.js';
import type { Compiler } from './project/compiler.js';
import { findGeneratedImporters, type GeneratedImporters } from './project/import-graph.js';
import { Sources } from './project/sources.js';
import { Specifiers } from './project/specifiers.js';
import type { TsProject } from './project/tsconfig.js';
import { recordSources } from './stale/collect.js';
import type { SourceRecord } from './stale/record.js';

/** Lets an import of the index resolve before anything is known of its exports. */
const STUB: Files = new Map([[INDEX_FILE, 'export {};']]);

export interface AppReading {
  readonly model: AppModel;
  readonly record: SourceRecord;
}

/** One reading of one program. */
interface Pass {
  readonly sources: Sources;
  readonly markers: Markers;
  readonly declarations: readonly Declaration[];
  /** Modules, and the names of packages. */
  readonly errors: readonly (ts.SourceFile | string)[];
  readonly importers: GeneratedImporters;
}

/**
 * Reads a project into the model. It never looks at earlier output, so the first build and every
 * later one give the same bytes. Workers that import generated code see a draft of it in memory.
 */
export class AppReader {
  private readonly hidden: ReadonlySet<string>;
  private readonly roots: Set<string>;

  constructor(
    private readonly compiler: Compiler,
    private readonly config: Config,
    private readonly project: TsProject,
    out: OutFolder,
    private readonly report: Report,
  ) {
    this.hidden = new Set(
      [...out.owned.keys(), ...out.compiled].map((name) => `${out.path}/${name}`),
    );
    this.roots = new Set(project.files.filter((file) => !this.hidden.has(file)));
  }

  read(): AppReading {
    let pass = this.pass(STUB);
    if (dependsOnOutput(pass)) pass = this.pass(renderFiles(this.describe(pass, true)));
    checkDeclarations(pass.declarations, pass.markers, pass.sources);
    checkToolchain(this.config, this.project, pass.declarations, pass.markers, pass.sources);
    const model = this.describe(pass, false);
    this.report.adopt(pass.sources.report);
    const record = recordSources(this.config, pass.declarations, pass.markers, pass.sources);
    return { model, record };
  }

  private pass(generated: Files): Pass {
    const { config, project } = this;
    const files = new Map([...generated].map(([name, text]) => [`${config.out}/${name}`, text]));
    const overlay = { folder: config.out, files, hidden: this.hidden };
    const program = this.compiler.load([...this.roots].sort(), project.options, overlay);
    const sources = new Sources(program, new Set(files.keys()), this.report.fork());
    const markers = new Markers(sources);
    const declared = collectDeclarations(config, markers, sources);
    const declarations = resolveDeclarations(declared, config, markers, sources);
    const errors = config.errors.flatMap((each) => resolveListed(each, config.out, sources) ?? []);
    resolveAppFunctions(config, sources);
    for (const { path, place } of config.values) {
      const file = resolveModule(path, place, sources);
      if (file) sources.valueModules.set(file, place);
    }

    // Declarations may name modules that the tsconfig leaves out.
    const missing = [...sources.wanted].filter((file) => !this.roots.has(file));
    for (const file of missing) this.roots.add(file);
    if (missing.length > 0) return this.pass(generated);
    return { sources, markers, declarations, errors, importers: findGeneratedImporters(sources) };
  }

  private describe({ sources, declarations, errors, importers }: Pass, draft: boolean): AppModel {
    const specifiers = new Specifiers(this.config, this.project, sources);
    const context = { sources, specifiers, clientUsers: importers.atRunTime, draft };
    return describeApp(this.config, this.project, declarations, errors, context);
  }
}

function dependsOnOutput({ declarations, importers }: Pass): boolean {
  return declarations
    .flatMap(({ worker, functions }) => [...(worker ? [worker] : []), ...functions])
    .some(({ file }) => importers.atBuildTime.has(file));
}
