import type { SectionNames, Tree, TreeDeclaration } from '../app/definition.js';
import { lateConflicts } from '../app/late-conflicts.js';
import { JobStream } from '../clients/stream.js';
import { allHosts } from '../hosts/all-hosts.js';
import { NestedCalls, waitsOf, waitsOfHook } from '../pool/nested-calls.js';
import { relay } from './relay.js';
import { remoteClient } from './remote-client.js';

/** All that serves calls from workers. Generated code names it only if there can be such calls. */
export const nesting = { NestedCalls, waitsOf, waitsOfHook, relay, remoteClient };

export type Nesting = typeof nesting;

/** For code that release 0.1.0 generated, which names none of the parts that it needs. */
export function defineTree<Clients, Names extends SectionNames = SectionNames>(
  tree: Omit<TreeDeclaration, 'hosts'>,
): Tree<Clients, Names> {
  return { ...tree, hosts: allHosts, nesting, conflicts: lateConflicts, streams: JobStream };
}
