// Whose credential a call goes out under.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  failureOf,
  signedInScene,
  startGateway,
  startPlainServer,
  textOf,
  toolNames,
} from '../support/index.mjs';
import { callAs, tokenScene, untilHeld } from './scenes.mjs';

test("a server's credentials are its Authorization header", async (t) => {
  const [gateway, server] = [await startGateway(t), await startPlainServer(t)];
  const added = await gateway.addListedServer({
    url: server.url,
    auth_type: 'token',
    credentials: 'Token abc',
  });
  assert.deepEqual(added.headers, { Authorization: '****' });
  await gateway.api('POST', '/servers/up/tools/echo/call');
  assert.equal(server.calls[0].headers.authorization, 'Token abc');
});

test('the user comes first, then the agent, then the workspace', async (t) => {
  const { gateway, connect, sentFor } = await tokenScene(t);
  const caller = { agent: 'editor', user: 'work' };
  await gateway.createKey(caller);
  await connect({ scope: 'platform', credentials: 'of-the-workspace' });
  const agents = await connect({ scope: 'mentor', mentor: 'editor', credentials: 'of-the-agent' });
  const users = await connect({ user: 'work', credentials: 'of-the-user' });

  assert.equal((await sentFor(caller)).authorization, 'Bearer of-the-user');
  assert.equal((await sentFor({ agent: 'editor' })).authorization, 'Bearer of-the-agent');
  assert.equal((await sentFor({ agent: 'other' })).authorization, 'Bearer of-the-workspace');
  await gateway.api('PATCH', `/connections/${users.id}`, { is_active: false });
  assert.equal((await sentFor(caller)).authorization, 'Bearer of-the-agent');
  await gateway.api('DELETE', `/connections/${agents.id}`);
  assert.equal((await sentFor(caller)).authorization, 'Bearer of-the-workspace');
  await gateway.api('PATCH', `/connections/${users.id}`, { is_active: true });
  await gateway.restart();
  assert.equal((await sentFor(caller)).authorization, 'Bearer of-the-user');
});

test("a featured server lends its owner's shared connection the guest brings one", async (t) => {
  const { gateway, connect, sentFor } = await tokenScene(t);
  await connect({ scope: 'workspace', credentials: 'shared' });
  await connect({ user: 'me', credentials: 'private' });
  const guest = { agent: 'guest', workspace: 'other' };
  assert.equal((await callAs(gateway, guest, 'headers')).status, 404);

  await gateway.api('PATCH', '/servers/up', { is_featured: true });
  assert.equal((await sentFor(guest)).authorization, 'Bearer shared');
  await connect({ scope: 'workspace', workspace: 'other', credentials: 'brought' });
  assert.equal((await sentFor(guest)).authorization, 'Bearer brought');
  assert.equal((await sentFor({ user: 'colleague' })).authorization, 'Bearer shared');
});

test("the credential beats extra headers, which beat the server's", async (t) => {
  const headers = { 'X-Kept': 'server', 'X-Tenant': 'server', authorization: 'server' };
  const { gateway, connect, sentFor } = await tokenScene(t, { headers });
  const extra_headers = { 'x-tenant': 'extra', AUTHORIZATION: 'extra' };
  const { id } = await connect({
    scope: 'workspace',
    credentials: 'key',
    authorization_scheme: 'Token',
    extra_headers,
  });
  const sent = await sentFor({});
  assert.deepEqual([sent['x-kept'], sent['x-tenant'], sent.authorization], ['server', 'extra', 'Token key']);
  await gateway.api('PATCH', `/connections/${id}`, { authorization_scheme: '' });
  assert.equal((await sentFor({})).authorization, 'key');
});

test("with no shared key a call waits for the admin to enter one, and a guest's fails", async (t) => {
  const { gateway, connect, sentFor } = await tokenScene(t);
  const guest = await gateway.connect({ key: (await gateway.createKey({ anonymous: true })).token });
  assert.match(await failureOf(guest.callTool({ name: 'up__echo' })), /connections add up/);
  await gateway.events.next('warning');

  const call = sentFor({ user: 'work' });
  await gateway.events.next('elicitation', ({ user }) => user === 'work');
  await connect({ scope: 'workspace', credentials: 'typed' });
  assert.equal((await call).authorization, 'Bearer typed');
});

test('a per-user server never falls back on a shared key: the call waits for the own one', async (t) => {
  const { gateway, connect, sentFor } = await tokenScene(t, { auth_scope: 'user' });
  await connect({ scope: 'workspace', credentials: 'shared' });
  const call = sentFor({ user: 'work' });
  const { data } = await gateway.events.next('elicitation', ({ user }) => user === 'work');
  assert.deepEqual(
    [data.elicitation_type, data.challenge_type, data.tool_name, data.requires_reauth, data.can_auto_auth],
    ['manual_authentication', 'manual', 'headers', false, false],
  );
  assert.match(data.instructions, /connections add up/);
  await connect({ user: 'work', credentials: 'typed' });
  assert.equal((await call).authorization, 'Bearer typed');
  assert.deepEqual(gateway.events.ofType('oauth_required'), []);
});

test('a refused API key holds the call it is replaced, and the call runs once', async (t) => {
  let good = 'Bearer old';
  const intercept = (request, response) =>
    request.headers.authorization !== good && response.writeHead(401).end();
  const { gateway, upstream, connect, sentFor } = await tokenScene(
    t,
    { auth_scope: 'user' },
    { upstream: { intercept } },
  );
  const first = await connect({ user: 'me', credentials: 'old' });
  await gateway.untilServer();
  good = 'Bearer new';
  const call = sentFor({});
  assert.equal((await gateway.events.next('elicitation')).data.requires_reauth, true);
  const second = await connect({ user: 'me', credentials: 'new' });
  assert.equal((await call).authorization, 'Bearer new');
  assert.deepEqual([second.id, upstream.calls.length], [first.id, 1]);
});

test('work and personal each use their own sign-in and their own session', async (t) => {
  const { gateway, provider } = await signedInScene(t);
  provider.auth.account = 'at-work';
  const held = callAs(gateway, { user: 'work' }, 'whoami');
  const { auth_url, user } = await gateway.events.next('oauth_required');
  assert.equal(user, 'work');
  assert.equal(textOf((await callAs(gateway, {}, 'whoami')).body), 'ann');
  await fetch(auth_url);
  assert.equal(textOf((await held).body), 'at-work');
  assert.equal(new Set(provider.calls.map(({ headers }) => headers['mcp-session-id'])).size, 2);
  assert.deepEqual(
    (await gateway.api('GET', '/users')).users.map(({ name }) => name),
    ['me', 'work'],
  );
});

test('an anonymous caller uses shared credentials, and is never prompted', async (t) => {
  const { gateway, connect, sentFor } = await tokenScene(t);
  await connect({ scope: 'workspace', credentials: 'shared' });
  await connect({ user: 'me', credentials: 'private' });
  assert.equal((await sentFor({ anonymous: true })).authorization, 'Bearer shared');

  await assert.rejects(gateway.connect({ key: null }));
  await gateway.api('PATCH', '/settings', { allow_anonymous: true });
  const keyless = await gateway.connect({ key: null });
  assert.match(textOf(await keyless.callTool({ name: 'up__headers' })), /Bearer shared/);
  assert.equal((await gateway.request('GET', '/servers', undefined, { token: null })).status, 401);

  await gateway.api('PATCH', '/servers/up', { auth_scope: 'user' });
  await failureOf(keyless.callTool({ name: 'up__headers' }));
  await untilHeld(gateway, 0);
  assert.deepEqual(gateway.events.ofType('oauth_required'), []);
});

test("an agent's lists replace, an empty one clears, and null keeps", async (t) => {
  const { gateway, server, connect } = await tokenScene(t);
  await connect({ scope: 'workspace', credentials: 'shared' });
  await gateway.untilServer();
  const client = await gateway.connect();
  const offeredAfter = async (change) => {
    await gateway.api('PATCH', '/agents/tests', change);
    return (await toolNames(client)).length;
  };
  assert.equal(await offeredAfter({ mcp_servers: [] }), 0);
  assert.equal(await offeredAfter({ mcp_servers: null }), 0);
  assert.equal(await offeredAfter({ mcp_servers: [server.id] }), 2);
  assert.equal(await offeredAfter({ tools: [] }), 0);
  assert.equal(await offeredAfter({ tool_slugs: ['mcp-tool'] }), 2);
});
