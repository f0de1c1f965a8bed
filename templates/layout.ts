import type { AppModel, DeclarationModel, WorkerModel } from './model.js';
import { nameAll, type Names } from './names.js';

export interface Child extends DeclarationModel {
  readonly names: Names;
}

export interface WorkerChild extends Child {
  readonly worker: WorkerModel;
}

/** The model, with what each part of it is called and how generated files import each other. */
export interface Layout extends AppModel {
  readonly children: readonly Child[];
  readonly workers: readonly WorkerChild[];
  sibling(this: void, file: string): string;
}

export function layOut(model: AppModel): Layout {
  const names = nameAll(model.declarations.map(({ name }) => name));
  const children = model.declarations.map((child, index) => ({ ...child, names: names[index]! }));
  return {
    ...model,
    children,
    workers: children.filter((child): child is WorkerChild => child.worker !== undefined),
    sibling: (file) => `./${file}${model.output.suffix}`,
  };
}
