import assert from 'node:assert/strict';
import fs from 'node:fs';
import { scratchDir, textOf } from '../support/index.mjs';

export const PROBER = { command: process.execPath, args: [`${import.meta.dirname}/prober.cjs`] };

/** A gateway's `wrapper`: it runs as a user who is not root, and has no capability. */
export const UNPRIVILEGED = ['unshare', '--map-user=4321', '--map-group=4321'];

export function folderWith(files) {
  const folder = fs.realpathSync(scratchDir());
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(`${folder}/${name}`.replace(/[^/]+$/, ''), { recursive: true });
    fs.writeFileSync(`${folder}/${name}`, text);
  }
  return folder;
}

/** Adds the prober twice, as `free` and as `boxed`. What `refuses` is given must work for `free`. */
export async function probe(gateway, sandbox, { window, server } = {}) {
  await gateway.addListedServer({ name: 'free', ...PROBER, ...server });
  await gateway.addListedServer({ name: 'boxed', ...PROBER, ...server, sandbox });
  const client = await (window ? gateway.connectStdio([], window) : gateway.connect());
  const attempt = (where, name, args) =>
    client.callTool({ name: `${where}__attempt`, arguments: { name, args } });
  const works = async (where, name, args) => {
    const result = await attempt(where, name, args);
    assert.ok(!result.isError, `${where}: ${name} ${JSON.stringify(args)}: ${textOf(result)}`);
    return textOf(result);
  };
  return {
    allows: (name, ...args) => works('boxed', name, args),
    async refuses(name, ...args) {
      assert.ok((await attempt('boxed', name, args)).isError, `${name} ${JSON.stringify(args)} went through`);
      await works('free', name, args);
    },
  };
}
