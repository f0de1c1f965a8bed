import { readFileSync } from 'node:fs';
import type { ts as TS } from 'ts-morph';
import { isMarker } from '../declarations/marker-names.js';
import { isPoolgenPackage } from '../project/packages.js';
import { Module } from './module.js';
import { typescript } from './typescript.js';

/** What an expression stands for: poolgen or one of its decorators, or a module of the project. */
type Origin = 'poolgen' | Module | undefined;

/** Follows a decorator back through renames, constants and re-exports to where it came from. */
export class Origins {
  private readonly modules = new Map<string, Module>();
  /** The nodes on the way to the one in hand. Modules may re-export each other in a circle. */
  private readonly trail = new Set<TS.Node>();

  isPoolgen(decorator: TS.Decorator, module: Module): boolean {
    return this.of(decorator.expression, module) === 'poolgen';
  }

  private of(node: TS.Node | undefined, module: Module): Origin {
    if (!node || this.trail.has(node)) return undefined;
    this.trail.add(node);
    const origin = this.ofExpression(node, module) ?? this.ofDeclaration(node, module);
    this.trail.delete(node);
    return origin;
  }

  private ofExpression(node: TS.Node, module: Module): Origin {
    const ts = typescript();
    if (ts.isIdentifier(node)) {
      return this.ofSymbol(module.checker.getSymbolAtLocation(node), module);
    }
    if (ts.isPropertyAccessExpression(node)) {
      return this.member(this.of(node.expression, module), node.name.text);
    }
    if (ts.isCallExpression(node) && node.expression.getText() === 'require') {
      return this.imported(node.arguments[0], module);
    }
    const passesOn =
      ts.isCallExpression(node) ||
      ts.isParenthesizedExpression(node) ||
      ts.isAsExpression(node) ||
      ts.isSatisfiesExpression(node) ||
      ts.isNonNullExpression(node);
    return passesOn ? this.of(node.expression, module) : undefined;
  }

  private ofDeclaration(node: TS.Node, module: Module): Origin {
    const ts = typescript();
    if (ts.isVariableDeclaration(node)) return this.of(node.initializer, module);
    if (ts.isExportAssignment(node)) return this.of(node.expression, module);
    if (ts.isBindingElement(node)) {
      const name = (node.propertyName ?? node.name).getText();
      return this.member(this.of(node.parent.parent, module), name);
    }
    if (ts.isImportEqualsDeclaration(node)) {
      const { moduleReference: target } = node;
      if (ts.isExternalModuleReference(target)) return this.imported(target.expression, module);
    }
    const { moduleSpecifier } =
      ts.findAncestor(node, ts.isImportDeclaration) ??
      ts.findAncestor(node, ts.isExportDeclaration) ??
      {};
    if (ts.isExportSpecifier(node) && !moduleSpecifier) {
      return this.ofSymbol(module.checker.getExportSpecifierLocalTargetSymbol(node), module);
    }
    const source = this.imported(moduleSpecifier, module);
    if (ts.isImportSpecifier(node) || ts.isExportSpecifier(node)) {
      return this.member(source, (node.propertyName ?? node.name).text);
    }
    return ts.isImportClause(node) ? this.member(source, 'default') : source;
  }

  private ofSymbol(symbol: TS.Symbol | undefined, module: Module): Origin {
    return this.of(symbol?.declarations?.[0], module);
  }

  private member(owner: Origin, name: string): Origin {
    if (owner === 'poolgen') return isMarker(name) ? owner : undefined;
    if (!owner) return undefined;
    const ts = typescript();
    const exports = owner.checker.getSymbolAtLocation(owner.file)?.exports;
    const own = exports?.get(ts.escapeLeadingUnderscores(name));
    if (own) return this.ofSymbol(own, owner);
    for (const star of exports?.get(ts.InternalSymbolName.ExportStar)?.declarations ?? []) {
      if (this.trail.has(star)) continue;
      this.trail.add(star);
      const source = this.imported((star as TS.ExportDeclaration).moduleSpecifier, owner);
      const origin = this.member(source, name);
      this.trail.delete(star);
      if (origin) return origin;
    }
    return undefined;
  }

  private imported(specifier: TS.Node | undefined, importer: Module): Origin {
    if (!specifier || !typescript().isStringLiteralLike(specifier)) return undefined;
    if (isPoolgenPackage(specifier.text)) return 'poolgen';
    const path = importer.resolve(specifier.text);
    if (path === undefined) return undefined;
    const module = this.modules.get(path) ?? new Module(path, readFileSync(path, 'utf8'));
    this.modules.set(path, module);
    return module;
  }
}
