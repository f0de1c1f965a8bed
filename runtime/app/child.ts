import { currentCaller, sharedScope } from '../base/caller.js';
import { PoolgenError } from '../base/errors.js';
import { announce, type AppEvents, type Emit } from '../base/events.js';
import type { OptionValues } from '../options/check.js';
import { mergeKeys } from '../options/merge.js';
import type { Kind } from '../options/schema.js';
import { checkNow, refuse, withDefaults, type WorkerSettings } from '../options/settings.js';
import type { Escalation, Phase, PoolOwner } from '../pool/owner.js';
import type { Definition } from './definition.js';
import type { Service } from './service.js';
import type { Supervisor } from './supervisor.js';

/** What `createApp` was given for one declaration, checked. */
export interface ChildOverrides {
  readonly values: OptionValues;
  over(declared: OptionValues): OptionValues;
}

/**
 * One declaration's place in an app. Its options are read, and its service is made, on first use.
 */
export class Child<S extends Service = Service> implements PoolOwner {
  phase: Phase = 'open';
  /** Absent until first use. */
  started: S | undefined;
  /** The shutdown that is under way. */
  stopping: Promise<void> | undefined;
  /** How often it has been told to stop. A start yields to a stop that was ordered after it. */
  stops = 0;
  readonly client: unknown;
  private resolved: OptionValues | undefined;

  constructor(
    readonly supervisor: Supervisor,
    readonly definition: Definition<unknown, S>,
    readonly overrides?: ChildOverrides,
  ) {
    if (overrides) this.refuseConflicts(overrides.over(definition.options));
    this.client = definition.createClient(this);
  }

  get name(): string {
    return this.definition.name;
  }

  get kind(): Kind {
    return this.definition.kind;
  }

  get app(): object {
    return this.supervisor.events;
  }

  get service(): S {
    return (this.started ??= sharedScope.runInAsyncScope(() =>
      this.definition.createService(this),
    ));
  }

  /** All levels merged and checked, with no defaults. */
  get options(): OptionValues {
    if (this.resolved === undefined) {
      const { fields, options } = this.definition;
      const declared = checkNow(this.name, fields, options);
      const merged = this.overrides?.over(declared) ?? declared;
      this.refuseConflicts(merged);
      this.resolved = merged;
    }
    return this.resolved;
  }

  /** Read without the other options, so that one bad declaration cannot block another's group. */
  get group(): string | undefined {
    return (this.overrides?.values.group ?? this.declared('group')) as string | undefined;
  }

  /** The isolation that the generator checked the class for, whatever it runs under now. */
  get isDeclaredInline(): boolean {
    const fallback = this.definition.fields.isolation?.default ?? 'inline';
    return (this.declared('isolation') ?? fallback) === 'inline';
  }

  settings<Settings extends WorkerSettings>(): Settings {
    const { fields } = this.definition;
    const { isolation, settings } = this.supervisor;
    const inherited = { supervisor: { shutdown: settings.shutdown } };
    const values = withDefaults(fields, mergeKeys(inherited, this.options));
    if (isolation && !this.overrides?.values.isolation) values.isolation = isolation;
    return values as unknown as Settings;
  }

  refusal(): PoolgenError | undefined {
    if (this.phase === 'open') return undefined;
    const isInside = currentCaller()?.app === this.app;
    return this.phase === 'sealed' && isInside ? undefined : this.stoppedError();
  }

  stoppedError(): PoolgenError {
    return new PoolgenError('POOLGEN_STOPPED', `${this.name} has been stopped`);
  }

  readonly emit: Emit = (name, event) => {
    announce(this.supervisor.events, name, { name: this.name, ...event } as AppEvents[typeof name]);
  };

  escalate(escalation: Escalation): void {
    this.supervisor.escalate(this, escalation);
  }

  restart(): Promise<void> {
    return this.supervisor.restart([this]);
  }

  private declared(option: string): unknown {
    const { fields, options } = this.definition;
    if (options[option] === undefined) return undefined;
    return checkNow(this.name, fields, { [option]: options[option] })[option];
  }

  private refuseConflicts(options: OptionValues): void {
    const { conflicts } = this.supervisor.tree;
    refuse(this.name, conflicts?.(this, this.overrides?.values ?? {}, options) ?? []);
  }
}
