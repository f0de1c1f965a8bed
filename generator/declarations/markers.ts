import { ts } from 'ts-morph';
import { placeOf, type Place } from '../diagnostics/place.js';
import type { Placed } from '../options/placed.js';
import { isPoolgenPackage } from '../project/packages.js';
import { importsOf, type Sources } from '../project/sources.js';
import { ConstantReader, initializerOf, unwrap } from './constants.js';
import { CLASS_MARKERS, type MarkerName } from './marker-names.js';

/** One use of one of poolgen's decorators. */
export interface Marker {
  readonly name: MarkerName;
  readonly args: readonly Placed[];
  readonly place: Place;
}

/** Finds poolgen's decorators by what they are, however they were imported or renamed. */
export class Markers {
  /** The project's classes and methods that have any, in order of path and position. */
  readonly classes: ts.ClassDeclaration[] = [];
  readonly methods: ts.MethodDeclaration[] = [];
  private readonly known = new Map<ts.Node, readonly Marker[]>();
  private readonly constants: ConstantReader;

  constructor(private readonly sources: Sources) {
    this.constants = new ConstantReader(sources);
    for (const file of sources.own) {
      if (file.isDeclarationFile) continue;
      this.requirePoolgen(file);
      if (file.text.includes('@')) this.visit(file);
    }
  }

  /** The constants that decorators' options were read from. */
  get constantsRead(): ts.Node[] {
    return [...this.constants.declarations];
  }

  on(node: ts.Node): readonly Marker[] {
    const known = this.known.get(node);
    if (known) return known;
    const decorators = (ts.canHaveDecorators(node) && ts.getDecorators(node)) || [];
    const markers = decorators.flatMap((decorator) => this.read(decorator) ?? []);
    this.known.set(node, markers);
    return markers;
  }

  private readonly visit = (node: ts.Node): void => {
    if (ts.isDecorator(node)) return;
    if (ts.canHaveDecorators(node) && this.on(node).length > 0) {
      if (ts.isClassDeclaration(node)) this.classes.push(node);
      if (ts.isMethodDeclaration(node)) this.methods.push(node);
    }
    ts.forEachChild(node, this.visit);
  };

  /** Without the package no decorator is recognised, and the build would find nothing. */
  private requirePoolgen(file: ts.SourceFile): void {
    const specifier = importsOf(file).find(({ text }) => isPoolgenPackage(text));
    if (!specifier || this.sources.symbolAt(specifier)) return;
    const cause = `The package ${specifier.text} cannot be found from this file.`;
    this.sources.report.fatal(
      placeOf(specifier),
      cause,
      `Install it: npm install ${specifier.text}`,
    );
  }

  private read(decorator: ts.Decorator): Marker | undefined {
    const use = this.identify(decorator.expression, new Set());
    if (!use) return undefined;
    const { name, args } = use;
    const place = placeOf(decorator);
    const refuse = (cause: string, fix: string): undefined =>
      void this.sources.report.error(place, cause, fix);
    if (CLASS_MARKERS.some((each) => each === name)) {
      if (!ts.isClassDeclaration(decorator.parent)) {
        return refuse(`@${name} belongs on a class declaration.`, 'Move it to an exported class.');
      }
    } else if (!ts.isMethodDeclaration(decorator.parent)) {
      return refuse(
        `@${name} belongs on a method.`,
        'Write the job as a method, and put it there.',
      );
    } else if (!args) {
      return refuse(`@${name} needs parentheses.`, `Write @${name}(...).`);
    }
    return { name, place, args: (args ?? []).map((arg) => this.constants.read(arg)) };
  }

  private identify(
    given: ts.Expression,
    seen: Set<ts.Node>,
  ): { name: MarkerName; args?: readonly ts.Expression[] } | undefined {
    const node = unwrap(given);
    if (seen.has(node)) return undefined;
    seen.add(node);
    if (ts.isCallExpression(node)) {
      const callee = this.identify(node.expression, seen);
      return callee && { name: callee.name, args: node.arguments };
    }
    const symbol = this.sources.symbolAt(node);
    const declaration = symbol?.valueDeclaration;
    const name = this.sources.poolgenName(this.destructured(declaration) ?? symbol);
    if (name) return { name: name as MarkerName };
    const initializer = initializerOf(declaration);
    return initializer && this.identify(initializer, seen);
  }

  /** What `const { Pool } = poolgen` took. */
  private destructured(declaration: ts.Declaration | undefined): ts.Symbol | undefined {
    if (!declaration || !ts.isBindingElement(declaration)) return undefined;
    const key = (declaration.propertyName ?? declaration.name).getText();
    const property = this.sources.checker.getTypeAtLocation(declaration.parent).getProperty(key);
    return property && this.sources.original(property);
  }
}
