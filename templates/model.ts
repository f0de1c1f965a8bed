import type { Kind } from '../runtime/options/schema.js';
import type { CodecMethod } from './codec.js';
import type { ShapeTable } from './shape.js';

/** Everything that the templates need to know, as plain data. */
export interface AppModel {
  /** Tells two generated apps in one process apart. */
  readonly id: string;
  /** Changes with the rest of the model, so that a dev server can tell new output from old. */
  readonly revision: string;
  /** The declaring package's name, and the way from its root to the out folder. */
  readonly home: { readonly package: string | undefined; readonly out: string };
  readonly output: OutputStyle;
  /** The package that generated code imports. */
  readonly runtime: 'poolgen' | 'poolgen-runtime';
  /** Relative to the out folder. */
  readonly tsconfig: string | undefined;
  readonly bundle: boolean;
  /** Calls may come from the app's own workers. */
  readonly nests: boolean;
  readonly options: Value;
  /** Modules whose error classes pass `instanceof`. */
  readonly errors: readonly ListedModule[];
  /** Modules that export `defineValue(...)`. */
  readonly values: readonly ListedModule[];
  /** In declared order. */
  readonly declarations: readonly DeclarationModel[];
}

export interface ListedModule {
  /** Its path from the config's folder, or the name of a package. */
  readonly key: string;
  /** As a file in the out folder imports it. */
  readonly module: string;
}

export interface OutputStyle {
  /** What ends the import of one generated file by another. */
  readonly suffix: '' | '.js' | '.ts';
  readonly commonJs: boolean;
}

export interface DeclarationModel {
  readonly kind: Kind;
  readonly name: string;
  readonly options: Value;
  readonly distributed: boolean;
  readonly broadcast: boolean;
  readonly endpoints: boolean;
  /** Absent for a tasker. In a hub, the first of its classes. */
  readonly worker: WorkerModel | undefined;
  /** Those of a hub: a factory whose client has `of`. */
  readonly classes?: readonly WorkerModel[];
  /** A pipeline's `through`, and then its `into`. */
  readonly stages?: readonly StageModel[];
}

/** A pool and one of its methods, or a batcher. */
export type StageModel = readonly [string] | readonly [string, string];

export interface WorkerModel {
  /** The class or, under the name `*`, a module of functions. */
  readonly class: ExportName;
  readonly name: string;
  readonly create: ExportName | undefined;
  readonly checks: readonly SignatureCheck[];
  readonly instance: TypeText;
  readonly jobs: readonly JobModel[];
  readonly shapes: ShapeTable;
  /** The type arguments of a batcher's client, or those that follow a factory's jobs. */
  readonly clientArguments: readonly TypeText[];
  /** Declarations that the signatures need, and that their own module does not export. */
  readonly copies: readonly TypeText[];
  readonly callbacks: readonly { readonly name: string; readonly target: ExportName }[];
  readonly usesClients: boolean;
  /** Why the worker cannot hibernate, if it cannot. */
  readonly unsavable: string | undefined;
}

export interface JobModel extends CodecMethod {
  /** Whether the method's type includes `undefined`. */
  readonly isOptional: boolean;
  /** One for each overload. A batcher's client shows none. */
  readonly signatures: readonly SignatureModel[];
  /** The position of the `JobContext` or `Tick` among the method's own parameters. */
  readonly contextAt: number | undefined;
  /** The method's `Function.length`, where its source is there to tell. */
  readonly length: number | undefined;
}

export interface SignatureModel {
  /** The lines of the doc comment, without its delimiters. */
  readonly doc: readonly string[];
  readonly typeParameters: readonly { readonly name: string; readonly text: TypeText }[];
  readonly parameters: readonly ParameterModel[];
  /** The awaited result or, for a stream, one item. */
  readonly result: TypeText;
}

/** What lets the user's compiler notice that a signature has changed since the build. */
export interface SignatureCheck {
  readonly name: string;
  /** The function's type, as it is whenever the output is compiled. */
  readonly now: TypeText;
  /** With the parameters that the runtime fills. */
  readonly built: SignatureModel;
  readonly stream: boolean;
  /** Whether to ignore which parameters are optional. */
  readonly isLoose: boolean;
}

export interface ParameterModel {
  readonly name: string;
  readonly type: TypeText;
  readonly optional: boolean;
  readonly rest: boolean;
}

export interface ExportName {
  /** As a file in the out folder imports it. */
  readonly module: string;
  /** `*` is the whole module. */
  readonly name: string;
  /** What to call it, where `name` is no identifier, as for a default export. */
  readonly alias?: string;
}

/** One of a worker's `copies`. */
export interface CopyName {
  readonly copy: number;
  readonly name: string;
}

/** A type's text, with holes for the names that each file must import or declare. */
export type TypeText = readonly (string | ExportName | CopyName)[];

/** An option's value. Objects are wrapped, so that no user's data can pass for another case. */
export type Value =
  | string
  | number
  | bigint
  | boolean
  | null
  | undefined
  | { readonly items: readonly Value[] }
  | { readonly entries: readonly (readonly [string, Value])[] }
  | { readonly env: string }
  | LazyValue;

/** A function outside the class, imported on first use. */
export interface LazyValue {
  readonly lazy: ExportName;
  /** Whether its module compiles to CommonJS. */
  readonly commonJs: boolean;
}
