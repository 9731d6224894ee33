import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import svelte from 'eslint-plugin-svelte';
import globals from 'globals';
import ts from 'typescript-eslint';

export default defineConfig(
  globalIgnores(['target', 'dist', 'fuzz', 'src-tauri', 'ui/dist', '*/.venv']),
  js.configs.recommended,
  {
    rules: {
      eqeqeq: ['error', 'smart'],
      'no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.ts', '**/*.svelte'], extends: [ts.configs.strict] },
  {
    files: ['**/*.svelte', '**/*.svelte.ts'],
    extends: [svelte.configs.recommended],
    languageOptions: { parserOptions: { parser: ts.parser } },
  },
  { ignores: ['ui/src/**'], languageOptions: { globals: globals.node } },
  // Functions that these tests hand to a page run in the browser.
  { files: ['ui/src/**', 'tests/ui/**', 'tests/window/**'], languageOptions: { globals: globals.browser } },
);
