import { messageOf, PoolgenError } from '../base/errors.js';
import { isPlainObject, type OptionPath, type OptionValues } from './check.js';
import { EnvText, type VariableReader, type Variables } from './deferred.js';

const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

export function env(template: string): EnvText {
  EnvText.readAll = readAll;
  return new EnvText(template);
}

export function hasVariables(text: string): boolean {
  return text.search(VARIABLE) >= 0;
}

/** As in a shell, an empty variable takes the default. `$${NAME}` is the plain text `${NAME}`. */
function substitute(template: string, variables: Variables): string {
  return template.replace(
    VARIABLE,
    (whole: string, escape: string, name: string, fallback: string | undefined) => {
      if (escape) return whole.slice(1);
      const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
      if (fallback !== undefined) return value || fallback;
      if (value !== undefined) return value;
      throw new PoolgenError(
        'POOLGEN_BAD_CONFIG',
        `the environment variable ${name} is not set. Set it, or give a default: \${${name}:-value}`,
      );
    },
  );
}

const readAll: VariableReader = (whole, variables, report) => {
  const read = (value: unknown, path: OptionPath): unknown => {
    if (!holdsEnvText(value, new Set())) return value;
    if (Array.isArray(value)) return value.map((item, i) => read(item, [...path, i]));
    if (!(value instanceof EnvText)) {
      const entries = Object.entries(value as OptionValues);
      return Object.fromEntries(entries.map(([key, item]) => [key, read(item, [...path, key])]));
    }
    try {
      return substitute(value.template, variables);
    } catch (error) {
      return report(path, `cannot be read: ${messageOf(error)}`);
    }
  };
  return read(whole, []);
};

function holdsEnvText(value: unknown, seen: Set<unknown>): boolean {
  if (value instanceof EnvText) return true;
  if (seen.has(value) || !(Array.isArray(value) || isPlainObject(value))) return false;
  seen.add(value);
  return Object.values(value).some((item) => holdsEnvText(item, seen));
}
