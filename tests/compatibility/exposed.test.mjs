// Holdgate 0.1.0 wrote `exposed-home`. It left five made-up passwords in its database, each with "exposed-" in it:
// after --dsn=, with = and with @ in a URL, in the proxy setting, and in a server that was then removed.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { filesUnder, scratchDir, startGateway, until } from '../support/index.mjs';

async function startOnCopy(t, prepare) {
  const home = scratchDir();
  fs.cpSync(`${import.meta.dirname}/exposed-home`, home, { recursive: true });
  prepare?.(home);
  const gateway = await startGateway(t, { home });
  const shown = await Promise.all(
    ['/servers', '/settings', '/export'].map((route) => gateway.api('GET', route)),
  );
  assert.doesNotMatch(JSON.stringify(shown), /exposed-/);
  return gateway;
}

const isClean = ({ home }) => filesUnder(home).every((file) => !fs.readFileSync(file).includes('exposed-'));

async function assertCommandsGetTheirSecrets(gateway) {
  for (const [name, password] of Object.entries({ dsn: 'made-up-exposed-1', sign: 'made-up=exposed-2' })) {
    const file = `${gateway.env.HOME}/${name}`;
    fs.rmSync(file, { force: true });
    const { args } = await gateway.api('GET', `/servers/${name}`);
    await gateway.api('PATCH', `/servers/${name}`, { args, is_enabled: true });
    await until(name, () => fs.readFileSync(file, 'utf8').includes(`//ann:${password}@localhost/db`));
  }
}

test('the secrets that 0.1.0 missed leave every file, and the backup of its database still works', async (t) => {
  const gateway = await startOnCopy(t);
  await until('the secrets to be gone', () => isClean(gateway));
  await gateway.restart();
  await assertCommandsGetTheirSecrets(gateway);

  await gateway.stop();
  fs.renameSync(`${gateway.home}/holdgate.db.v1.backup`, `${gateway.home}/holdgate.db`);
  await gateway.start();
  await assertCommandsGetTheirSecrets(gateway);
  assert.equal((await gateway.api('GET', '/settings')).proxy, 'http://ann:****@127.0.0.1:9');
});

test('while the vault cannot take them they are not shown, and they move once it can', async (t) => {
  const [key, aside] = [(home) => `${home}/credentials.json.key`, `${scratchDir()}/key`];
  const gateway = await startOnCopy(t, (home) => fs.renameSync(key(home), aside));
  assert.ok(!isClean(gateway));
  fs.renameSync(aside, key(gateway.home));
  await until('the secrets to be gone', () => isClean(gateway));
  await assertCommandsGetTheirSecrets(gateway);
});
