import type { AppModel, DeclarationModel, WorkerModel } from './model.js';
import { nameAll, nameClasses, type Names } from './names.js';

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

/** A hub's classes, each as if it were declared alone. Any other worker is its own one class. */
export function classesOf(child: WorkerChild): WorkerChild[] {
  if (!child.classes) return [child];
  const names = nameClasses(
    child.names,
    child.classes.map(({ name }) => name),
  );
  return child.classes.map((worker, index) => ({ ...child, worker, names: names[index]! }));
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
