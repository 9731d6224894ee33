// What goes with a thing when it is changed or removed.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { failureOf, scratchDir, signedInScene, startPlainServer, until } from '../support/index.mjs';
import { callAs, serviceScene, tokenScene, untilHeld } from './scenes.mjs';

/** A credential file without encryption shows just which secrets are kept. */
function readableStore() {
  const file = `${scratchDir()}/secrets.json`;
  const args = ['--credential-store', file, '--credential-store-encryption', 'none'];
  return { args, holds: (secret) => fs.readFileSync(file, 'utf8').includes(secret) };
}

for (const [what, change] of [
  ['a new URL', (gateway, url) => gateway.api('PATCH', '/servers/up', { url })],
  ['removing the server', (gateway) => gateway.api('DELETE', '/servers/up')],
]) {
  test(`${what} ends held calls and drops the sign-ins`, async (t) => {
    const store = readableStore();
    const { gateway, provider } = await signedInScene(t, { gateway: store });
    const elsewhere = await startPlainServer(t);
    const held = callAs(gateway, { user: 'work' }, 'echo');
    await untilHeld(gateway, 1);
    assert.ok(provider.auth.secrets.some(store.holds));

    await change(gateway, elsewhere.url);
    const { body } = await held;
    assert.ok(body.isError || body.success === false);
    assert.deepEqual([provider.calls, elsewhere.calls], [[], []]);
    assert.ok(!provider.auth.secrets.some(store.holds));
    assert.deepEqual(await gateway.api('GET', '/sign-ins'), { sign_ins: [] });
  });
}

test('a new URL gets none of the old secrets, even when the whole record is sent back', async (t) => {
  const store = readableStore();
  const fields = {
    headers: { 'X-Api-Key': 'old-header' },
    oauth: { client_id: 'a', client_secret: 'old-client' },
  };
  const { gateway, connect } = await tokenScene(t, fields, { gateway: store });
  await connect({ scope: 'workspace', credentials: 'old-connection' });
  const elsewhere = await startPlainServer(t);
  await gateway.api('PUT', '/servers/up', {
    ...(await gateway.api('GET', '/servers/up')),
    url: elsewhere.url,
    auth_type: 'auto',
  });
  await callAs(gateway, {}, 'echo');
  assert.equal(elsewhere.calls.length, 1);
  assert.doesNotMatch(JSON.stringify(elsewhere.requests), /old-|\*\*\*\*/);
  assert.ok(!store.holds('old-'));
});

test("a new URL does not inherit a service's token", async (t) => {
  const { gateway, connectService } = await serviceScene(t);
  await connectService('me');
  const elsewhere = await startPlainServer(t);
  await gateway.api('PATCH', '/servers/up', { url: elsewhere.url });
  await callAs(gateway, {}, 'echo');
  assert.deepEqual(
    elsewhere.calls.map(({ headers }) => headers.authorization),
    [undefined],
  );
});

test('revoking a key ends its held call and its event stream, and the call never runs', async (t) => {
  const scene = await signedInScene(t);
  const { gateway, key } = scene;
  const stream = await fetch(`${gateway.url}/events`, { headers: { authorization: `Bearer ${key.token}` } });
  const { link, result } = await scene.hold('never');
  await gateway.api('DELETE', `/keys/${key.id}`);
  await Promise.all([failureOf(result), stream.text()]);
  await fetch(link);
  await callAs(gateway, {}, 'whoami');
  assert.deepEqual(
    scene.provider.calls.map(({ name }) => name),
    ['whoami'],
  );
  assert.equal((await gateway.request('GET', '/servers', undefined, key)).status, 401);
});

test('a renamed workspace keeps all that is in it, and a removed one leaves nothing', async (t) => {
  const store = readableStore();
  const fields = { workspace: 'old', headers: { 'X-Api-Key': 'secret-header' } };
  const { gateway, connect, sentFor } = await tokenScene(t, fields, { gateway: store });
  const key = await gateway.createKey({ agent: 'editor', workspace: 'old' });
  await connect({ scope: 'agent', agent: 'editor', credentials: 'secret-key' });
  await gateway.api('PUT', '/credentials/auth_corp?workspace=old', {
    client_id: 'a',
    client_secret: 'secret-client',
  });

  await gateway.api('PATCH', '/workspaces/old', { name: 'new' });
  assert.equal((await sentFor({ agent: 'editor', workspace: 'new' })).authorization, 'Bearer secret-key');
  assert.equal((await gateway.api('GET', '/servers/up', undefined, key)).workspace, 'new');

  await gateway.api('DELETE', '/workspaces/new');
  for (const route of ['/servers', '/agents', '/keys', '/connections', '/credentials', '/users']) {
    assert.deepEqual(Object.values(await gateway.api('GET', route)), [[]], route);
  }
  await until('the secrets to go', () => !store.holds('secret-'));
  assert.equal((await gateway.request('DELETE', '/workspaces/main')).status, 400);
});
