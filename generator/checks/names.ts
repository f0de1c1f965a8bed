import { exportNameOf, INDEX_EXPORTS } from '../../templates/names.js';
import type { Declared } from '../declarations/collect.js';
import type { Report } from '../diagnostics/report.js';

export function checkNames(declarations: readonly Declared[], report: Report): void {
  const taken = new Map<string, Declared>();
  for (const declared of declarations) {
    const { name, kind, place } = declared;
    const exported = exportNameOf(name);
    const first = taken.get(exported);
    const fix = `Give this ${kind} another name.`;
    if (!name.trim()) {
      report.error(place, `The name of this ${kind} is empty.`, 'Give it a name.');
    } else if (INDEX_EXPORTS.includes(exported)) {
      report.error(place, `The generated index has its own export named ${exported}.`, fix);
    } else if (first) {
      const other = `the ${first.kind} at ${report.where(first.place)}`;
      const cause =
        first.name === name
          ? `The name ${name} is taken by ${other}.`
          : `${name} would be exported as ${exported}, as is ${other}.`;
      report.error(place, cause, fix);
    } else {
      taken.set(exported, declared);
    }
  }
}
