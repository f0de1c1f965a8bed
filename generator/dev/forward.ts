/** Parts of a client that are clients themselves, and that a module may keep. */
const VIEWS: readonly PropertyKey[] = ['$cast', '$map', '$all'];
const VIEW_MAKERS: readonly PropertyKey[] = ['$with', '$worker'];
/** The same for a factory, whose plain names are not the user's. */
const FACTORY_VIEW_MAKERS: readonly PropertyKey[] = ['$with', 'of', 'for'];

type Method = (...args: unknown[]) => unknown;

export interface Changing {
  /** Differs once the app has been replaced. */
  readonly generation: unknown;
  beforeCall(): void;
}

/** A client that stands for whichever one `target` gives at the time of a call. */
export function forward(target: () => object, project: Changing, isFactory = false): object {
  /** What `find` gives for the present app. Where it gives nothing, the stopped app answers. */
  const follow = <T>(find: () => T | undefined): (() => T) => {
    let { generation } = project;
    let found = find()!;
    return () => {
      if (generation !== project.generation) found = find() ?? found;
      ({ generation } = project);
      return found;
    };
  };
  const methodAt = (key: PropertyKey): Method | undefined => {
    const client = target();
    return (Reflect.get(client, key) as Method | undefined)?.bind(client);
  };

  return new Proxy(target(), {
    get(_, key) {
      const value: unknown = Reflect.get(target(), key);
      if (value && VIEWS.includes(key)) {
        const view = follow(() => Reflect.get(target(), key) as object | undefined);
        return forward(view, project);
      }
      if (typeof value !== 'function' || key === 'constructor') return value;
      const method = follow(() => methodAt(key));
      return (...args: unknown[]) => {
        project.beforeCall();
        if (!(isFactory ? FACTORY_VIEW_MAKERS : VIEW_MAKERS).includes(key))
          return method()(...args);
        const view = follow(() => method()(...args) as object);
        return forward(view, project, isFactory && key !== 'for');
      };
    },
    set: (_, key, value) => Reflect.set(target(), key, value),
  });
}
