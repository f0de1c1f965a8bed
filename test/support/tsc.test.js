import { expect, it } from 'vitest';
import { Project, tsconfig } from '../generator/project.js';

// Many tests take its silence for success.
it('reports mistakes in code and in settings, and writes the output', () => {
  const project = new Project({
    'tsconfig.json': tsconfig({ rootDir: 'src', outDir: 'dist', strictest: true }),
    'src/main.ts': "export const count: number = 'one';",
  });
  const report = project.tsc();
  expect(report).toContain("src/main.ts(1,14): error TS2322: Type 'string' is not assignable");
  expect(report).toMatch(/^tsconfig\.json\(.*Unknown compiler option 'strictest'/m);
  expect(project.read('dist/main.js')).toBe("export const count = 'one';\n");
});
