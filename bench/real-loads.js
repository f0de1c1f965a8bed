// Loads with real libraries and real data. `check` sees every result, and `expected` is what the
// whole of the first one must equal.
import { readFileSync } from 'node:fs';
import { inRepository } from './build.js';
import { render, select, syntaxTree, total, withVersion } from './real-app/dist/work.js';

const ROWS = 50_000;
const read = (path) => readFileSync(inRepository(path), 'utf8');

/** Comments of about 300 bytes, each with the HTML that it gives. */
export const comments = Array.from({ length: 16 }, (_, n) => {
  const markdown = `## Release 2.${n}

Thanks for the report. The **parser** now keeps _empty_ lines, as [the guide](https://example.com/guide/${n}) says.

- \`parse()\` takes a \`Buffer\`
- errors name the line and the column
- ${n + 3} smaller fixes

> Upgrade with care if you rely on the old order of keys.
`;
  return { markdown, html: render(markdown) };
});

export const loads = {
  markdown: ({ client }) => ({
    call: (i) => client.render(comments[i & 15].markdown),
    check: (html, i) => html === comments[i & 15].html,
  }),
  tree({ client }) {
    const source = read('node_modules/acorn/dist/acorn.js');
    return {
      call: () => client.parse(source),
      check: (tree) => tree.type === 'Program' && tree.end === source.length,
      expected: () => syntaxTree(source),
    };
  },
  rowsOut: ({ client }) => ({
    call: () => client.select(ROWS),
    check: (rows) => rows.length === ROWS && rows[ROWS - 1].id === ROWS - 1,
    expected: () => select(ROWS),
  }),
  rowsIn({ client }) {
    const rows = select(ROWS);
    const sum = total(rows);
    return { call: () => client.total(rows), check: (result) => result === sum };
  },
  lock({ client }) {
    const lock = JSON.parse(read('package-lock.json'));
    return {
      call: (i) => client.release(lock, `1.0.${i}`),
      check: ({ name, version }, i) => name === lock.name && version === `1.0.${i}`,
      expected: () => withVersion(lock, '1.0.0'),
    };
  },
};
