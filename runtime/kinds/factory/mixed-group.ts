import { LocalGroupSender } from '../../clients/broadcast.js';
import type { CallSettings } from '../../options/call.js';
import type { Job } from '../../pool/job.js';
import { Plan } from '../../pool/plan.js';
import type { Slot } from '../../pool/slot.js';
import type { Method } from '../../wire/codec.js';
import { classesOf, type MemberClass } from './classes.js';
import type { MemberSlot } from './group.js';

const sharedTables = new WeakMap<readonly MemberClass[], readonly Method[]>();

/** The methods that every class has. They have no codec for arguments, as any class may read them. */
function sharedMethods(classes: readonly MemberClass[]): readonly Method[] {
  const known = sharedTables.get(classes);
  if (known) return known;
  const isShared = ({ name, stream }: Method): boolean =>
    classes.every(({ methods }) => methods.some((it) => it.name === name && it.stream === stream));
  const shared = classes[0]!.methods.filter(isShared).map(withoutArgsCodec);
  sharedTables.set(classes, shared);
  return shared;
}

function withoutArgsCodec(method: Method): Method {
  const copy = { ...method };
  delete copy.args;
  return copy;
}

/**
 * The plan of one call that a member of any class may take: that of the class whose member has it,
 * or had it last. Its place in the queue comes first, so it has their highest priority and first key.
 */
class MixedPlan implements Plan {
  readonly isCheckout = false;
  readonly level: number;
  job: Job | undefined = undefined;
  private last: Plan;

  constructor(readonly byClass: readonly Plan[]) {
    this.level = Math.max(...byClass.map(({ level }) => level));
    this.last = byClass.find(({ settings }) => settings.key !== undefined) ?? byClass[0]!;
  }

  get label(): string {
    return this.current().label;
  }

  get method(): Method {
    return this.current().method;
  }

  get index(): number {
    return this.current().index;
  }

  get settings(): Plan['settings'] {
    return this.current().settings;
  }

  get retry(): Plan['retry'] {
    return this.current().retry;
  }

  get isTimed(): boolean {
    return this.current().isTimed;
  }

  get runTime(): Plan['runTime'] {
    return this.last.runTime;
  }

  get call(): CallSettings | undefined {
    return this.last.call;
  }

  with(call: CallSettings | undefined, level?: number): MixedPlan {
    return new MixedPlan(this.byClass.map((plan) => plan.with(call, level)));
  }

  for(member: Slot): Plan {
    return this.byClass[(member as MemberSlot).memberClass!.index]!;
  }

  private current(): Plan {
    const member = this.job?.slot;
    return member ? (this.last = this.for(member)) : this.last;
  }
}

/** Sends to a group whose members may be of any of a hub's classes. */
export class MixedGroupSender extends LocalGroupSender {
  private readonly byClass: (readonly Plan[])[] = [];

  override get methods(): readonly Method[] {
    return sharedMethods(classesOf(this.definition));
  }

  override plan(method: number): MixedPlan {
    return new MixedPlan((this.byClass[method] ??= this.plansFor(this.methods[method]!.name)));
  }

  override createJob(method: number, args: unknown[]): Job {
    const job = super.createJob(method, args);
    return ((job.plan as MixedPlan).job = job);
  }

  protected override copyFor(member: Slot, original: Job): Job {
    const plan = (original.plan as MixedPlan).for(member);
    return super.copyFor(member, { ...original, plan } as Job);
  }

  private plansFor(name: string): Plan[] {
    const declared = this.pool.plans.filter(({ method }) => method.name === name);
    const label = `${this.pool.name}.${name}`;
    const { runTime } = declared[0]!;
    return declared.map(({ method, index, settings }) =>
      new Plan(label, withoutArgsCodec(method), index, settings, runTime).with(this.options),
    );
  }
}
