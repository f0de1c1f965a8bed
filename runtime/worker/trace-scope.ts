import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context, ContextManager } from '@opentelemetry/api';
import type { JobTrace } from '../tracing/carrier.js';
import { openRegistry, rootContext } from '../tracing/open-telemetry.js';
import { continueTrace } from '../tracing/trace-context.js';

/** Runs a job with its span as the active one, also in a worker that has registered no SDK. */
export function runInTrace({ carrier, apiVersion }: JobTrace, act: () => void): void {
  openRegistry(apiVersion).context ??= createContextManager();
  continueTrace(carrier, act);
}

function createContextManager(): ContextManager {
  const storage = new AsyncLocalStorage<Context>();
  const root = rootContext();
  const manager: ContextManager = {
    active: () => storage.getStore() ?? root,
    with: (context, act, self, ...args) => storage.run(context, () => act.apply(self!, args)),
    bind<T>(context: Context, target: T): T {
      if (typeof target !== 'function') return target;
      return function (this: unknown, ...args: unknown[]): unknown {
        return storage.run(context, (): unknown => Reflect.apply(target, this, args));
      } as T;
    },
    enable: () => manager,
    disable() {
      storage.disable();
      return manager;
    },
  };
  return manager;
}
