import type {
  DevApp,
  DevChild,
  DevSupervisor,
  DevTree,
  Evaluation,
  Made,
} from '../../runtime/options/dev-contract.js';
import { Relinker } from './relink.js';
import { inUse, isInline, reload } from './reload.js';
import { SourceWatch } from './source-watch.js';
import { awaitsBuild, warnIfStale, warnOnce } from './warnings.js';

/** An evaluation this soon after an edit may be of code that the framework read before it. */
const DOUBT_MS = 250;

/** The app of one revision of the generated code. It keeps its workers on the saved sources. */
export class LiveApp {
  readonly supervisor: DevSupervisor;
  readonly sources: SourceWatch;
  private readonly made: Made;
  private readonly relinker: Relinker;
  /** The apps that `createApp` has made, for as long as the user keeps them. */
  private readonly others = new Set<WeakRef<DevSupervisor>>();
  /** By declaration: the digest of its code on disk, and of what its threads or processes run. */
  private readonly saved = new Map<string, string>();
  private readonly running = new Map<string, string>();
  /** When the edits were saved that inline workers get with the next evaluation. */
  private readonly edits = new Map<string, number>();
  /** With `bundle`, what takes the place of the embedded workers. */
  private source: string | undefined;
  private readonly trees = new Set<WeakRef<DevTree>>();

  constructor(
    private readonly out: string,
    evaluation: Evaluation,
  ) {
    this.made = evaluation.make();
    this.supervisor = evaluation.supervisors.get(this.made.app)!;
    this.sources = new SourceWatch(out, evaluation);
    this.relinker = new Relinker(evaluation.tree);
  }

  get app(): DevApp {
    return this.made.app;
  }

  get isStopped(): boolean {
    return this.supervisor.children.every((child) => child.phase !== 'open');
  }

  /** Takes the code for this thread from a new evaluation of the same revision. */
  adopt({ tree, supervisors }: Evaluation): void {
    this.relinker.follow(tree);
    this.made.welcome(tree);
    const now = Date.now();
    this.refresh();
    this.trees.add(new WeakRef(tree));
    this.embedIn(tree);
    tree.onCreate = (app) => this.others.add(new WeakRef(supervisors.get(app)!));

    for (const child of inUse(this.supervisor.children).filter(isInline)) {
      if (this.edits.has(child.name) || child.service.hasFailed) reload(child);
    }
    for (const [name, at] of this.edits) if (now - at > DOUBT_MS) this.edits.delete(name);
  }

  /** Replaces the threads and processes whose code has changed. */
  refresh(): void {
    if (!this.sources.hasChanged || !this.sources.matchesDisk) return;
    // Workers could not start on these sources, and the build that mends that replaces this app.
    if (awaitsBuild(this.out)) return;
    const { codes, source } = this.sources.scan();
    const changed = new Set<string>();
    for (const { name, digest, savedAt, problem } of codes) {
      if ((this.saved.get(name) ?? digest) !== digest) this.edits.set(name, savedAt);
      this.saved.set(name, digest);
      if (problem !== undefined || this.running.get(name) === digest) continue;
      this.running.set(name, digest);
      changed.add(name);
    }
    const problem = codes.find((code) => code.problem)?.problem;
    warnOnce(`broken ${this.out}`, problem && `Workers keep their old code. ${problem}`);
    warnIfStale(this.out);

    const supervisors = [this.supervisor, ...alive(this.others)];
    this.source = source ?? this.source;
    for (const tree of alive(this.trees)) this.embedIn(tree);
    for (const { tree } of supervisors) this.embedIn(tree);
    // One that has given up gets another try, since another's fault may have taken it down.
    const isDue = (child: DevChild): boolean =>
      (changed.has(child.name) && !isInline(child)) || (child.service.hasFailed && !problem);
    inUse(supervisors.flatMap(({ children }) => children))
      .filter(isDue)
      .forEach(reload);
  }

  private embedIn(tree: DevTree): void {
    const { source } = this;
    if (source !== undefined) tree.entry = { source };
  }
}

function alive<T extends object>(references: Set<WeakRef<T>>): T[] {
  for (const each of references) if (each.deref() === undefined) references.delete(each);
  return [...references].map((each) => each.deref()!);
}
