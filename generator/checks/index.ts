import type { ts } from 'ts-morph';
import type { Markers } from '../declarations/markers.js';
import { byClient, isRunning, type Declaration, type Running } from '../declarations/running.js';
import { isPoolgenPackage } from '../project/packages.js';
import { importsOf, type Sources } from '../project/sources.js';
import { messageOfDiagnostic, placeOfDiagnostic } from '../project/tsconfig.js';
import { checkConstruction } from './construction.js';
import { checkHooks } from './hooks.js';
import { checkHub } from './hubs.js';
import { checkJobs, checkMethodMarkers } from './jobs.js';
import { checkKeys } from './keys.js';
import { checkNames } from './names.js';
import { checkConflicts, checkExcluded, checkJobNames, checkSavedState } from './options.js';
import { checkStages } from './pipelines.js';
import { checkSchedules } from './schedules.js';
import { checkSendable } from './sendable.js';
import { checkSource } from './source.js';
import { checkValues } from './values.js';

/** Reports what is wrong with declarations that could be read. */
export function checkDeclarations(
  declarations: readonly Declaration[],
  markers: Markers,
  sources: Sources,
): void {
  const { report } = sources;
  const all = declarations.filter(isRunning);
  checkSyntax(all, sources);
  checkValues(sources);
  const clients = byClient(declarations);
  checkNames(
    clients.map(([first]) => first),
    report,
  );
  for (const classes of clients) if (classes[0].inHub) checkHub(classes, report);
  checkMethodMarkers(all, markers, sources);
  for (const declaration of declarations) checkConflicts(declaration, report);

  const byClass = new Map<Running['class'], Running[]>();
  for (const each of all) byClass.set(each.class, [...(byClass.get(each.class) ?? []), each]);
  for (const [worker, siblings] of byClass) {
    checkHooks(worker, siblings, sources);
    for (const running of siblings) {
      checkConstruction(running, sources);
      checkExcluded(running, report);
      if (running.kind === 'pipeline') checkSource(running, siblings, sources);
      else checkJobs(running, siblings, sources);
      checkJobNames(running, report);
      checkKeys(running, siblings, sources);
      checkSavedState(running, sources);
      checkSendable(running, sources);
      if (running.kind === 'scheduler') checkSchedules(running, report);
    }
  }
  for (const each of declarations) {
    if (each.kind === 'pipeline') checkStages(each, declarations, sources);
  }
}

/** A file that does not parse may have been misread. Type errors are left to the user's compiler. */
function checkSyntax(all: readonly Running[], { own, program, report }: Sources): void {
  const files = new Set<ts.SourceFile>([
    ...all.map((running) => running.class.target.file),
    ...own.filter((file) => importsOf(file).some(({ text }) => isPoolgenPackage(text))),
  ]);
  for (const file of files) {
    const [first] = program.getSyntacticDiagnostics(file);
    if (first)
      report.error(placeOfDiagnostic(first)!, messageOfDiagnostic(first), 'Correct the syntax.');
  }
}
