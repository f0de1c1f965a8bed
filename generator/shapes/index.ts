import type { ts } from 'ts-morph';
import { FreeNames, namePart, partsOf, UNKNOWN } from '../../templates/shape.js';
import type { Shape, ShapeTable } from '../../templates/shape.js';
import type { Sources } from '../project/sources.js';
import { TypeGraph } from './graph.js';
import { findProblems, type Problem, type Strictness } from './problems.js';
import { valueClassesOf } from './value-exports.js';

export type { Problem };

/** Reads the types of one declaration's methods into shapes that share one table. */
export class ShapeReader {
  readonly table: ShapeTable = {};
  private readonly graph: TypeGraph;
  private readonly shapes = new Map<ts.Type, Shape>();
  private readonly underway = new Set<ts.Type>();
  private readonly names = new FreeNames();

  constructor(checker: ts.TypeChecker, program: ts.Program, sources?: Sources) {
    const valueClasses = sources ? valueClassesOf(sources) : new Set<ts.Symbol>();
    this.graph = new TypeGraph({ checker, program, valueClasses });
  }

  /** The shape is usable even when there are problems: those parts are refused at run time. */
  read(type: ts.Type): { shape: Shape; problems: Problem[] } {
    const { problems, endless } = findProblems(type, this.graph, 'required');
    return { shape: endless ? UNKNOWN : this.shapeOf(type), problems };
  }

  problems(type: ts.Type, strictness: Strictness): Problem[] {
    return findProblems(type, this.graph, strictness).problems;
  }

  private shapeOf(type: ts.Type): Shape {
    const known = this.shapes.get(type);
    if (known) return known;
    if (this.underway.has(type)) return this.reserveName(type);

    this.underway.add(type);
    const parts = this.graph.parts(type).map((part) => this.shapeOf(part.type));
    const shape = this.graph.outline(type).assemble(parts);
    this.underway.delete(type);

    const deservesName = partsOf(shape).length > 0;
    if (!this.shapes.has(type) && deservesName && this.graph.nameOf(type)) this.reserveName(type);
    const ref = this.shapes.get(type);
    if (ref?.kind === 'ref') this.table[ref.name] = shape;
    else this.shapes.set(type, shape);
    return ref ?? shape;
  }

  private reserveName(type: ts.Type): Shape {
    const wanted = namePart(this.graph.nameOf(type) ?? 'Recursive');
    const name = this.names.take(wanted);
    const ref: Shape = { kind: 'ref', name };
    this.table[name] = UNKNOWN;
    this.shapes.set(type, ref);
    return ref;
  }
}
