import { spawnSync } from 'node:child_process';
import module from 'node:module';
import poolgen from 'poolgen/vite';
import { expect, it } from 'vitest';
import { Project, REPO, tsconfig } from '../generator/project.js';

function erase(source, files = {}) {
  const path = new Project(files).path('src/work.ts');
  return poolgen().transform(source, `${path}?v=1`)?.code;
}

const decorated = (head, decorator) => `${head}\n${decorator} export class Work {}`;
const blanked = (head, decorator) => decorated(head, ' '.repeat(decorator.length));

it.each([
  ["import { Pool } from 'poolgen';", '@Pool'],
  ["import { Pool as Crowd } from 'poolgen';", '@Crowd({ name: "a)b@c" })'],
  ["import * as gen from 'poolgen';", '@gen.Pool()'],
  ["import * as gen from 'poolgen'; const { Pool: Crowd } = gen;", '@Crowd()'],
  ["import gen = require('poolgen');", '@(gen.Pool)()'],
  ["const { Pool } = require('poolgen');", '@Pool()'],
  ["import { Pool } from 'poolgen'; const Small = Pool({ size: 1 });", '@Small'],
])('erases the decorator after %s', (head, decorator) => {
  expect(erase(decorated(head, decorator))).toBe(blanked(head, decorator));
});

it.each([
  ["export { Pool as Crowd } from 'poolgen';", "import { Crowd } from './kit.js';", '@Crowd()'],
  ["export * from './kit.js'; export * from 'poolgen';", "import { Pool } from '~kit';", '@Pool()'],
  ["export * as gen from 'poolgen';", "import * as kit from './kit';", '@kit.gen.Pool()'],
  ["import { Pool } from 'poolgen'; export { Pool };", "import { Pool } from './kit.ts';", '@Pool'],
  ["import { Pool } from 'poolgen'; export default Pool();", "import P from './kit.js';", '@P'],
])('follows a decorator through %s', (kit, head, decorator) => {
  const paths = { '~kit': ['./src/kit.ts'] };
  const files = { 'src/kit.ts': kit, 'tsconfig.json': tsconfig({ paths }) };
  expect(erase(decorated(head, decorator), files)).toBe(blanked(head, decorator));
});

it.each([
  decorated("import { Pool } from 'another';", '@Pool()'),
  decorated("import { Injectable } from './kit.js';", '@Injectable()'),
  "import { Job } from 'poolgen'; function make(Job) { return class { @Job() run() {} }; }",
  "import { Pool } from 'poolgen'; // @Pool()\nconst text = ` @Pool() class {}`;",
])('leaves alone %s', (source) => {
  const kit = "export * from 'poolgen'; export * from 'another';";
  expect(erase(source, { 'src/kit.ts': kit })).toBeUndefined();
});

it('keeps lines, columns and the decorators of others', () => {
  const head = "import { Job } from 'poolgen';\r\nclass Work {\r\n  count = 1\r\n";
  expect(erase(`${head}  @Job({\r\n key: '😀' }) *a() {}\r\n  @log @Job() b() {} }`)).toBe(
    `${head}  ;     \r\n              *a() {}\r\n  @log        b() {} }`,
  );
});

it.skipIf(module.registerHooks)('says which Node poolgen/register needs', () => {
  const args = ['--import', 'poolgen/register', '--eval', ''];
  const { stderr } = spawnSync(process.execPath, args, { cwd: REPO, encoding: 'utf8' });
  expect(stderr).toContain('poolgen/register needs Node 22.15 or later');
});
