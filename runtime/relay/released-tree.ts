import { optionParts } from '../app/create-app.js';
import type { SectionNames, Tree, TreeDeclaration } from '../app/definition.js';
import { errorClasses } from '../app/error-classes.js';
import { JobStream } from '../clients/stream.js';
import { launchBundle } from '../hosts/launch-bundle.js';
import { launchFiles } from '../hosts/launch-files.js';
import { nesting } from './nesting.js';

/** For code that release 0.1.0 generated, which names none of the parts that it needs. */
export function defineTree<Clients, Names extends SectionNames = SectionNames>(
  tree: Omit<TreeDeclaration, 'hosts'>,
): Tree<Clients, Names> {
  const launch = 'source' in tree.entry ? launchBundle : launchFiles;
  return { ...tree, ...optionParts, launch, nesting, errorClasses, streams: JobStream };
}
