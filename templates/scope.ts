import type { AppModel, ExportName, TypeText } from './model.js';
import { takeUnique } from './names.js';
import { fileText, isIdentifier, list, quote } from './text.js';

/** Each file imports this, and the entries beneath it, from the package that the project runs on. */
export const RUNTIME = 'poolgen/runtime';

/** Keywords, and the globals that generated code or a compiler's output relies on. */
const RESERVED = `arguments await break case catch class const continue debugger default delete do
  else enum eval export extends false finally for function if implements import in instanceof
  interface let new null package private protected public return static super switch this throw
  true try typeof var void while with yield undefined Infinity NaN exports module require
  __filename __dirname globalThis Object Promise Reflect AsyncIterable PromiseSettledResult`.split(
  /\s+/,
);

interface Binding {
  readonly local: string;
  typeOnly: boolean;
}

/** The names of one generated file. It writes the imports, and lets no two names clash. */
export class Scope {
  private readonly taken = new Set(RESERVED);
  private readonly imports = new Map<string, Map<string, Binding>>();
  private readonly copies = new Map<number, string>();

  constructor(private readonly model: Pick<AppModel, 'runtime'>) {}

  /** Keeps imports from hiding the globals and type parameters that these types mention. */
  reserve(types: readonly TypeText[]): void {
    for (const part of types.flat()) {
      if (typeof part !== 'string') continue;
      for (const word of part.match(/[\p{ID_Continue}$]+/gu) ?? []) this.taken.add(word);
    }
  }

  declare(wanted: string): string {
    return takeUnique(wanted, this.taken);
  }

  value(target: ExportName): string {
    const binding = this.bind(target);
    binding.typeOnly = false;
    return binding.local;
  }

  type(target: ExportName): string {
    return this.bind(target).local;
  }

  /** From the core, which is all that an app of pools loads. */
  runtimeValue(name: string): string {
    return this.value({ module: `${RUNTIME}/core`, name });
  }

  runtimeType(name: string): string {
    return this.type({ module: RUNTIME, name });
  }

  print(type: TypeText): string {
    return type
      .map((part) => {
        if (typeof part === 'string') return part;
        if ('module' in part) return this.type(part);
        if (!this.copies.has(part.copy)) this.copies.set(part.copy, this.declare(part.name));
        return this.copies.get(part.copy);
      })
      .join('');
  }

  /** The whole file: the header, the imports that were asked for, and these sections. */
  finish(...sections: string[]): string {
    const rank = (module: string): number => ['../', './'].findIndex((s) => module.startsWith(s));
    const modules = [...this.imports].sort(([a], [b]) => rank(a) - rank(b) || (a < b ? -1 : 1));
    const imports = modules.map(([module, bindings]) => renderImport(module, bindings));
    return fileText([imports.join('\n'), ...sections]);
  }

  private bind({ module: given, name, alias }: ExportName): Binding {
    const module = given.replace(/^poolgen(?=\/runtime)/, this.model.runtime);
    const bindings = this.imports.get(module) ?? new Map<string, Binding>();
    const binding = bindings.get(name) ?? { local: this.declare(alias ?? name), typeOnly: true };
    this.imports.set(module, bindings.set(name, binding));
    return binding;
  }
}

function renderImport(module: string, bindings: ReadonlyMap<string, Binding>): string {
  const whole = bindings.get('*');
  if (whole) {
    const line = `import ${whole.typeOnly ? 'type ' : ''}* as ${whole.local} from ${quote(module)};`;
    const named = new Map([...bindings].filter(([name]) => name !== '*'));
    return named.size > 0 ? `${line}\n${renderImport(module, named)}` : line;
  }
  const allTypes = [...bindings.values()].every((binding) => binding.typeOnly);
  const items = [...bindings]
    .sort(([a, one], [b, other]) => +one.typeOnly - +other.typeOnly || (a < b ? -1 : 1))
    .map(([name, { local, typeOnly }]) => {
      const item = local === name ? name : `${isIdentifier(name) ? name : quote(name)} as ${local}`;
      return typeOnly && !allTypes ? `type ${item}` : item;
    });
  return list(allTypes ? 'import type {' : 'import {', items, `} from ${quote(module)};`);
}
