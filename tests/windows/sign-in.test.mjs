import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { ROOT, signedInScene, startGateway, startProvider, textOf, until } from '../support/index.mjs';
import { awkwardDir } from './support.mjs';

const NO_KEEP_ALIVE = path.join(ROOT, 'scripts/cross/no-keep-alive.cjs');

test('a held call runs on after the sign-in, which the Credential Manager keeps across a restart', async (t) => {
  const scene = await signedInScene(t, { gateway: { home: awkwardDir() }, provider: { tokenPadding: 9000 } });
  const { link, result } = await scene.hold('held');
  await fetch(link);
  assert.equal(textOf(await result), 'held');

  await scene.gateway.restart();
  assert.equal(await (await scene.reconnect()).echo('later'), 'later');
  assert.ok(!fs.existsSync(path.join(scene.gateway.home, 'credentials.json')));
});

test('servers whose names differ only in case keep their own sign-ins', async (t) => {
  const [gateway, provider] = [await startGateway(t), await startProvider(t)];
  const accounts = { Notes: 'ann', notes: 'bob' };
  for (const [name, account] of Object.entries(accounts)) {
    await gateway.addServer({ name, url: provider.url });
    provider.auth.account = account;
    await gateway.signIn(name);
  }
  await gateway.restart();
  for (const [name, account] of Object.entries(accounts)) {
    const client = await gateway.connect({ path: `/mcp/s/${name}` });
    assert.equal(textOf(await client.callTool({ name: 'whoami' })), account);
  }
});

test('BROWSER may be a Windows path with arguments', async (t) => {
  const script = path.join(awkwardDir(), 'browser.mjs');
  fs.writeFileSync(script, `import '${pathToFileURL(NO_KEEP_ALIVE)}'; await fetch(process.argv[2]);`);
  const env = { HEADLESS: 'false', BROWSER: `"${process.execPath}" "${script}"`.replace(/^"(\S+)"/, '$1') };
  const [gateway, provider] = [await startGateway(t, { env }), await startProvider(t)];
  await gateway.addServer({ url: provider.url });
  const { code, stderr } = await gateway.cli(['login', 'up']);
  assert.equal(code, 0, stderr);
  await until('a grant', () => provider.auth.grants.length === 1);
});
