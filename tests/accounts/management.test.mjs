// Trying, syncing, calling and switching servers through the API.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  failureOf,
  readSse,
  scratchDir,
  signedInScene,
  startGateway,
  startPlainServer,
  startProvider,
  textOf,
  tool,
  toolNames,
} from '../support/index.mjs';
import { callAs, tokenScene } from './scenes.mjs';

async function plainScene(t, options) {
  const [gateway, upstream] = await Promise.all([startGateway(t), startPlainServer(t, options)]);
  return { gateway, upstream, server: await gateway.addListedServer({ url: upstream.url }) };
}

test('trying a draft saves nothing, and a challenge comes back structured', async (t) => {
  const gateway = await startGateway(t);
  const tried = async (upstream) => gateway.api('POST', '/servers/test', { url: (await upstream).url });
  const open = await tried(startPlainServer(t));
  assert.deepEqual([open.success, open.tools], [true, ['echo', 'headers']]);
  const oauth = await tried(startProvider(t));
  assert.deepEqual(
    [oauth.status, oauth.challenge.elicitation_type],
    ['needs_sign_in', 'oauth_authentication'],
  );
  const intercept = ({ url }, response) => response.writeHead(url === '/mcp' ? 401 : 404).end();
  const keyed = await tried(startPlainServer(t, { intercept }));
  assert.deepEqual([keyed.status, keyed.challenge.elicitation_type], ['needs_key', 'manual_authentication']);
  assert.deepEqual(await gateway.api('GET', '/servers'), { servers: [] });
});

test('syncing fetches the tools again, for one server or for all', async (t) => {
  const { gateway, upstream } = await plainScene(t);
  await gateway.addServer({ name: 'locked', url: (await startProvider(t)).url });
  upstream.setTools([tool('only')], { notify: false });
  assert.equal((await gateway.api('POST', '/servers/up/sync')).tool_count, 1);
  assert.deepEqual(
    (await gateway.api('GET', '/servers/up/tools')).tools.map(({ name }) => name),
    ['only'],
  );
  const { results } = await gateway.api('POST', '/servers/sync');
  assert.deepEqual(
    results.map((result) => [result.server_name, result.success, result.challenge?.challenge_type]),
    [
      ['up', true, undefined],
      ['locked', false, 'oauth'],
    ],
  );
});

test('the status of a sign-in follows it from start to end', async (t) => {
  const [gateway, upstream] = await Promise.all([startGateway(t), startProvider(t)]);
  await gateway.addServer({ url: upstream.url });
  const state = async () => (await gateway.api('GET', '/servers/up/oauth/status')).state;
  assert.equal(await state(), 'signed_out');
  const { auth_url } = await gateway.api('POST', '/servers/up/login');
  assert.equal(await state(), 'waiting_for_user');
  await fetch(auth_url);
  assert.equal(await state(), 'valid');
  await gateway.api('POST', '/servers/up/logout');
  assert.deepEqual([await state(), upstream.auth.paramsAt('/revoke').length > 0], ['signed_out', true]);
});

test('a streamed call starts, reports its hold and completes; a wrong one ends in an error', async (t) => {
  const { gateway, provider } = await signedInScene(t);
  const stream = async function* (name) {
    const response = await fetch(`${gateway.url}/api/v1/servers/up/tools/${name}/call`, {
      method: 'POST',
      headers: { authorization: `Bearer ${gateway.adminToken}` },
      body: JSON.stringify({ arguments: { message: 'hello' }, stream: true }),
    });
    for await (const { data } of readSse(response)) yield data;
  };
  provider.auth.revokeGrants();
  const events = [];
  for await (const event of stream('echo')) {
    if (event.auth_url && !events.some(({ auth_url }) => auth_url)) await fetch(event.auth_url);
    events.push(event);
  }
  assert.deepEqual([...new Set(events.map(({ type }) => type))], ['start', 'progress', 'complete']);
  assert.equal(textOf(events.at(-1).result), 'hello');
  assert.equal((await Array.fromAsync(stream('absent'))).at(-1).type, 'error');

  const { calls } = await gateway.api('GET', '/calls?tool=echo');
  assert.deepEqual(
    calls.map(({ outcome, held }) => [outcome, held]),
    [['ok', 'sign_in']],
  );
  assert.ok(!JSON.stringify(calls).includes('hello'));
});

test('a tool is also known as mcp:<server id>:<tool>', async (t) => {
  const { gateway, server } = await plainScene(t);
  const client = await gateway.connect();
  assert.equal(
    textOf(await client.callTool({ name: `mcp:${server.id}:echo`, arguments: { message: 'a' } })),
    'a',
  );
});

test('the master switch, turning a server off and quarantine each stop every call', async (t) => {
  const { gateway, upstream } = await plainScene(t);
  const client = await gateway.connect();
  const switches = [
    [
      ['PATCH', '/settings', { enabled: false }],
      ['PATCH', '/settings', { enabled: true }],
    ],
    [
      ['PATCH', '/servers/up', { is_enabled: false }],
      ['PATCH', '/servers/up', { is_enabled: true }],
    ],
    [
      ['PATCH', '/servers/up', { quarantined: true }],
      ['POST', '/servers/up/approve'],
    ],
  ];
  for (const [off, on] of switches) {
    await gateway.api(...off);
    assert.deepEqual(await toolNames(client), []);
    await failureOf(client.callTool({ name: 'up__echo' }));
    assert.equal((await callAs(gateway, {}, 'echo')).body.success, false);
    await gateway.api(...on);
    assert.equal((await toolNames(client)).length, 2);
  }
  assert.deepEqual(upstream.calls, []);
  const { calls } = await gateway.api('GET', '/calls');
  assert.deepEqual(
    new Set(calls.map(({ outcome, error }) => `${outcome}: ${error}`)),
    new Set(
      ['Holdgate is paused.', "Server 'up' is disabled.", "Server 'up' is quarantined."].map(
        (why) => `denied: ${why}`,
      ),
    ),
  );
});

test('the allowlist takes a domain and its subdomains, when adding, changing and trying', async (t) => {
  const gateway = await startGateway(t);
  const { allowlist } = await gateway.api('PATCH', '/settings', { allowlist: ['*.Good.example'] });
  assert.deepEqual(allowlist, ['good.example']);
  const add = (name, url) => gateway.request('POST', '/servers', { name, url, is_enabled: false });
  assert.equal((await add('exact', 'https://good.example/mcp')).status, 201);
  assert.equal((await add('below', 'https://a.good.example/mcp')).status, 201);
  assert.equal((await add('alike', 'https://notgood.example/mcp')).status, 403);
  const outside = await startPlainServer(t);
  assert.equal((await gateway.request('PATCH', '/servers/exact', { url: outside.url })).status, 403);
  assert.equal((await gateway.request('POST', '/servers/test', { url: outside.url })).status, 403);
  assert.deepEqual(outside.requests, []);
});

test('a credential file that its key does not open is reported, and is left alone', async (t) => {
  const file = `${scratchDir()}/secrets.json`;
  const env = { HOLDGATE_CREDENTIAL_STORE: file, HOLDGATE_CREDENTIAL_STORE_KEY: 'right' };
  const { gateway, server, connect, sentFor } = await tokenScene(t, {}, { gateway: { env } });
  await connect({ scope: 'workspace', credentials: 'kept-in-the-file' });
  await gateway.stop();
  const saved = fs.readFileSync(file, 'utf8');
  assert.ok(!saved.includes('kept-in-the-file'));

  gateway.env.HOLDGATE_CREDENTIAL_STORE_KEY = 'wrong';
  await gateway.start();
  const write = { server: server.id, auth_type: 'token', user: 'me', credentials: 'another' };
  for (const { body } of [
    await callAs(gateway, {}, 'headers'),
    await gateway.request('POST', '/connections', write),
  ]) {
    assert.equal(body.error_type, 'encryption_mismatch');
    assert.match(body.suggestion, /--credential-store-key/);
  }
  const withSecret = { name: 'half-made', command: 'absent', env: { KEY: 'secret' } };
  assert.equal((await gateway.request('POST', '/servers', withSecret)).status, 503);
  assert.equal((await gateway.request('GET', '/servers/half-made')).status, 404);
  assert.equal((await gateway.api('GET', '/connections')).connections.length, 1);
  assert.equal(fs.readFileSync(file, 'utf8'), saved);

  gateway.env.HOLDGATE_CREDENTIAL_STORE_KEY = 'right';
  await gateway.restart();
  assert.equal((await sentFor({})).authorization, 'Bearer kept-in-the-file');
});
