#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { hideCredentials } from '../diagnostics/credentials.js';
import { absolutePath, isFile } from '../project/paths.js';
import type { GraphFormat } from './graph.js';
import type { MigrateOptions } from './migrate.js';
import { printFailure, printResult } from './terminal.js';

const FAILED = 1;
const BAD_USAGE = 2;

const EXAMPLES = `
Examples:
  poolgen init                    set up this folder
  poolgen build --watch           generate again after every change
  poolgen build --check           in CI, fail if generated code is stale
  poolgen graph --format mermaid  draw the supervisor tree

Exit status: 0 fine, 1 bad declarations or stale output, 2 bad usage.`;

function configOption(): Option {
  const description = 'the config file (default: poolgen.yaml or poolgen.yml, if there is one)';
  return new Option('-c, --config <file>', description).argParser((file) => {
    if (!isFile(file)) throw new InvalidArgumentError('There is no such file.');
    return file;
  });
}

const { version } = createRequire(import.meta.url)('../package.json') as { version: string };

const program = new Command('poolgen')
  .description('Generates typed, supervised clients from decorators and poolgen.yaml.')
  .version(version)
  .addHelpText('after', EXAMPLES)
  .showHelpAfterError('Run "poolgen --help" for usage.')
  // A mistyped option is echoed with its value, which may be a URL.
  .configureOutput({ outputError: (text, write) => write(hideCredentials(text)) })
  .exitOverride();

// Each command imports its own code, so that --help does not wait for the compiler to load.

program
  .command('init')
  .description('set up an empty or existing project, overwriting nothing')
  .action(async () => {
    const { init } = await import('./init.js');
    await init(absolutePath('.'));
  });

program
  .command('build')
  .description('generate the clients')
  .addOption(configOption())
  .option('-w, --watch', 'build again after every change')
  .addOption(
    new Option('--check', 'write nothing, and fail if the output is stale').conflicts('watch'),
  )
  .action(async (options: { config?: string; watch?: boolean; check?: boolean }) => {
    if (options.watch) return (await import('./watch.js')).watch(options);
    const { build } = await import('../index.js');
    printResult(await build(options), performance.now());
  });

program
  .command('graph')
  .description('print the supervisor tree')
  .addOption(configOption())
  .addOption(
    new Option('-f, --format <format>', 'how to draw it')
      .choices(['text', 'mermaid'])
      .default('text'),
  )
  .addOption(new Option('--mermaid', 'short for --format mermaid').implies({ format: 'mermaid' }))
  .action(async (options: { config?: string; format: GraphFormat }) => {
    const { Builder } = await import('../builder.js');
    const { renderGraph } = await import('./graph.js');
    console.log(renderGraph((await new Builder(options).read()).model, options.format));
  });

program
  .command('migrate')
  .description("create or upgrade the engine's PostgreSQL schema")
  .addOption(configOption())
  .option('--url <url>', 'connect here, and not as the config says')
  .option('--schema <name>', 'the schema (default: engine.schema, or bullmq)')
  .option('--grant <role...>', 'let these roles use the schema')
  .action(async (options: MigrateOptions) => (await import('./migrate.js')).migrate(options));

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
  } else {
    printFailure(error);
    process.exitCode = FAILED;
  }
});
