/** The modules listed under `values`, by their paths from the config's folder. */
export type ValueModules = Readonly<Record<string, object>>;

export function registerValues(modules: ValueModules): ValueModules {
  return modules;
}
