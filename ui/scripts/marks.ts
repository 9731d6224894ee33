// The module `virtual:marks`: only those logos of two CC0 icon sets that the catalogue and the clients use.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import type { Plugin } from 'vite';

interface Row {
  mark?: string;
  url?: string;
  command?: string;
}
interface Sized {
  width?: number;
  height?: number;
}

const CLIENTS = {
  'claude-code': 'simple-icons:claude',
  'claude-desktop': 'simple-icons:claude',
  cline: 'simple-icons:cline',
  codex: 'logos:openai-icon',
  copilot: 'simple-icons:githubcopilot',
  cursor: 'simple-icons:cursor',
  gemini: 'simple-icons:googlegemini',
  vscode: 'logos:visual-studio-code',
  warp: 'simple-icons:warp',
  windsurf: 'simple-icons:windsurf',
  zed: 'simple-icons:zedindustries',
};

const { resolve } = createRequire(import.meta.url);
const read = (file: string | URL) => fs.readFileSync(file, 'utf8');

function source() {
  const rows: Row[] = JSON.parse(
    read(new URL('../../src-tauri/crates/catalogue/servers.json', import.meta.url)),
  );
  const colours: { slug: string; hex: string }[] = JSON.parse(read(resolve('simple-icons/icons.json')));
  const logos: Sized & { icons: Record<string, Sized & { body: string }> } = JSON.parse(
    read(resolve('@iconify-json/logos/icons.json')),
  );

  function svgOf(mark: string) {
    const [set, name = ''] = mark.split(':');
    if (set === 'simple-icons') {
      const colour = colours.find(({ slug }) => slug === name)?.hex;
      return read(resolve(`simple-icons/icons/${name}.svg`)).replace('<svg ', `<svg fill="#${colour}" `);
    }
    const logo = logos.icons[name];
    if (!logo) throw new Error(`There is no mark ${mark}.`);
    const box = `0 0 ${logo.width ?? logos.width} ${logo.height ?? logos.height}`;
    return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="${box}">${logo.body}</svg>`;
  }

  const used = new Set([...rows.flatMap(({ mark }) => mark ?? []), ...Object.values(CLIENTS)]);
  const placeOf = ({ url, command = '' }: Row) => (url ? new URL(url).host : command.match(/(\S+)@\d/)?.[1]);
  return Object.entries({
    pictures: Object.fromEntries([...used].map((mark) => [mark, svgOf(mark)])),
    byPlace: Object.fromEntries(rows.map((row) => [placeOf(row), row.mark])),
    byClient: CLIENTS,
  })
    .map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};`)
    .join('\n');
}

export const marks = (): Plugin => ({
  name: 'marks',
  resolveId: (id) => (id === 'virtual:marks' ? `\0${id}` : undefined),
  load: (id) => (id === '\0virtual:marks' ? source() : undefined),
});
