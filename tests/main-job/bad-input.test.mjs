import assert from 'node:assert/strict';
import { test } from 'node:test';
import { consent, failureOf, rawRequest, runCli, signedInScene, textOf } from '../support/index.mjs';

test('bad input gets a clear error, and a held call keeps waiting through all of it', async (t) => {
  const scene = await signedInScene(t);
  const { gateway, client, key } = scene;
  const held = await scene.hold('patient');
  const post = (path, body, token = key.token) =>
    rawRequest(gateway.url + path, {
      method: 'POST',
      body,
      headers: {
        authorization: `Bearer ${token}`,
        accept: 'application/json, text/event-stream',
        'content-type': 'application/json',
      },
    });

  await t.test('a malformed request', async () => {
    const mcp = await post('/mcp', '{"jsonrpc": "2.0", "id": 1, "method');
    assert.deepEqual([mcp.status, mcp.body.error.code], [400, -32700]);
    const rest = await post('/api/v1/servers', '{"name": ', gateway.adminToken);
    assert.deepEqual([rest.status, rest.body.success], [400, false]);
  });

  await t.test('a wrong key', async () => {
    assert.equal((await post('/mcp', '{}', `${key.token}x`)).status, 401);
    assert.equal((await gateway.request('GET', '/servers', undefined, { token: 'wrong' })).status, 401);
  });

  await t.test('an unknown server or tool', async () => {
    assert.match(await failureOf(client.callTool({ name: 'elsewhere__echo' })), /elsewhere/);
    const { status, body } = await gateway.request('POST', '/servers/elsewhere/tools/echo/call', {});
    assert.equal(status, 404);
    assert.match(body.message, /elsewhere/);
  });

  await t.test('a forged state', async () => {
    const forged = await fetch(`${gateway.url}/oauth/callback?code=made-up&state=made-up`);
    assert.equal(forged.status, 400);
  });

  await t.test('a busy port', async () => {
    const { code, stderr } = await runCli(['serve', '--listen', `127.0.0.1:${gateway.port}`]);
    assert.notEqual(code, 0);
    assert.match(stderr, /already in use.*--listen/s);
  });

  await t.test('a second gateway on the same home', async () => {
    const { code, stderr } = await gateway.cli(['serve', '--listen', '127.0.0.1:0']);
    assert.notEqual(code, 0);
    assert.match(stderr, /already running/);
    assert.equal((await gateway.cli(['status', '--json'])).code, 0);
  });

  assert.ok(!held.result.settled);
  const callback = await consent(held.link);
  assert.equal((await fetch(callback)).status, 200);
  assert.equal(textOf(await held.result), 'patient');

  await t.test('a state that has been used', async () => {
    const redeemed = scene.provider.auth.paramsAt('/token').length;
    assert.equal((await fetch(callback)).status, 400);
    assert.equal(scene.provider.auth.paramsAt('/token').length, redeemed);
    assert.equal(await scene.echo('still signed in'), 'still signed in');
  });
  assert.deepEqual(scene.ran(), ['patient', 'still signed in']);
});
