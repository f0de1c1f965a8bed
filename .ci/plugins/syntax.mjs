import ts from 'typescript';

export const parse = (text) => ts.createSourceFile('module.ts', text, ts.ScriptTarget.Latest, true);

/** Leaves out what is inside a node for which `visit` returns false. */
export function walk(node, visit) {
  if (visit(node) !== false) ts.forEachChild(node, (child) => walk(child, visit));
}

/** The code with each edit's `text` in place of its `node`. No two of the nodes may overlap. */
export function edited(code, edits) {
  let at = 0;
  const pieces = edits
    .sort((a, b) => a.node.end - b.node.end)
    .map(({ node, text }) => {
      const before = code.slice(at, node.getStart());
      at = node.end;
      return before + text;
    });
  return pieces.join('') + code.slice(at);
}
