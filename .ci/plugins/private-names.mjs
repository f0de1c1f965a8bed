// A minifier cannot know that a member is `private` in TypeScript, and so keeps its name. This plugin
// makes private methods `#private`, which an app's minifier shortens and stack traces still name.
// Fields are given short names at once instead, since `#fields` would slow down constructors.
import { readFile } from 'node:fs/promises';
import { transform } from 'esbuild';
import ts from 'typescript';
import { edited, parse, walk } from './syntax.mjs';

/** An esbuild plugin, for the files that match `filter`. */
export const privateNames = (filter) => ({
  name: 'private-names',
  async setup(bundler) {
    bundler.initialOptions.mangleProps = /\$private$/;
    const tsconfigRaw = await readFile('tsconfig.json', 'utf8');
    bundler.onLoad({ filter }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      if (!source.includes('private ')) return undefined;
      // Without its types, a class has no parameter properties, and sets each field by `this`.
      const { code } = await transform(source, { loader: 'ts', tsconfigRaw });
      const declared = classesIn(source);
      const edits = classesIn(code).flatMap((each, index) => renamings(each, declared[index]));
      return { contents: edited(code, edits) };
    });
  },
});

const classesIn = (text) => parse(text).statements.filter(ts.isClassDeclaration);
const isThis = (node) => node?.kind === ts.SyntaxKind.ThisKeyword;

/** By its present name, the new name of each private member. */
function newNames({ members, heritageClauses }) {
  const parameters = members.find(ts.isConstructorDeclaration)?.parameters ?? [];
  const names = new Map();
  // Numbers recur from class to class, and so compress well. A subclass's would meet its parent's.
  const isDerived = heritageClauses?.some(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  let fields = 0;
  for (const member of [...members, ...parameters]) {
    const isPrivate = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private;
    // A function in a field takes its name from that field.
    if (!isPrivate || !member.name || ts.isFunctionLike(member.initializer)) continue;
    const { text } = member.name;
    if (ts.isMethodDeclaration(member)) names.set(text, `#${text}`);
    else names.set(text, `${isDerived ? text : `_${fields++}`}$private`);
  }
  return names;
}

function renamings(compiled, declared) {
  const names = newNames(declared);
  const uses = compiled.members.flatMap(({ name }) => (name ? [{ node: name, isOwn: true }] : []));
  walk(compiled, (node) => {
    if (ts.isPropertyAccessExpression(node)) {
      uses.push({ node: node.name, isOwn: isThis(node.expression) });
    } else if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent)) {
      const isOwn = isThis(node.parent.parent.initializer);
      uses.push({ node: node.propertyName ?? node.name, isOwn, isShorthand: !node.propertyName });
    } else if (
      ts.isBinaryExpression(node) &&
      ts.isObjectLiteralExpression(node.left) &&
      isThis(node.right)
    ) {
      throw new Error(`Private names cannot be followed through ${node.getText()}`);
    }
  });
  // A name stays if it is also read from another object, which may be of this class.
  for (const { node, isOwn } of uses) if (!isOwn) names.delete(node.text);
  return uses
    .filter(({ node }) => names.has(node.text))
    .map(({ node, isShorthand }) => ({
      node,
      text: names.get(node.text) + (isShorthand ? `: ${node.text}` : ''),
    }));
}
