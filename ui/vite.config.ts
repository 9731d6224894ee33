import { svelte } from '@sveltejs/vite-plugin-svelte';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';
import { marks } from './scripts/marks.ts';

export default defineConfig({
  base: '/ui/',
  plugins: [svelte(), marks()],
  resolve: { alias: { '@': fileURLToPath(new URL('src', import.meta.url)) } },
  build: {
    // Safari 16 is the newest that macOS 11 can have.
    target: ['safari16', 'chrome111', 'firefox115'],
    // The content security policy allows no font from a data: URL.
    assetsInlineLimit: 0,
    rolldownOptions: { checks: { pluginTimings: false } },
    license: { fileName: 'licenses.txt' },
  },
  logLevel: 'warn',
});
