import { ts } from 'ts-morph';
import type { Running } from '../declarations/running.js';
import { hasStoredMembers } from '../declarations/settle.js';
import type { Sources } from '../project/sources.js';
import { ShapeReader } from '../shapes/index.js';

export interface UnsavableField {
  readonly node: ts.Declaration;
  /** Such as "the field socket is a Socket". */
  readonly reason: string;
}

/**
 * The fields that saving would lose. A class with `onWake` restores its own state, but a stored
 * member's fields are saved unless it has `onHibernate` too.
 */
export function findUnsavableFields(running: Running, sources: Sources): UnsavableField[] {
  const { class: worker } = running;
  if (worker.method('onWake') && (worker.method('onHibernate') || !hasStoredMembers(running))) {
    return [];
  }
  const { checker, program } = sources;
  const reader = new ShapeReader(checker, program, sources);
  return worker.type.getProperties().flatMap((member) => {
    const node = member.valueDeclaration;
    if (!node || !isField(node) || sources.isBuiltIn(node)) return [];
    const name = ts.getNameOfDeclaration(node)?.getText() ?? member.name;
    const hidden = whyHidden(node, member);
    if (hidden) return [{ node, reason: `the field ${name} ${hidden}` }];
    // No call would be refused for a field, so what it may hold counts as much as what it must.
    const [problem] = reader.problems(checker.getTypeOfSymbol(member), 'all');
    return problem
      ? [{ node, reason: `the field ${name}${problem.path} is ${problem.reason}` }]
      : [];
  });
}

function isField(node: ts.Declaration): boolean {
  // The last is `this.name = ...` in a JavaScript constructor.
  return ts.isPropertyDeclaration(node) || ts.isParameter(node) || ts.isBinaryExpression(node);
}

/** Saving reads an instance's own properties by name. */
function whyHidden(node: ts.Declaration, member: ts.Symbol): string | undefined {
  if (member.name.startsWith('#')) return 'is #private';
  if (ts.isAutoAccessorPropertyDeclaration(node)) return 'is an accessor, whose value is #private';
  return String(member.escapedName).startsWith('__@') ? 'has a symbol for a name' : undefined;
}
