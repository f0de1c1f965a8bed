import type { Sources } from '../project/sources.js';

export function checkValues({ valueModules, report, checker }: Sources): void {
  for (const [file, place] of valueModules) {
    if (checker.getSymbolAtLocation(file)) continue;
    const cause = `${report.nameOf(file.fileName)} exports nothing.`;
    report.error(place, cause, 'Export defineValue(Class, { encode, decode }) from it.');
  }
}
