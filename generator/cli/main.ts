#!/usr/bin/env node
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { isFile } from '../project/paths.js';
import { printFailure, printResult } from './terminal.js';

const FAILED = 1;
const BAD_USAGE = 2;

// Each command imports its own code, so that --help does not wait for the compiler to load.

function configOption(): Option {
  const description = 'the config file (default: poolgen.yaml or poolgen.yml, if there is one)';
  return new Option('-c, --config <file>', description).argParser((file) => {
    if (!isFile(file)) throw new InvalidArgumentError('There is no such file.');
    return file;
  });
}

const program = new Command('poolgen')
  .description('Generates typed, supervised clients from decorators and poolgen.yaml.')
  .addHelpText('after', '\nExit status: 0 fine, 1 bad declarations or stale output, 2 bad usage.')
  .showHelpAfterError('Run "poolgen --help" for usage.')
  .exitOverride();

program
  .command('build')
  .description('generate the clients')
  .addOption(configOption())
  .option('--check', 'write nothing, and fail if the output is not current')
  .action(async (options: { config?: string; check?: boolean }) => {
    const { build } = await import('../index.js');
    printResult(await build(options), performance.now());
  });

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
  } else {
    printFailure(error);
    process.exitCode = FAILED;
  }
});
