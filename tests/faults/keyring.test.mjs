import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  run,
  scratchDir,
  signedInScene,
  startGateway,
  startKeyring,
  textOf,
  track,
} from '../support/index.mjs';

const UNRULY = `${import.meta.dirname}/../protocol/peers/unruly.mjs`;

async function sceneWithKeyring(t) {
  const keyring = await startKeyring(t);
  const scene = await signedInScene(t, { gateway: { env: keyring.env } });
  assert.equal((await scene.gateway.api('GET', '/status')).secret_store.kind, 'keyring');
  return { keyring, scene, gateway: scene.gateway, auth: scene.provider.auth };
}

test('calls go on while the keyring is locked, and a refresh is saved after it restarts', async (t) => {
  const { keyring, scene, auth } = await sceneWithKeyring(t);
  await keyring.lock();
  assert.equal(await scene.echo('locked'), 'locked');

  await keyring.restart();
  auth.expireTokens();
  assert.equal(await scene.echo('refreshed'), 'refreshed');
  assert.ok((await keyring.search('username', 'mcp.oauth.up')).includes(auth.grants[0].refreshToken));
});

test('a refresh that falls due while the keyring is locked loses no grant', async (t) => {
  const { keyring, scene, gateway, auth } = await sceneWithKeyring(t);
  await keyring.lock();
  auth.expireTokens();
  const result = track(scene.call('due'));
  await Promise.race([result, scene.untilHeld(1).catch(() => {})]);
  await keyring.restart();
  assert.equal(textOf(await result), 'due');

  await gateway.restart();
  auth.expireTokens();
  await scene.reconnect();
  assert.equal(await scene.echo('after a restart'), 'after a restart');
  assert.equal(auth.paramsAt('/authorize').length, 1);
});

for (const [state, impair] of Object.entries({ locked: 'lock', 'not up yet': 'stop' })) {
  test(`a keyring that is ${state} at the start holds calls, and is not taken for empty`, async (t) => {
    const { keyring, scene, gateway, auth } = await sceneWithKeyring(t);
    await gateway.stop();
    await keyring[impair]();
    await gateway.start();
    await scene.reconnect();
    const result = scene.call('patient');
    assert.equal((await scene.untilHeld(1))[0].reason, 'unlock');
    assert.match((await gateway.api('GET', '/status')).secret_store.problem.message, /keyring/);

    await keyring.restart();
    assert.equal(textOf(await result), 'patient');
    assert.equal(auth.paramsAt('/authorize').length, 1);
    assert.ok(!fs.existsSync(`${gateway.home}/credentials.json`));
  });
}

test('a keyring without a password gives back any value, and what 0.1.0 wrote into it', async (t) => {
  const keyring = await startKeyring(t, undefined, { hasPassword: false });
  const gateway = await startGateway(t, { env: keyring.env });
  const secretTool = (args, input) => run('secret-tool', args, { env: keyring.env, input });
  const add = (name, env) =>
    gateway.addListedServer({
      name,
      env,
      command: process.execPath,
      args: [UNRULY, `${scratchDir()}/starts`],
    });
  const pem = `-----BEGIN KEY-----\n${'bWFkZSB1cA\n'.repeat(300)}-----END KEY-----`;
  const given = {
    old: { PEM: 'one\ntwo', LOGIN: 'CORP\\ann' },
    new: { PEM: pem, ODD: ' "C:\\new"\t\r[ü]%41 ' },
  };
  await secretTool(['store', '--label=other', 'app', 'other'], 'another program’s');

  await add('old', given.old);
  const stored = fs.readFileSync(keyring.file, 'utf8');
  const found = (attribute) => stored.match(new RegExp(`name=${attribute}\n.*\nvalue=(.*)`))[1];
  const entry = ['service', found('service'), 'username', found('username')];
  const { stdout: escaped } = await secretTool(['lookup', ...entry]);
  await add('new', given.new);
  await gateway.stop();
  const asBefore = decodeURIComponent(escaped.replace('holdgate-escaped:', ''));
  await secretTool(['store', '--label=old', ...entry], asBefore);

  for (const round of ['as the keyring misreads it', 'once it has been mended']) {
    await keyring.restart();
    await gateway.start();
    for (const [name, env] of Object.entries(given)) {
      const received = JSON.parse(textOf(await gateway.api('POST', `/servers/${name}/tools/env/call`, {})));
      assert.deepEqual({ ...received, ...env }, received, round);
    }
    await gateway.stop();
  }
  assert.equal((await secretTool(['lookup', 'app', 'other'])).stdout, 'another program’s');
});
