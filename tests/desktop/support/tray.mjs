import assert from 'node:assert/strict';
import fs from 'node:fs';
import readline from 'node:readline';
import { startProcess, until } from '../../support/index.mjs';

const matches = (label, wanted) => (wanted instanceof RegExp ? wanted.test(label) : label === wanted);

/** A tray host. An item is named by the labels that lead to it, each a text or a pattern. */
export async function startTray(t, { bus, env }) {
  const host = startProcess(t, '/usr/bin/python3', [`${import.meta.dirname}/tray-host.py`], { env });
  const replies = readline.createInterface(host.stdout)[Symbol.asyncIterator]();
  await until('the tray host', () => bus.isOwned('org.kde.StatusNotifierWatcher'));

  async function ask(command) {
    host.stdin.write(`${command}\n`);
    const { value, error } = JSON.parse((await replies.next()).value);
    assert.equal(error, undefined);
    return value;
  }

  const item = (...path) =>
    until(`the tray item ${path.join(' > ')}`, async () => {
      let found = await ask('read');
      for (const wanted of path) {
        const { items } = found;
        found = items.find(({ label }) => matches(label, wanted));
        assert.ok(found, `there are only: ${items.map(({ label }) => label).join(' | ')}`);
      }
      return found;
    });

  return {
    item,
    click: async (...path) => ask(`click ${(await item(...path)).id}`),
    labels: async (...path) => (await item(...path)).items.map(({ label }) => label),
    /** The bytes of the icon's picture. */
    icon: () => until('the icon', async () => fs.readFileSync((await ask('read')).icon)),
  };
}
