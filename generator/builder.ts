import { realpathSync } from 'node:fs';
import { renderHostBundle } from '../templates/entries.js';
import { BUNDLE_FILE, renderFiles } from '../templates/index.js';
import { checkRuntimeVersion } from './checks/runtime-version.js';
import { findConfig, readConfig, type Config } from './config/config.js';
import { Report } from './diagnostics/report.js';
import { OutFolder } from './output/folder.js';
import { toJavaScript } from './output/javascript.js';
import { Compiler } from './project/compiler.js';
import { absolutePath } from './project/paths.js';
import { readTsProject, type TsProject } from './project/tsconfig.js';
import { AppReader, type AppReading } from './reader.js';
import { RECORD_FILE, renderRecord } from './stale/record.js';
import type { BuildOptions, BuildResult } from './api.js';

interface Reading extends AppReading {
  readonly config: Config;
  readonly project: TsProject;
  readonly out: OutFolder;
  readonly report: Report;
}

/** Builds one project. Each build after the first reuses what has not changed. */
export class Builder {
  readonly compiler = new Compiler();
  readonly cwd: string;
  private configFiles: readonly string[] = [];

  constructor(private readonly options: BuildOptions) {
    // The compiler follows links in imports, so paths compare equal only if this one is real too.
    this.cwd = absolutePath(realpathSync(options.cwd ?? '.'));
  }

  /** Throws a `BuildError` with every mistake in the declarations. */
  async read(): Promise<Reading> {
    const report = new Report(this.cwd);
    const config = await readConfig(
      this.cwd,
      findConfig(this.cwd, this.options.config, report),
      report,
    );
    const project = readTsProject(config, report);
    this.configFiles = project.configFiles;
    const out = new OutFolder(config.out, report);
    const reading = new AppReader(this.compiler, config, project, out, report).read();
    if (reading.model.runtime !== 'poolgen') checkRuntimeVersion(config.out, report);
    report.throwIfFailed();
    return { ...reading, config, project, out, report };
  }

  /** The sources and tsconfigs that builds have read so far, apart from installed packages. */
  inputs(): string[] {
    const files = [...this.configFiles, ...this.compiler.parsedFiles()];
    return files.filter((file) => !file.includes('/node_modules/'));
  }

  async build(): Promise<BuildResult> {
    const { config, project, out, model, record, report } = await this.read();
    let files = renderFiles(model);
    let externals: BuildResult['externals'] = [];
    if (model.bundle) {
      const { bundleWorkers } = await import('./output/bundle.js');
      const bundled = await bundleWorkers(files, config, project.tsconfig, this.compiler, report);
      files.set(BUNDLE_FILE, renderHostBundle(bundled.source));
      externals = bundled.packages;
    }
    if (config.emit === 'js') files = toJavaScript(files, model);
    files.set(RECORD_FILE, renderRecord(record));
    const changes = out.changesFor(files);
    report.throwIfFailed();
    if (this.options.check) out.reportStale(changes);
    else out.apply(changes);
    report.throwIfFailed();
    return {
      out: out.path,
      declarations: model.declarations.map(({ kind, name }) => ({ kind, name })),
      files: [...files.keys()].sort(),
      written: [...changes.write.keys()].sort(),
      removed: changes.remove,
      warnings: report.warnings,
      externals,
    };
  }
}
