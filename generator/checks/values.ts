import { ts } from 'ts-morph';
import { placeOfName, type Place } from '../diagnostics/place.js';
import type { Sources } from '../project/sources.js';
import { ShapeReader } from '../shapes/index.js';
import { isDefineValue, valueExportsOf, type ValueExport } from '../shapes/value-exports.js';

/** Checks the modules that the config lists under `values`. */
export function checkValues(sources: Sources): void {
  const { valueModules, report } = sources;
  const byName = new Map<string, { symbol: ts.Symbol; file: ts.SourceFile }>();
  for (const [file, listed] of valueModules) {
    const exported = valueExportsOf(file, sources);
    const unexported = findUnexported(file, exported, sources);
    for (const node of unexported) {
      const cause = 'The result of defineValue is not exported, so it has no name to go by.';
      report.error(placeOfName(node), cause, 'Write export const name = defineValue(...).');
    }
    if (exported.length + unexported.length === 0) {
      report.error(
        listed,
        `${report.nameOf(file.fileName)} is listed under values, and exports no defineValue().`,
        'Write export const name = defineValue(Class, { encode, decode }) there.',
      );
    }
    for (const each of exported) {
      const { name, symbol } = each;
      const declaration = symbol.valueDeclaration;
      const place = declaration ? placeOfName(declaration) : listed;
      const first = byName.get(name) ?? { symbol, file };
      byName.set(name, first);
      if (first.symbol !== symbol) {
        report.error(
          place,
          `${report.nameOf(first.file.fileName)} also exports a value named ${name}.`,
          'Rename one of the two. Instances are stored under that name.',
        );
      }
      checkData(each, place, sources);
    }
  }
}

function checkData({ name, instance, data }: ValueExport, place: Place, sources: Sources): void {
  const { checker, program, report } = sources;
  const subject = `What ${name} encodes to`;
  if (data === instance && !(data.flags & ts.TypeFlags.Any)) {
    return report.error(
      place,
      `${subject} is an instance of its own class.`,
      'Return plain data from encode.',
    );
  }
  for (const { path, reason } of new ShapeReader(checker, program, sources).problems(
    data,
    'required',
  )) {
    const cause = `${subject} cannot be sent: data${path} is ${reason}.`;
    report.error(place, cause, 'Return plain data from encode, at once and not in a promise.');
  }
}

/** The statements and variables at the top of a module that hold a definition and keep it there. */
function findUnexported(file: ts.SourceFile, exported: ValueExport[], sources: Sources): ts.Node[] {
  const types = new Set(exported.map(({ symbol }) => sources.checker.getTypeOfSymbol(symbol)));
  return file.statements.flatMap((statement): ts.Node[] => {
    if (ts.isExpressionStatement(statement))
      return isDefineValue(statement.expression, sources) ? [statement] : [];
    if (!ts.isVariableStatement(statement)) return [];
    return statement.declarationList.declarations.filter(
      ({ name, initializer }) =>
        isDefineValue(initializer, sources) && !types.has(sources.checker.getTypeAtLocation(name)),
    );
  });
}
