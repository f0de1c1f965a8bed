import type { OptionProblem, OptionValues } from '../options/check.js';
import { findConflicts } from '../options/conflicts.js';
import { fullName } from '../pool/plan.js';
import type { Child } from './child.js';

/** Checks what the build could not: a declaration's `options` with its overrides and variables. */
export function lateConflicts(
  child: Child,
  overrides: OptionValues,
  options: OptionValues,
): OptionProblem[] {
  const { kind, methods, unsavable } = child.definition;
  // `isolation: inline` is how tests run a threaded declaration, heap limits and all.
  const isMovedInline = overrides.isolation === 'inline' && !child.isDeclaredInline;
  const problems = findConflicts(
    kind,
    isMovedInline ? { ...options, isolation: 'process' } : options,
  );
  const choices = [...new Set(methods.flatMap((method) => [method.name, fullName(method)]))];
  for (const job of Object.keys(overrides.jobs ?? {})) {
    if (choices.includes(job)) continue;
    problems.push({ path: ['jobs', job], at: 'key', message: 'is not a method', choices });
  }
  if (overrides.endpoints && !child.definition.options.endpoints) {
    const message = 'can only be overridden. Declare it on the pool, and run poolgen build';
    problems.push({ path: ['endpoints'], at: 'key', message });
  }
  if (options.distributed === true && !child.definition.isDistributable) {
    const message =
      'needs a client that was built for it. Declare distributed: true, or a variable such as ' +
      '${DISTRIBUTED:-false}, and run poolgen build';
    problems.push({ path: ['distributed'], at: 'key', message });
  }
  if (unsavable && Number.isFinite(options.hibernateAfter)) {
    const message = `would lose state: ${unsavable}. Add onHibernate and onWake`;
    problems.push({ path: ['hibernateAfter'], at: 'key', message });
  }
  return problems;
}
