import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

const forbid = (files, ...patterns) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

const buildTime = {
  regex: '(^|/)(generator|templates)/|^(ts-morph|typescript|yaml|tsx|esbuild)(/|$)',
  message: 'The runtime ships inside apps, so it imports nothing from build time.',
};

export default defineConfig(
  { ignores: ['**/dist', '**/.cache', '**/generated/', 'test/golden/*/', 'test/released/*/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['{generator,runtime,templates}/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      // What users throw, and what they abort with, is passed on as it is.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  forbid(['runtime/**'], buildTime),
  forbid(['templates/**'], {
    regex: '(^|/)generator/|^node:|^(ts-morph|typescript)$',
    message: 'Templates are pure functions from the model to text.',
  }),
  forbid(['generator/**'], {
    regex: '(^|/)runtime/(?!options/|base/format\\.js|kinds/scheduler/when\\.js)',
    message: "The generator uses only the runtime's option schema and pure parsers.",
  }),
);
