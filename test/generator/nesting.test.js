// The code that serves calls from workers is left out of an app only if there can be no such call.
import { expect, it } from 'vitest';
import { Project } from './project.js';

const YAML = 'pools: { sums: { worker: ./src/sums.ts#Sums, size: 1 } }\n';
const sums = (head = '') => `${head}\nexport class Sums { add(a: number) { return a + 1; } }`;

async function nests(files) {
  const project = new Project({ 'poolgen.yaml': YAML, 'src/sums.ts': sums(), ...files });
  return (await project.generate())['supervisor.ts'].includes('nesting');
}

it('is left out when only the app imports the clients', async () => {
  const files = {
    'src/sums.ts': sums("import 'poolgen'; import 'node:os'; void import('./plain.js');"),
    'src/plain.ts': 'export {};',
    'src/main.ts': "import './generated/pools/index.js';",
  };
  expect(await nests(files)).toBe(false);
});

it.each([
  ['an import', "import './generated/pools/index.js'; export {};"],
  ['a computed import', 'export const load = (path: string) => import(path);'],
  ['require', "export const load = () => require('./generated/pools/index.js');"],
  ['a module that the compiler cannot see', "export * from './unseen.js';"],
])('is there when a worker can reach them through %s', async (_, helper) => {
  const files = { 'src/sums.ts': sums("import './helper.js';"), 'src/helper.ts': helper };
  expect(await nests(files)).toBe(true);
});

it('still finds a conflict that only a variable brings about', async () => {
  const project = new Project({
    'poolgen.yaml': YAML.replace('size: 1', "size: { min: '${UNSET:-3}', max: 2 }"),
    'src/sums.ts': sums(),
    'src/main.ts': "import { sums } from './generated/pools/index.js'; await sums.add(1);",
  });
  await project.build();
  const { stderr } = project.node('--import', import.meta.resolve('tsx'), 'src/main.ts');
  expect(stderr).toContain('size.min must not be above size.max');
});

it('asks for a build when a worker has come to import them', async () => {
  const project = new Project({
    'poolgen.yaml': YAML,
    'src/sums.ts': sums(),
    'src/main.ts': "import { sums } from './generated/pools/index.js'; await sums.add(1);",
  });
  await project.build();
  project.write({ 'src/sums.ts': sums("import './generated/pools/index.js';") });
  const tsx = import.meta.resolve('tsx');
  expect(project.node('--import', tsx, 'src/main.ts').stderr).toMatch(
    /a worker now imports it\. Run "npx poolgen build"/,
  );
});
