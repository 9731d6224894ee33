import fs from 'node:fs';
import { scratchDir, textOf } from '../support/index.mjs';

/** A server of `peers/witness.mjs`. `upgrade` replaces its program on disk. */
export function witness(name, script) {
  const folder = scratchDir();
  const upgrade = (next) => fs.writeFileSync(`${folder}/script.json`, JSON.stringify({ name, ...next }));
  upgrade(script);
  const starts = () =>
    fs
      .readFileSync(`${folder}/starts`, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  return {
    folder,
    upgrade,
    starts,
    running: () => starts().filter(({ pid }) => fs.existsSync(`/proc/${pid}`)),
    server: { name, command: process.execPath, args: [`${import.meta.dirname}/peers/witness.mjs`, folder] },
  };
}

export const ask = async (client, name, args = {}) =>
  JSON.parse(textOf(await client.callTool({ name, arguments: args })));
